"""Any design's replicates in the Census Bureau's form, in which a variance is 4/R Σ (replicate − estimate)², and back.

Each deviation is scaled by the root of its coefficient over 4/R, which keeps the variance of every sum. But a few
large deviations would spoil a ratio, whose base they could carry to 0. So unless they are already 80 or more and need
no stretching, they are padded with zeros and rotated by the cosine transform. That matrix is orthogonal, so sums keep
their variance, and it spreads each deviation over all R columns, so a ratio is in effect linearized.

With M imputations, the deviations of each come first, over √M. Then come the imputations' own estimates.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import dct

from deftly.inference.replicates import Replicates
from deftly.numerics.arrays import Floats

BUREAU_REPLICATES = 80


def to_bureau_form(replicates: Replicates) -> Floats:
    """Each figure's deviations from its estimate, along a last axis of R."""
    deviations, imputations = replicates.deviations - offsets(replicates)[..., None], replicates.estimates.shape[-1]
    terms = deviations.reshape(*deviations.shape[:-2], imputations * len(replicates.coefficients))
    if imputations > 1:
        between = replicates.estimates - replicates.estimates.mean(axis=-1, keepdims=True)
        terms = np.concatenate([terms, np.nan_to_num(between) + 0 * terms[..., :1]], axis=-1)
    stretch = _stretch(replicates.coefficients, imputations)
    if not _is_rotated(stretch):
        return terms * stretch
    return dct(terms * stretch, 4, max(len(stretch), BUREAU_REPLICATES), norm="ortho")


def from_bureau_form(values: Floats, offset: Floats, like: Replicates) -> Replicates:
    """One figure's true replicates, from its estimate and then its R columns. `like` gives their coefficients."""
    imputations, terms = len(offset), values[1:] - values[0]
    stretch = _stretch(like.coefficients, imputations)
    terms = (dct(terms, 4, norm="ortho")[: len(stretch)] if _is_rotated(stretch) else terms) / stretch
    within, between = np.split(terms, [imputations * len(like.coefficients)])
    rounding = 1e-8 * np.abs(values).max()  # by which the file may have moved what is 0
    estimates = values[0] + (between * (np.abs(between) > rounding) if imputations > 1 else np.zeros(1))
    estimates[np.abs(estimates) < rounding] = 0
    return replace(
        like, estimates=estimates[None], deviations=(within.reshape(imputations, -1) + offset[:, None])[None]
    )


def offsets(replicates: Replicates) -> Floats:
    """The centres about which the variances are taken, less the estimates. The form has no room for them."""
    return replicates.deviations.mean(axis=-1) if replicates.center == "mean" else np.zeros(replicates.estimates.shape)


def _stretch(coefficients: tuple[float, ...], imputations: int) -> Floats:
    between = [(1 + 1 / imputations) / (imputations - 1)] * imputations if imputations > 1 else []
    every = np.array([*np.tile(coefficients, imputations) / imputations, *between])
    return np.sqrt(every * max(len(every), BUREAU_REPLICATES) / 4)


def _is_rotated(stretch: Floats) -> bool:
    return len(stretch) < BUREAU_REPLICATES or bool(stretch.max() > 1 + 1e-9)
