"""The Theil index."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deftly.errors import InputError
from deftly.estimation.measure import Limits
from deftly.estimation.statistic import OfTotals
from deftly.numerics.arrays import Floats
from deftly.numerics.cell_sums import Moments
from deftly.schema.expression import Expression


@dataclass(frozen=True)
class Theil(OfTotals):
    """T = Σ w y log y / Y − log(Y / N), where N = Σ w and Y = Σ w y (Theil, 1967). 0 log 0 is 0."""

    key, name = "theil", "Theil index"
    of: Expression
    """The Theil index of an income, which must not be negative. It is 0 where all incomes are equal."""

    def columns(self, y: Floats) -> Sequence[Floats]:
        if (y < 0).any():
            raise InputError(
                f"A Theil index needs values of 0 or more, but {self.of} is negative in some records. "
                f"Leave them out with `where: {self.of} >= 0`, or give them a value."
            )
        return [y, y * np.log(np.where(y > 0, y, 1)), np.ones(len(y))]

    def formula(self, income: Floats, entropy: Floats, size: Floats) -> Floats:
        index = entropy / income - np.log(income / size)
        return np.where(np.abs(index.real) < 1e-12, 0, index)  # equal incomes leave nothing but rounding

    def limits(self, moments: Moments) -> Limits:
        return 0, np.inf
