"""Deville and Särndal's calibration functions: a weight is multiplied by F(u), where u = x′λ.

Each gives F(u) and its slope F′(u), and has F(0) = F′(0) = 1.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from deftly.numerics.arrays import Floats

Function = Callable[[Floats], tuple[Floats, Floats]]

_SLOPE_AT_A_BOUND = 1e-6
"""The true slope is 0. This much lets Newton's method bring a weight back from its bound."""


def linear(u: Floats) -> tuple[Floats, Floats]:
    """F = 1 + u, which gives the regression estimator."""
    return 1 + u, np.ones_like(u)


def raking(u: Floats) -> tuple[Floats, Floats]:
    """F = exp(u). For counts, it gives the weights on which raking margin after margin settles."""
    value = np.exp(u)
    return value, value


def logit(u: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """F = (L (U − 1) + U (1 − L) e^Au) / (U − 1 + (1 − L) e^Au), where A = (U − L) / ((1 − L) (U − 1))."""
    a = (high - low) / ((1 - low) * (high - 1))
    share = 1 / (1 + (high - 1) / (1 - low) * np.exp(-a * u))
    return low + (high - low) * share, a * (high - low) * share * (1 - share)


def truncated(u: Floats, function: Function, low: float, high: float) -> tuple[Floats, Floats]:
    """Another function, held between two bounds."""
    value, slope = function(u)
    return np.clip(value, low, high), np.where((low < value) & (value < high), slope, _SLOPE_AT_A_BOUND)


def function_called(name: str, bounds: Sequence[float] | None = None) -> Function:
    """One of `linear`, `raking` and `logit`, with its bounds."""
    function = linear if name == "linear" else raking
    if not bounds:
        return function
    low, high = bounds
    return (
        partial(logit, low=low, high=high)
        if name == "logit"
        else partial(truncated, function=function, low=low, high=high)
    )
