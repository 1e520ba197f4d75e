"""Margins for a count of 0, and for a share of 0 or 1, to which every replicate gives the same figure.

By default the margin is the bound on what the sample may have missed. The other models, with their constants, are
those that the Census Bureau uses for the five-year American Community Survey.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from deftly.inference.intervals import df_adjustment
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.columnar import Columnar

POPULATION_EDGES = (5_000, 10_000, 20_000, 30_000, 50_000)
K = (4, 8, 10, 14, 18, 22)
"""For a population below the first edge, from each edge to the next, and from the last one up."""
UNSEEN_RECORDS = 2.3
"""So many records are expected where a sample finds none one time in ten: −ln 0.1."""
UNTOLD_RECORDS = 1000
"""A place whose size may not be told is taken to hold this many records, each of its state's average weight."""


@dataclass(frozen=True)
class PlaceSizes(Columnar):
    """For each figure, all the weighted records of its place, whether or not they are in its domain."""

    records: Integers
    """0 where the place's size may not be told."""
    population: Floats
    """The sum of their weights."""
    df: np.ndarray
    average_weight: Floats
    """That of the place's state, or of the whole sample if it lies in no single one."""


def missed_share(records: ArrayLike, df: ArrayLike, level: float) -> Floats:
    """Korn and Graubard's upper bound for a share that none of n records has: 1 − tail^(1/n), with n adjusted."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log((1 - level) / 2) / (np.asarray(records) * df_adjustment(records, df, level)))


def missed_count(places: PlaceSizes, level: float) -> Floats:
    """That share of a place's population. At 90 percent it is three average weights, and more with few clusters."""
    is_told = places.records > 0
    population = np.where(is_told, places.population, UNTOLD_RECORDS * places.average_weight)
    return population * missed_share(np.where(is_told, places.records, UNTOLD_RECORDS), places.df, level)


def acs_count_se(average_weight: ArrayLike, population: ArrayLike) -> Floats:
    """√(w k), where k grows with the population of the place."""
    k = np.take(K, np.searchsorted(POPULATION_EDGES, np.asarray(population, float), side="right"))
    return np.where(np.isnan(population), np.nan, np.sqrt(np.asarray(average_weight, float) * k))


def acs_share_se(average_weight: ArrayLike, base: ArrayLike) -> Floats:
    """√(p (1 − p) w / B) with p = min(0.5, 2.3 w / B), as a share and not in percentage points. NaN with no base."""
    with np.errstate(divide="ignore", invalid="ignore"):
        one_record = np.where(np.greater(base, 0), np.divide(average_weight, base), np.nan)
    p = np.minimum(0.5, UNSEEN_RECORDS * one_record)
    return np.sqrt(p * (1 - p) * one_record)
