"""Covariances of figures, from their deviations under one design."""

from collections.abc import Callable

import numpy as np

from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.totals import Matrix
from deftly.estimation.variance import without_gaps
from deftly.numerics.arrays import Floats, Integers


def variance_terms(design: SampleDesign, deviations: Matrix) -> Floats:
    """√c (deviation − centre) for each figure and coefficient c. Two figures' products sum to their covariance.

    A replicate in which a figure is undefined gives 0, and the others are scaled up to the figure's variance.
    """
    if not isinstance(design, Replicated):
        return np.nan_to_num(design.deviations(deviations) * np.sqrt(design.coefficients))
    kept = without_gaps(np.where(design.coefficients > 0, deviations, np.nan), design.center)
    with np.errstate(invalid="ignore"):
        se = np.nan_to_num(np.sqrt(design.variance(deviations)))
    return unit_length(kept * np.sqrt(design.coefficients)) * se[:, None]


def covariances(design: SampleDesign, deviations: Callable[[Integers], Matrix], count: int) -> Floats:
    """The covariance matrix of `count` figures. The terms of only two blocks of them are held at a time."""
    blocks = np.split(np.arange(count), np.arange(0, count, 8 * design.step)[1:])
    matrix = np.empty((count, count))
    for number, rows in enumerate(blocks):
        terms = variance_terms(design, deviations(rows))
        for columns in blocks[: number + 1]:
            block = terms @ (terms if columns is rows else variance_terms(design, deviations(columns))).T
            matrix[np.ix_(rows, columns)], matrix[np.ix_(columns, rows)] = block, block.T
    return matrix


def unit_length(terms: Floats) -> Floats:
    """Each row over its length, so that two rows' products sum to their correlation. A row of 0 stays so."""
    length = np.sqrt(np.einsum("ij,ij->i", terms, terms))
    return terms / np.where(length > 0, length, 1)[:, None]
