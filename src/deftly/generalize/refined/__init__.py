"""The refined model. `cell_variance` is its formula, and `three_steps` fits it."""
