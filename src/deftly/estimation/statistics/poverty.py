"""The poverty indices of Foster, Greer and Thorbecke (1984)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from deftly.errors import InputError
from deftly.estimation.measure import Limits
from deftly.estimation.quantity import PROPORTION, Quantity
from deftly.estimation.statistic import OfTotals
from deftly.numerics.arrays import Floats
from deftly.numerics.cell_sums import Moments
from deftly.schema.expression import Expression


@dataclass(frozen=True)
class PovertyIndex(OfTotals):
    """The mean of ((line − income) / line)^α over everyone, with 0 for those who are not poor."""

    key, name = "fgt", "Poverty index"
    of: Expression
    """The Foster-Greer-Thorbecke poverty index of an income, with `line` and `alpha`."""
    line: Expression | None = None
    """The poverty line: a number, or an expression where it differs between records. It may name another estimate,
    as `0.6 * median` does, whose variance then counts."""
    alpha: Annotated[float, Field(ge=0)] = 0
    """0 for the poverty rate, 1 for the poverty gap, 2 for the squared gap."""

    def __post_init__(self) -> None:
        if self.line is None:
            raise ValueError("fgt needs the poverty `line`")

    @property
    def quantity(self) -> Quantity:
        return Quantity("mean") if self.alpha else PROPORTION

    @property
    def variables(self) -> list[str]:
        return [self.of, str(self.line)]

    def columns(self, income: Floats, line: Floats) -> Sequence[Floats]:
        if (line <= 0).any():
            raise InputError("The poverty line must be above 0. Correct `line`.")
        poor = (income < line).astype(float)
        return [(poor * (line - income) / line) ** self.alpha, np.ones(len(poor))] if self.alpha else [poor, 1 - poor]

    def formula(self, shortfall: Floats, other: Floats) -> Floats:
        return shortfall / (other if self.alpha else shortfall + other)

    def limits(self, moments: Moments) -> Limits:
        return 0, np.where(moments.highest[:, 0] <= 1, 1, np.inf)
