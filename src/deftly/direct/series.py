"""An estimate through the periods, and the changes and averages that follow from it.

With g the slope of such a figure in each period's estimate, its variance is Σ Σ g_s g_t ρ_st SE_s SE_t. For a change
that is V₁ + V₂ − 2 ρ √(V₁ V₂).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.config.estimates import Estimate
from deftly.data.records.columns import Coded
from deftly.data.records.keys import Keys
from deftly.direct.overlap import LONGEST_LAG
from deftly.errors import InputError
from deftly.estimation.measure import CellDiagnostics
from deftly.estimation.quantity import Quantity
from deftly.estimation.status import CONTROLLED, EMPTY, NO_VARIANCE, OK, UNDEFINED, UNSOUND, inherited_status
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Booleans, Floats
from deftly.words.wording import counted

MOST_PAIRED = 40
"""A figure that rests on more periods than this takes its distant ones all at once, and not pair by pair."""
Pair = tuple[int, int]
"""The positions of two periods, the earlier first."""
_CANCELLED = 1e-12


@dataclass(frozen=True)
class Point:
    """A figure for each domain, which belongs to one `period` or to none, and its slope in each period's estimate."""

    period: int | None
    estimate: Floats
    slopes: dict[int, Floats | float]

    def pairs(self) -> Iterator[Pair]:
        """The pairs of its periods whose own correlation it needs."""
        periods = sorted(self.slopes)
        reach = len(periods) if len(periods) <= MOST_PAIRED else LONGEST_LAG
        for position, s in enumerate(periods):
            later = periods[position + 1 : position + 1 + reach]
            yield from ((s, t) for t in later if len(periods) <= MOST_PAIRED or t - s <= LONGEST_LAG)


Distant = Callable[[Mapping[int, Floats]], tuple[Floats, float]]
"""From each period's g × SE, two sums over the pairs that lie further apart than `LONGEST_LAG`: that of their
covariances, and that of the shares of their samples that they have in common."""


