"""A module for each kind of step: it reads the records, applies a method, and names what goes wrong."""
