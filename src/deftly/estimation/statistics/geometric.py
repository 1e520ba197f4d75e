"""The geometric mean, exp(Σ w log y / Σ w)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deftly.errors import InputError
from deftly.estimation.measure import Measured, with_evidence
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import OfTotals
from deftly.estimation.tally import Tally
from deftly.numerics.arrays import Floats


class _GeometricMean(OfTotals):
    """Its interval is that of the mean logarithm, carried back. A logarithm of 0 is a value like any other."""

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        measured = with_evidence(super().of_tally(tally, design), tally.moments.records)
        estimate = measured.estimate

        def interval(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
            with np.errstate(over="ignore"):
                factor = np.exp(upper / estimate - 1)
            return estimate / factor, estimate * factor

        return replace(measured, flag=0, interval=interval)


def geometric_mean(subject: str) -> OfTotals:
    """That of an expression, which is checked to be above 0."""

    def columns(y: Floats) -> Sequence[Floats]:
        if (y <= 0).any():
            raise InputError(
                f"A geometric mean needs values above 0, but {subject} is 0 or less in some records. "
                f"Leave them out with `where: {subject} > 0`, or give them a value."
            )
        return [np.log(y), np.ones(len(y))]

    return _GeometricMean(columns, lambda logs, size: np.exp(logs / size), lambda _: (0, np.inf))
