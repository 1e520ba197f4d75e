"""A simulated census in the style of 1990: a whole population, and long-form samples drawn from it."""
