"""The tables of the census appendices: design factors and variance functions."""
