"""Totals, and the means, shares and ratios that are made of them."""

from collections.abc import Sequence

import numpy as np

from deftly.errors import InputError
from deftly.estimation.statistic import OfTotals
from deftly.numerics.arrays import Floats

TOTAL = OfTotals(lambda y: [y], lambda y: y, is_total=True)
"""Σ w y."""

RATIO = OfTotals(lambda y, x: [y, x], lambda y, x: y / x)
"""Σ w y / Σ w x."""

MEAN = OfTotals(lambda y: [y, np.ones(len(y))], lambda y, size: y / size)
"""Σ w y / Σ w."""

SHARE = OfTotals(lambda y: [y, 1 - y], lambda yes, no: yes / (yes + no), lambda _: (0, 1), is_share=True)
"""The mean of an indicator. Written as yes / (yes + no), it is exactly 1 when all say yes."""


def proportion(condition: str) -> OfTotals:
    """The share that meets a condition, which is checked to be one."""

    def columns(y: Floats) -> Sequence[Floats]:
        if not ((y == 0) | (y == 1)).all():
            raise InputError(
                f"A proportion needs a condition, such as {condition} == 1, but {condition} is not 0 or 1."
            )
        return SHARE.columns(y)

    return OfTotals(columns, SHARE.formula, SHARE.limits, is_share=True)


def fgt(alpha: float, name_of_line: str) -> OfTotals:
    """Foster, Greer and Thorbecke's index: the mean of ((line − income) / line)^α over everyone, the non-poor as 0."""

    def columns(income: Floats, line: Floats) -> Sequence[Floats]:
        if (line <= 0).any():
            raise InputError(f"The poverty line {name_of_line} must be above 0. Correct `line`.")
        poor = (income < line).astype(float)
        return SHARE.columns(poor) if alpha == 0 else MEAN.columns((poor * (line - income) / line) ** alpha)

    if alpha == 0:
        return OfTotals(columns, SHARE.formula, SHARE.limits, is_share=True)
    return OfTotals(columns, MEAN.formula, lambda own: (0, np.where(own.highest[:, 0] <= 1, 1, np.inf)))
