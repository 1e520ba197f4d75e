"""Confidence intervals, for arrays of figures."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from deftly.numerics.arrays import Floats


def critical_value(level: float, df: ArrayLike) -> Floats:
    """Student's t for a two-sided interval; NaN with no degrees of freedom."""
    distinct = np.unique(df)
    place = np.searchsorted(distinct, df)
    return np.where(distinct > 0, stdtrit(np.where(distinct > 0, distinct, 1), (1 + level) / 2), np.nan)[place]


def wald(estimate: Floats, se: Floats, df: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """estimate ∓ t se."""
    half_width = critical_value(level, df) * se
    return estimate - half_width, estimate + half_width


def korn_graubard(
    p: ArrayLike, se: ArrayLike, records: ArrayLike, df: ArrayLike, level: float
) -> tuple[Floats, Floats]:
    """The Clopper-Pearson interval at the effective sample size p (1 − p) / se², adjusted for `df`.

    At 0 and 1 the effective size is the number of records, so the interval never closes to a point.
    """
    p, se, records = np.asarray(p, float), np.asarray(se, float), np.asarray(records)
    adjustment = np.fmin((critical_value(level, np.maximum(records - 1, 1)) / critical_value(level, df)) ** 2, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.where((p > 0) & (p < 1), p * (1 - p) / se**2, records) * adjustment
    size = np.where(np.isfinite(size), size, np.nan)
    tail, count = (1 - level) / 2, size * p
    lower = np.where(p > 0, betaincinv(count, size - count + 1, tail), 0.0)
    return lower, np.where(p < 1, betaincinv(count + 1, size - count, 1 - tail), 1.0)
