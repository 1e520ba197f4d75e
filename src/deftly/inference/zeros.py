"""Modelled standard errors for a count of 0 and a share of 0 or 1, where every replicate gives the same figure.

The models and their constants are those that the Census Bureau uses for the five-year American Community Survey.
"""

import numpy as np
from numpy.typing import ArrayLike

from deftly.numerics.arrays import Floats

POPULATION_EDGES = (5_000, 10_000, 20_000, 30_000, 50_000)
K = (4, 8, 10, 14, 18, 22)
"""For a population below the first edge, from each edge to the next, and from the last one up."""
UNSEEN_RECORDS = 2.3
"""So many records are expected where a sample finds none one time in ten: −ln 0.1."""


def count_se(average_weight: ArrayLike, population: ArrayLike) -> Floats:
    """√(w k), where k grows with the population of the place."""
    k = np.take(K, np.searchsorted(POPULATION_EDGES, np.asarray(population, float), side="right"))
    return np.sqrt(np.asarray(average_weight, float) * k)


def share_se(average_weight: ArrayLike, base: ArrayLike) -> Floats:
    """√(p (1 − p) w / B) with p = min(0.5, 2.3 w / B), as a share and not in percentage points. NaN with no base."""
    with np.errstate(divide="ignore", invalid="ignore"):
        one_record = np.where(np.greater(base, 0), np.divide(average_weight, base), np.nan)
    p = np.minimum(0.5, UNSEEN_RECORDS * one_record)
    return np.sqrt(p * (1 - p) * one_record)
