"""The arithmetic of weighting, as functions of arrays. A matrix of weights has a column for each replicate."""
