"""From a measured statistic to what is published: its standard error, interval, design effect and status."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deftly.arrays import Floats
from deftly.estimate.designs.base import Replicated, SampleDesign
from deftly.estimate.designs.taylor import SimpleRandom
from deftly.estimate.direct.intervals import korn_graubard, wald
from deftly.estimate.direct.measure import Measured
from deftly.estimate.direct.quantiles import Quantile
from deftly.estimate.direct.statistics import UNBOUNDED, OfTotals, Statistic
from deftly.estimate.variance import ROUNDING

_SOUND = ("ok", "replicates_dropped", "unsound", "not_converged")


@dataclass
class Judge:
    """Applies one design's policies to its estimates."""

    design: SampleDesign
    rescales: bool
    _reference: SimpleRandom = field(init=False)

    def __post_init__(self) -> None:
        self._reference = SimpleRandom(self.design.weights)

    def figures(self, measured: Measured, parts: list[Statistic], level: float) -> Iterator[dict[str, Any]]:
        """The figures of each term. `parts` holds the statistic, or the two that are compared."""
        rows, only = measured.rows, parts[0] if len(parts) == 1 else None
        is_total = any(part.is_total for part in parts)
        df = self.design.degrees_of_freedom(rows)
        variances = self.design.variance(measured.deviations)
        references = self._reference.variance_of(rows, measured.linearized, is_total)
        dropped = ~np.isfinite(measured.deviations[self.design.coefficients > 0]).all(axis=0)
        for term, estimate in enumerate(measured.estimate):
            se = np.sqrt(variances[term]) if self.rescales or not dropped[term] else np.nan
            if se <= ROUNDING * max(abs(estimate), np.sqrt(references[term]) if references[term] > 0 else 0):
                se = 0.0
            status = self._status(estimate, se, bool(dropped[term]), measured, parts)
            if status == "undefined" or (status == "no_variance" and not isinstance(only, Quantile)):
                se = np.nan
            lower, upper = self._interval(estimate, se, df, level, status, measured, only)
            yield {
                "term": only.terms[term] if only else "",
                "estimate": float(estimate),
                "se": float(se),
                "lower": float(lower),
                "upper": float(upper),
                "deff": float(se**2 / references[term]) if references[term] > 0 else np.nan,
                "records": len(rows),
                "df": df,
                "status": status,
                "contributing": min(map(_contributing, parts), default=len(rows)),
            }

    def _status(
        self, estimate: float, se: float, dropped: bool, measured: Measured, parts: list[Statistic]
    ) -> str:
        smooth = parts[0] if len(parts) == 1 and isinstance(parts[0], OfTotals) else None
        if np.isnan(estimate):
            return "undefined"
        if smooth and len(smooth.terms) == 1 and not smooth.values[:, 0].any():
            return "zero"
        if smooth and smooth.is_share and estimate == 1:
            return "unanimous"
        if se == 0 and self._is_controlled(measured, parts):
            return "controlled"
        if not se > 0:
            return "no_variance"
        drops_one = isinstance(self.design, Replicated) and self.design.drops_one
        if drops_one and any(isinstance(part, Quantile) for part in parts):
            return "unsound"
        return self.design.status or ("replicates_dropped" if dropped else "ok")

    def _is_controlled(self, measured: Measured, parts: list[Statistic]) -> bool:
        """Whether a standard error of 0 is the design's doing, and not a want of data."""
        if not parts or not all(isinstance(part, OfTotals) for part in parts):
            return False
        if len(parts) > 1:
            return all(part.is_total for part in parts)
        values: Floats = parts[0].values
        spread = np.sqrt(self.design.variance_of_totals(measured.rows, values))
        return bool((spread <= ROUNDING * (self.design.weights[measured.rows] @ np.abs(values))).all())

    def _interval(
        self,
        estimate: float,
        se: float,
        df: int,
        level: float,
        status: str,
        measured: Measured,
        only: Statistic | None,
    ) -> tuple[float, float]:
        if status == "controlled":
            return estimate, estimate
        if status == "zero" and only and only.is_total:
            # Only a count has a bound: that of a share of 0 among all the records, scaled to the population.
            weights = self.design.weights
            return 0, weights.sum() * korn_graubard(0, 0, np.count_nonzero(weights), df, level)[1]
        if only and only.is_share and status in ("zero", "unanimous", *_SOUND):
            return korn_graubard(estimate, se, len(measured.rows), df, level)
        if status not in _SOUND:
            return np.nan, np.nan
        return measured.interval or wald(estimate, se, df, level, only.limits if only else UNBOUNDED)


def _contributing(statistic: Statistic) -> int:
    """The records that an estimate tells of: for a count or a share, those on its smaller side."""
    if isinstance(statistic, Quantile) or statistic.values.shape[1] > 2:
        return len(statistic.values)
    return int(np.count_nonzero(statistic.values, axis=0).min())
