"""The geometric mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.errors import InputError
from deftly.estimation.measure import Limits, Measured
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import OfTotals
from deftly.estimation.tally import Tally
from deftly.numerics.arrays import Floats
from deftly.numerics.cell_sums import Moments
from deftly.schema.expression import Expression


@dataclass(frozen=True)
class GeometricMean(OfTotals):
    """exp(Σ w log y / Σ w). Its interval is that of the mean logarithm, carried back."""

    key, name = "geometric_mean", "Geometric mean"
    quantity = Quantity("mean", in_logarithms=True)
    of: Expression
    """The exponential of the mean logarithm of an expression, which must be above 0."""

    def columns(self, y: Floats) -> Sequence[Floats]:
        if (y <= 0).any():
            raise InputError(
                f"A geometric mean needs values above 0, but {self.of} is 0 or less in some records. "
                f"Leave them out with `where: {self.of} > 0`, or give them a value."
            )
        return [np.log(y), np.ones(len(y))]

    def formula(self, logarithms: Floats, size: Floats) -> Floats:
        return np.exp(logarithms / size)

    def limits(self, moments: Moments) -> Limits:
        return 0, np.inf

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        """A logarithm of 0 is a value like any other."""
        return replace(super().of_tally(tally, design).resting_on(tally.moments.records), flag=0)
