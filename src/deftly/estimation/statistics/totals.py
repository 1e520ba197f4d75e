"""Totals, and ratios of two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from deftly.estimation.quantity import COUNT, Quantity
from deftly.estimation.statistic import OfTotals
from deftly.numerics.arrays import Floats
from deftly.schema.expression import Expression, ExpressionPair, is_condition, is_one


@dataclass(frozen=True)
class Total(OfTotals):
    """Σ w y."""

    key, name = "total", "Total"
    of: Expression
    """The weighted sum of an expression; for a condition, the weighted count."""

    @property
    def quantity(self) -> Quantity:
        return COUNT if is_condition(self.of) or is_one(self.of) else replace(COUNT, kind="total")

    def columns(self, y: Floats) -> Sequence[Floats]:
        return [y]

    def formula(self, y: Floats) -> Floats:
        return y


@dataclass(frozen=True)
class Ratio(OfTotals):
    """Σ w y / Σ w x."""

    key, name = "ratio", "Ratio"
    of: ExpressionPair
    """The total of the first expression over the total of the second."""

    def columns(self, y: Floats, x: Floats) -> Sequence[Floats]:
        return [y, x]

    def formula(self, y: Floats, x: Floats) -> Floats:
        return y / x
