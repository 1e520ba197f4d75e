"""Confidence intervals."""

import numpy as np
from scipy.special import betaincinv, stdtrit


def critical_value(level: float, df: int) -> float:
    """Student's t for a two-sided interval; NaN with no degrees of freedom."""
    return float(stdtrit(df, (1 + level) / 2)) if df > 0 else np.nan


def wald(estimate: float, se: float, df: int, level: float, limits: tuple[float, float]) -> tuple[float, float]:
    """estimate ∓ t se, cut at the statistic's natural limits."""
    half_width = critical_value(level, df) * se
    lower, upper = np.clip([estimate - half_width, estimate + half_width], *limits)
    return lower, upper


def korn_graubard(p: float, se: float, records: int, df: int, level: float) -> tuple[float, float]:
    """The Clopper-Pearson interval at the effective sample size p (1 − p) / se², adjusted for `df`.

    At 0 and 1 the effective size is the number of records, so the interval never closes to a point.
    """
    adjustment = np.fmin((critical_value(level, max(records - 1, 1)) / critical_value(level, df)) ** 2, 1)
    size = p * (1 - p) / se**2 * adjustment if 0 < p < 1 else records * adjustment
    tail, count = (1 - level) / 2, size * p
    lower = betaincinv(count, size - count + 1, tail) if p > 0 else 0.0
    upper = betaincinv(count + 1, size - count, 1 - tail) if p < 1 else 1.0
    return float(lower), float(upper)
