"""The estimate and standard error of every item in every weighting area."""
