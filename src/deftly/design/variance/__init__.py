"""Designs: a file for each family of methods. `build.build_design` chooses among them."""
