"""The refined model: the standard error of any cell of one to three items, from a few numbers for each.

    SE(total Y in a place of N)²  =  D b Y (1 − Y/N) + (c Y)²
    SE(percentage p of a base B)² =  D b p (100 − p) / B

A place has b, the variance that its weights alone give for each one counted; c, the coefficient of variation of its
size; and t, how far its weights are controlled as the state's are. An item has a share P of the state, a weight level
u, a sharing s within clusters, and a factor F = F_area + t (F_state − F_area). For one item D is F². For several,

    D = (Π u)² [ Σ φ_i (F_i / u_i)² + (1 − Σ φ_i) (1 + m Π s) ]

This is an analysis of variance. A cell's indicator is the sum of a main effect for each item, and of their
interaction. The main effect is a part φ_i of the variance, and has the item's own clustering and controls. No margin
controls the interaction, and it is clustered only as far as all the items are shared at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from deftly.numerics.arrays import Floats

SHARE_LIMITS = 1e-6, 0.999


class ItemNumbers(NamedTuple):
    """The model's numbers, with a row for each of a cell's items, first what is counted. A row of ones is no item."""

    share: Floats
    """P."""
    weight: Floats
    """u."""
    sharing: Floats
    """s."""
    factor: Floats
    """F."""


def factor_in_place(in_areas: Floats, in_state: Floats, control: ArrayLike) -> Floats:
    """F, in a place whose t is `control`."""
    return np.maximum(in_areas + np.asarray(control) * (in_state - in_areas), 0)


def main_effects(share: Floats, is_percent: ArrayLike) -> Floats:
    """φ: the part of the variance that is each item's own, if the items are independent."""
    cell = share.prod(axis=0)
    of_total = cell * (1 / share - 1) / (1 - cell)
    of_percent = np.zeros_like(share)
    of_percent[0] = share[1:].prod(axis=0)
    return np.where(is_percent, of_percent, of_total)


def variances(items: ItemNumbers, parts: Floats, clustering: ArrayLike) -> tuple[Floats, Floats]:
    """The two terms in the bracket, given the `parts` φ and the sample's `clustering` m."""
    of_items = (parts * (items.factor / items.weight) ** 2).sum(axis=0)
    return of_items, np.maximum(1 - parts.sum(axis=0), 0) * (1 + np.asarray(clustering) * items.sharing.prod(axis=0))


def design_effect(items: ItemNumbers, parts: Floats, clustering: ArrayLike) -> Floats:
    """D."""
    of_items, interaction = variances(items, parts, clustering)
    return items.weight.prod(axis=0) ** 2 * (of_items + interaction)
