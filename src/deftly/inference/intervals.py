"""Confidence intervals and margins of error, for arrays of figures."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from deftly.estimation.variance import critical_value
from deftly.numerics.arrays import Floats, Integers

Bounds = tuple[Floats, Floats]

FEW_DF = 20
"""With fewer degrees of freedom than this, a margin takes Student's t."""


def normal_critical_value(level: float) -> float:
    """The normal quantile, to the three decimals in which offices print it: 1.645 at 90 percent, and 1.96 at 95."""
    return round(float(ndtri((1 + level) / 2)), 3)


def barnard_rubin(share: Floats, imputations: Integers | int, complete: Floats) -> Floats:
    """1 / (λ² / (M − 1) + 1 / ((1 − λ) ν (ν + 1) / (ν + 3))), for the share λ and the complete file's ν.

    Where nothing was imputed it is ν, and where imputation is the whole variance it is M − 1.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        observed = np.where(share < 1, (1 - share) * complete * (complete + 1) / (complete + 3), np.inf)
        df = np.maximum(1 / (share**2 / (imputations - 1) + 1 / observed), 1)
    return np.where(share > 0, df, np.nan_to_num(complete))


def margin_multiple(level: float, df: np.ndarray) -> Floats:
    """How many standard errors make a margin of error."""
    multiple, is_few = np.full(df.shape, normal_critical_value(level)), df < FEW_DF
    multiple[is_few] = critical_value(level, df[is_few])
    return multiple


def student(estimate: Floats, se: Floats, df: ArrayLike, level: float) -> Bounds:
    """estimate ∓ t se."""
    half_width = critical_value(level, df) * se
    return estimate - half_width, estimate + half_width


def logarithmic(estimate: Floats, se: Floats, df: ArrayLike, level: float) -> Bounds:
    """estimate × exp(∓ t se / estimate), which is Student's interval for the logarithm, carried back."""
    with np.errstate(all="ignore"):
        factor = np.exp(critical_value(level, df) * se / estimate)
        return estimate / factor, estimate * factor


def clopper_pearson(p: Floats, size: Floats, level: float) -> Bounds:
    """The exact binomial interval for a share p of `size` independent records (Clopper and Pearson, 1934)."""
    tail, count = (1 - level) / 2, size * p
    lower = np.where(p > 0, betaincinv(count, size - count + 1, tail), 0.0)
    return lower, np.where(p < 1, betaincinv(count + 1, size - count, 1 - tail), 1.0)


def df_adjustment(records: ArrayLike, df: ArrayLike, level: float) -> Floats:
    """(t(n − 1) / t(df))², and at most 1, by which few clusters shrink a sample's effective size."""
    return np.fmin((critical_value(level, np.maximum(np.subtract(records, 1), 1)) / critical_value(level, df)) ** 2, 1)


def korn_graubard(p: ArrayLike, se: ArrayLike, records: ArrayLike, df: ArrayLike, level: float) -> Bounds:
    """Korn and Graubard's (1998) interval: the exact one at the effective size p (1 − p) / se², adjusted for `df`.

    At 0 and 1 the effective size is the number of records, so the interval never closes to a point.
    """
    p, se = np.asarray(p, float), np.asarray(se, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.where((p > 0) & (p < 1), p * (1 - p) / se**2, records) * df_adjustment(records, df, level)
    return clopper_pearson(p, np.where(np.isfinite(size), size, np.nan), level)
