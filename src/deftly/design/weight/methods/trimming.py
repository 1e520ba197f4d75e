"""Trimming: each value becomes λ times itself, held between its limits, with the λ that keeps its class's sum."""

from typing import NamedTuple

import numpy as np

from deftly.design.weight.methods.blocks import indicators
from deftly.numerics.arrays import Booleans, Floats, Integers

_ROUNDS = 200


class Trimmed(NamedTuple):
    """The trimmed values and their scale, with a column for each replicate."""

    values: Floats
    scale: Floats
    """λ, for each class."""
    is_kept: Booleans
    """Whether each class kept its sum, which the limits may not allow."""


def trim(values: Floats, weights: Floats, low: Floats, high: Floats, classes: Integers) -> Trimmed:
    """Solve Σ weight × clip(λ value, low, high) = Σ weight × value in each class and replicate.

    Each round gives what the limits have taken to the rows that are within them, which may carry more rows to a
    limit. With two limits that can go back and forth, so λ is also kept between the values that were too low and high.
    """
    adding = indicators(classes, int(classes.max()) + 1).T
    weighted = weights * values
    total, size = adding @ weighted, adding @ np.abs(weighted)
    scale, below, above = np.ones_like(total), np.zeros_like(total), np.full_like(total, np.inf)
    for _ in range(_ROUNDS):
        scaled = values * scale[classes]
        trimmed = np.clip(scaled, low[:, None], high[:, None])
        shortfall = total - adding @ (weights * trimmed)
        is_kept = np.abs(shortfall) <= 1e-12 * size
        if is_kept.all():
            break
        below, above = np.where(shortfall > 0, scale, below), np.where(shortfall < 0, scale, above)
        with np.errstate(all="ignore"):
            given_back = scale + shortfall / (adding @ (weighted * (trimmed == scaled)))
        between = np.minimum((below + above) / 2, 2 * scale)
        scale = np.where(is_kept, scale, np.where((below < given_back) & (given_back < above), given_back, between))
    return Trimmed(trimmed, scale, is_kept)
