"""From a measured statistic to what is published: its standard error, interval, design effect and status."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deftly.estimate.designs.base import Replicated, SampleDesign
from deftly.estimate.designs.taylor import SimpleRandom
from deftly.estimate.direct.intervals import korn_graubard, wald
from deftly.estimate.direct.measure import Measured, contrast
from deftly.estimate.direct.quantiles import Quantile
from deftly.estimate.direct.statistics import UNBOUNDED, OfTotals, Statistic
from deftly.estimate.variance import ROUNDING

_WITH_INTERVAL = ("ok", "replicates_dropped", "unsound", "not_converged")


@dataclass
class Figures:
    """One term of one estimate in one domain. As it is made, it stands for a domain with no records."""

    term: str = ""
    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    deff: float = np.nan
    records: int = 0
    df: int = 0
    status: str = "empty"
    contributing: int = 0
    """The records that the estimate tells of: for a count or a share, those on its smaller side."""


class Judge:
    """Applies one design's policies to its estimates."""

    def __init__(self, design: SampleDesign, rescales: bool) -> None:
        self._design, self._rescales, self._reference = design, rescales, SimpleRandom(design.weights)

    def statistic(self, statistic: Statistic, measured: Measured, level: float) -> Iterator[Figures]:
        """The figures of each of a statistic's terms."""
        for term, own in zip(statistic.terms, self._spread(measured, statistic.is_total), strict=True):
            own.term, own.status = term, self._status(own, statistic, measured)
            if isinstance(statistic, OfTotals) and statistic.values.shape[1] <= 2:
                own.contributing = int(np.count_nonzero(statistic.values, axis=0).min())
            if statistic.is_total and own.status == "zero":
                weights = self._design.weights  # the bound of a share of 0 among all records, as a count
                own.lower, own.upper = (
                    0,
                    weights.sum() * korn_graubard(0, 0, int(np.count_nonzero(weights)), self._design.df, level)[1],
                )
            elif statistic.is_share and own.status in ("zero", "unanimous", *_WITH_INTERVAL):
                own.lower, own.upper = korn_graubard(own.estimate, own.se, own.records, own.df, level)
            else:  # ties can leave a quantile the same in every replicate, and that 0 is shown
                _finish(own, level, statistic.limits, measured.interval, keeps_zero=isinstance(statistic, Quantile))
            yield own

    def contrast(self, kind: str, statistics: list[Statistic], measured: list[Measured], level: float) -> Figures:
        """The figures of a difference or quotient, which is no sounder than the two estimates in it."""
        first, second = (next(self.statistic(*pair, level)) for pair in zip(statistics, measured, strict=True))
        (own,) = self._spread(
            contrast(kind, measured[0], measured[1], self._design), any(part.is_total for part in statistics)
        )
        statuses = {first.status, second.status}
        if statuses == {"controlled"} and own.status != "undefined":
            own.status, own.se = "controlled", 0.0
        elif "no_variance" in statuses and own.status != "undefined":
            own.status = "no_variance"
        elif statuses & {"zero", "unanimous", "unsound"} and own.status in _WITH_INTERVAL:
            own.status = "unsound"
        own.contributing = min(first.contributing, second.contributing)
        (low, high), (other_low, other_high) = (part.limits for part in statistics)
        limits = (
            (low - other_high, high - other_low)
            if kind == "difference"
            else (0, np.inf)
            if min(low, other_low) >= 0
            else UNBOUNDED
        )
        return _finish(own, level, limits)

    def function(self, measured: Measured, level: float) -> list[Figures]:
        """The figures of each number that a function of the weights returns."""
        return [_finish(own, level, UNBOUNDED) for own in self._spread(measured, is_total=False)]

    def _spread(self, measured: Measured, is_total: bool) -> Iterator[Figures]:
        """What can be said of each term without knowing the statistic."""
        design, count = self._design, len(measured.rows)
        variances = design.variance(measured.deviations)
        references = self._reference.variance_of(measured.rows, measured.linearized, is_total)
        defined = np.isfinite(measured.deviations[design.coefficients > 0]).sum(axis=0)
        df = min(design.degrees_of_freedom(measured.rows), design.df if is_total else max(count - 1, 1))
        for estimate, variance, reference, left in zip(
            measured.estimate.tolist(), variances, references, defined.tolist(), strict=True
        ):
            dropped = left < np.count_nonzero(design.coefficients)
            se = float(np.sqrt(variance)) if self._rescales or not dropped else np.nan
            se *= not se <= ROUNDING * np.fmax(abs(estimate), np.sqrt(reference))
            sound = design.status or ("replicates_dropped" if dropped else "ok")
            status = "undefined" if np.isnan(estimate) else sound if se > 0 else "no_variance"
            deff = float(se**2 / reference) if reference > 0 else np.nan
            own_df = max(min(df, left - 1), 0) if dropped else df
            yield Figures("", estimate, se, deff=deff, records=count, df=own_df, status=status, contributing=count)

    def _status(self, figures: Figures, statistic: Statistic, measured: Measured) -> str:
        if figures.status == "undefined":
            return figures.status
        if isinstance(statistic, Quantile):
            drops_one = isinstance(self._design, Replicated) and self._design.drops_one
            return "unsound" if figures.se > 0 and (drops_one or measured.too_extreme) else figures.status
        if statistic.values.shape[1] <= 2 and len(statistic.terms) == 1 and not statistic.values[:, 0].any():
            return "zero"
        if statistic.is_share and figures.estimate == 1:
            return "unanimous"
        return "controlled" if figures.se == 0 and self._is_controlled(statistic, measured) else figures.status

    def _is_controlled(self, statistic: OfTotals, measured: Measured) -> bool:
        """Whether a standard error of 0 is the design's doing, and not a want of data: none of its totals varies."""
        spread = np.sqrt(self._design.variance_of_totals(measured.rows, statistic.values))
        return bool((spread <= ROUNDING * (self._design.weights[measured.rows] @ np.abs(statistic.values))).all())


def _finish(
    own: Figures,
    level: float,
    limits: tuple[float, float],
    interval: tuple[float, float] | None = None,
    keeps_zero: bool = False,
) -> Figures:
    """Give the figures their interval, or take away a standard error that means nothing."""
    if own.status == "controlled":
        own.lower = own.upper = own.estimate
    elif own.status in _WITH_INTERVAL:
        own.lower, own.upper = map(float, interval or wald(own.estimate, own.se, own.df, level, limits))
    elif own.status in ("undefined", "no_variance") and not keeps_zero:
        own.se = own.deff = np.nan
    return own
