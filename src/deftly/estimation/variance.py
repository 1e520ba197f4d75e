"""From replicate estimates to a variance, and from a variance to the width of an interval."""

from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from deftly.numerics.arrays import Floats

Center = Literal["estimate", "mean"]

ROUNDING = 1e-9
"""A standard error below this share of its estimate is what is left of zero after rounding."""


def replicate_variance(
    deviations: Floats, coefficients: Floats, center: Center = "estimate", subsamples: bool = False
) -> Floats:
    """Σ c_r (θ_r − centre)² for each row of `deviations`, which holds each replicate's θ_r less the full-sample θ.

    A replicate in which θ is undefined (NaN) is left out, and the other coefficients are scaled up to the
    same sum. Random groups are `subsamples`: the m of k that hold a domain are all there is of it, so their
    divisor is m (m − 1) in place of k (k − 1). With too few replicates left, the variance is NaN.
    """
    if not coefficients.all():
        deviations, coefficients = deviations[:, coefficients > 0], coefficients[coefficients > 0]
    if center == "estimate":
        variance = np.einsum("fr,fr,r->f", deviations, deviations, coefficients)
        short = np.flatnonzero(~np.isfinite(variance))
    else:
        variance, short = np.zeros(len(deviations)), np.arange(len(deviations))
    counted = np.isfinite(deviations[short])
    left, kept = counted.sum(axis=1), np.where(counted, deviations[short], 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        if center == "mean":
            kept = np.where(counted, kept - (kept.sum(axis=1) / left)[:, None], 0)
        scale = coefficients.sum() / (coefficients * counted).sum(axis=1)
        if subsamples:
            scale *= (len(coefficients) - 1) / np.where(left > 1, left - 1, np.nan)
        variance[short] = (coefficients * kept**2).sum(axis=1) * np.where(left == len(coefficients), 1, scale)
    return variance


def critical_value(level: float, df: ArrayLike) -> Floats:
    """Student's t for a two-sided interval; NaN with no degrees of freedom."""
    distinct = np.unique(df)
    quantiles = scipy.special.stdtrit(np.where(distinct > 0, distinct, 1), (1 + level) / 2)
    return np.where(distinct > 0, quantiles, np.nan)[np.searchsorted(distinct, df)]


def without_gaps(deviations: Floats, center: Center) -> Floats:
    """Deviations about their centre, with 0 for a replicate in which the figure is undefined."""
    is_defined = np.isfinite(deviations)
    deviations = np.where(is_defined, deviations, 0)
    if center == "mean":
        deviations -= is_defined * (deviations.sum(axis=-1) / np.maximum(is_defined.sum(axis=-1), 1))[..., None]
    return deviations