class Series:
    """Each period's figures, for every domain that any of them has. `periods` are the codes, if the sample has any."""

    def __init__(self, each: Sequence[Estimates], periods: list[str] | None, by_state: bool) -> None:
        self.keys, self._periods, self._column = Keys.stacked([x.keys for x in each]).grouped()[0], periods, by_state
        positions = [figures.keys.positions(self.keys) for figures in each]
        self._present = np.array([at < len(figures) for figures, at in zip(each, positions, strict=True)])
        self.figures = [figures.at(at) for figures, at in zip(each, positions, strict=True)]
        self.correlations: dict[Pair, Floats] = {}
        self.overlaps: dict[Pair, float] = {}
        """The share of each pair's samples that is common."""

    def points(self, name: str, estimates: Mapping[str, Estimate]) -> list[Point]:
        """The points of the estimate itself, or of a change or an average that comes down to it."""
        estimate = estimates[name]
        if not estimate.is_over_periods:
            return [Point(period, figure.estimate, {period: 1.0}) for period, figure in enumerate(self.figures)]
        before = self.points(estimate.operands[0], estimates)
        reach = estimate.lag + 1 if estimate.change else estimate.span or len(before)
        if reach > len(before):
            raise InputError(
                f"The estimate {name} needs {estimate.operands[0]} in {reach} periods, but the data give it in "
                f"{counted(len(before), 'period')}. Add the files of more periods, or remove the estimate."
            )
        runs = [before[first : first + reach] for first in range(len(before) - reach + 1)]
        with np.errstate(invalid="ignore", divide="ignore"):
            if estimate.change:
                return [_change(run[0], run[-1], estimate.relative) for run in runs]
        return [_sum(run[-1].period if estimate.span else None, run, [1 / reach] * reach) for run in runs]

    def result(self, name: str, estimates: Mapping[str, Estimate], distant: Distant) -> Estimates:
        """The estimate in each period, which is among its keys, after any state."""
        estimate, parts = estimates[name], []
        for point in self.points(name, estimates):
            figures, columns = self.figures[point.period or 0], list(self.keys.columns)
            if estimate.is_over_periods:
                figures = self._derived(point, estimate.quantity(estimates), _is_average(name, estimates), distant)
            if self._periods and point.period is not None:
                columns.insert(self._column, Coded(np.full(self.keys.count, point.period, np.int16), self._periods))
            parts.append(replace(figures, keys=Keys(tuple(columns), self.keys.count)).take(self.occurs(point)))
        return Estimates.stacked([part for part in parts if len(part)] or parts[:1]).in_order()

    def occurs(self, point: Point) -> Booleans:
        """Whether each figure's domain has records in any period that a point rests on."""
        return np.asarray(self._present[list(point.slopes)].any(axis=0))

    def _derived(self, point: Point, quantity: Quantity, is_average: bool, distant: Distant) -> Estimates:
        periods, pairs = sorted(point.slopes), list(point.pairs())
        each = [self.figures[t] for t in periods]
        estimate = np.where(np.isfinite(point.estimate), point.estimate, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            moved = {t: point.slopes[t] * self.figures[t].se for t in periods}
            covariance, overlap = distant(moved) if len(periods) > MOST_PAIRED else (0, 0)
            for s, t in filter(self.overlaps.get, pairs):
                covariance = covariance + self.correlations[s, t] * moved[s] * moved[t]
                overlap = overlap + self.overlaps[s, t]
            squares = np.array([moved[t] ** 2 for t in periods])
            variance = squares.sum(axis=0) + 2 * covariance
            se = np.where(variance > _CANCELLED * squares.sum(axis=0), np.sqrt(variance), np.nan)
            srs_variance = np.sum([point.slopes[t] ** 2 * self.figures[t].srs_variance for t in periods], axis=0)
            # Independent samples pool their degrees of freedom, by Satterthwaite's rule, and the same sample does not.
            dfs = np.array([figures.df for figures in each])
            pooled, fewest = squares.sum(axis=0) ** 2 / (squares**2 / dfs).sum(axis=0), dfs.min(axis=0)
        apart = 1 - overlap / (len(periods) * (len(periods) - 1) / 2) if len(periods) > 1 else 0
        df = fewest + (apart * np.fmax(pooled - fewest, 0) + 1e-9).astype(int)
        statuses = np.array([figures.status for figures in each])
        status = np.maximum(inherited_status(statuses), np.where(statuses < UNSOUND, statuses, OK).max(axis=0))
        status = np.where((status <= UNSOUND) & np.isnan(se), NO_VARIANCE, status)
        status = np.where((status != EMPTY) & np.isnan(estimate), UNDEFINED, status).astype(np.int8)
        se = np.select([status == CONTROLLED, status > UNSOUND], [0, np.nan], se)
        least, most = np.min([x.least for x in each], axis=0), np.max([x.most for x in each], axis=0)
        if not is_average:
            least, most = np.full_like(least, -np.inf), np.full_like(most, np.inf)
        diagnostics = _over([figures.diagnostics for figures in each])
        return Estimates(quantity, estimate, se, df, status, diagnostics, least, most, srs_variance=srs_variance)


def _change(earlier: Point, later: Point, is_relative: bool) -> Point:
    if not is_relative:
        return _sum(later.period, [earlier, later], [-1, 1])
    base = np.where(earlier.estimate > 0, earlier.estimate, np.nan)
    ratio = later.estimate / base
    return replace(_sum(later.period, [earlier, later], [-ratio / base, 1 / base]), estimate=ratio - 1)


def _sum(period: int | None, points: Sequence[Point], factors: Sequence[Floats | float]) -> Point:
    slopes: dict[int, Floats | float] = {}
    for point, factor in zip(points, factors, strict=True):
        for source, slope in point.slopes.items():
            slopes[source] = slopes.get(source, 0) + factor * slope
    estimate = np.sum([factor * point.estimate for point, factor in zip(points, factors, strict=True)], axis=0)
    return Point(period, estimate, {key: slope for key, slope in slopes.items() if np.ndim(slope) or slope})


def _is_average(name: str, estimates: Mapping[str, Estimate]) -> bool:
    """Whether no change lies between the estimate and the one that it comes down to."""
    estimate = estimates[name]
    return _is_average(estimate.average, estimates) if estimate.average else not estimate.change


def _over(periods: Sequence[CellDiagnostics]) -> CellDiagnostics:
    """The records of all the periods. It tells of as few as the thinnest does, which could be worked out from it."""
    none = np.full(len(periods[0].records), np.nan)
    return CellDiagnostics(
        records=np.sum([period.records for period in periods], axis=0),
        weight=np.sum([period.weight for period in periods], axis=0),
        squares=np.sum([period.squares for period in periods], axis=0),
        contributing=np.min([period.contributing for period in periods], axis=0),
        dominance=np.fmax.reduce([period.dominance for period in periods]),
        score_mean=none,
        score_scatter=none,
    )
