"""Every model against the direct errors of figures that it was not fitted to."""
