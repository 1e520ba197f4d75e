"""Covariances of figures, from their deviations under one design."""

import numpy as np

from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.totals import Matrix
from deftly.numerics.arrays import Floats


def variance_terms(design: SampleDesign, deviations: Matrix) -> Floats:
    """√c (deviation − centre) for each figure and coefficient c. Two figures' products sum to their covariance.

    A replicate in which a figure is undefined gives 0, and the others are scaled up to the figure's variance.
    """
    if not isinstance(design, Replicated):
        return np.nan_to_num(design.deviations(deviations) * np.sqrt(design.coefficients))
    counted = np.isfinite(deviations) & (design.coefficients > 0)
    kept = np.where(counted, deviations, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        if design.center == "mean":
            kept = np.where(counted, kept - (kept.sum(axis=1) / counted.sum(axis=1))[:, None], 0)
        return (
            unit_length(kept * np.sqrt(design.coefficients))
            * np.nan_to_num(np.sqrt(design.variance(deviations)))[:, None]
        )


def unit_length(terms: Floats) -> Floats:
    """Each row over its length, so that two rows' products sum to their correlation. A row of 0 stays so."""
    length = np.sqrt(np.einsum("ij,ij->i", terms, terms))
    return terms / np.where(length > 0, length, 1)[:, None]
