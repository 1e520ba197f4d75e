"""An estimate through the periods, and the changes and averages that follow from it.

With g the slope of such a figure in each period's estimate, its variance is Σ Σ g_s g_t ρ_st SE_s SE_t. For a change
that is V₁ + V₂ − 2 ρ √(V₁ V₂).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from deftly.config.estimates import Estimate
from deftly.data.records.columns import Coded
from deftly.direct.contrast import inherited_status
from deftly.direct.estimator import Result, of_terms
from deftly.errors import InputError
from deftly.estimation.domains import Keys
from deftly.estimation.measure import CellDiagnostics
from deftly.inference.estimates import CONTROLLED, EMPTY, NO_VARIANCE, OK, UNDEFINED, UNSOUND, Figures
from deftly.inference.intervals import korn_graubard, wald
from deftly.inference.rubin import spread
from deftly.numerics.arrays import Booleans, Floats
from deftly.words.wording import counted

Pair = tuple[int, int]
"""The positions of two periods, the earlier first."""
_CANCELLED = 1e-12


@dataclass(frozen=True)
class Point:
    """A figure for each domain, which belongs to one `period` or to none, and its slope in each period's estimate."""

    period: int | None
    estimate: Floats
    slopes: dict[int, Floats | float]


class Series:
    """Each period's figures, for every domain that any of them has."""

    def __init__(self, results: Sequence[Result], terms: int) -> None:
        self.keys, place = Keys.stacked([own.keys for own in results]).grouped()
        self.terms, count = terms, self.keys.count
        self._present, self._deff = (
            np.zeros((len(results), count), bool),
            np.full((len(results), count * terms), np.nan),
        )
        self.figures: list[Figures] = []
        for period, (own, at) in enumerate(
            zip(results, np.split(place, np.cumsum([own.keys.count for own in results])), strict=False)
        ):
            self._present[period, at], self._deff[period, of_terms(at, terms)] = True, own.deff
            self.figures.append(spread(own.figures, at, count, terms))
        self.correlations: dict[Pair, Floats] = {}
        self.shares: dict[Pair, float] = {}
        """How much of each pair's samples is common."""

    def points(self, name: str, estimates: Mapping[str, Estimate]) -> list[Point]:
        """Those of the estimate itself, or of a change or an average that comes down to it."""
        estimate = estimates[name]
        if not estimate.is_over_periods:
            return [Point(period, own.estimate, {period: 1.0}) for period, own in enumerate(self.figures)]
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

    def result(self, name: str, estimates: Mapping[str, Estimate], level: float, place: int | None) -> Result:
        """The estimate in each period. The period's position is put among the keys at `place`, if one is given."""
        parts = []
        for point in self.points(name, estimates):
            is_derived, columns = estimates[name].is_over_periods, list(self.keys.columns)
            figures, deff = (
                self._derived(point, level, _is_average(name, estimates))
                if is_derived
                else (self.figures[point.period or 0], self._deff[point.period or 0])
            )
            if place is not None and point.period is not None:
                columns.insert(place, Coded(np.zeros(self.keys.count, np.int8), [str(point.period)]))
            kept = np.flatnonzero(self.occurs(point))
            some = of_terms(kept, self.terms)
            parts.append(Result(Keys(tuple(columns), self.keys.count).take(kept), figures.take(some), deff[some]))
        return Result.stacked(parts)

    def occurs(self, point: Point) -> Booleans:
        """Whether each domain has records in any period that a point rests on."""
        return np.asarray(self._present[list(point.slopes)].any(axis=0))

    def _derived(self, point: Point, level: float, is_average: bool) -> tuple[Figures, Floats]:
        periods = sorted(point.slopes)
        each, pairs = [self.figures[t] for t in periods], list(combinations(periods, 2))
        estimate = np.where(np.isfinite(point.estimate), point.estimate, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            moved = {t: point.slopes[t] * self.figures[t].se for t in periods}
            own = np.array([moved[t] ** 2 for t in periods])
            variance = own.sum(axis=0) + sum(2 * self.correlations[s, t] * moved[s] * moved[t] for s, t in pairs)
            se = np.where(variance > _CANCELLED * own.sum(axis=0), np.sqrt(variance), np.nan)
            deff = se**2 / (own / self._deff[periods]).sum(axis=0)
            # Independent samples pool their degrees of freedom, by Satterthwaite's rule, and the same sample does not.
            dfs = np.array([figures.df for figures in each])
            pooled, least = own.sum(axis=0) ** 2 / (own**2 / dfs).sum(axis=0), dfs.min(axis=0)
        apart = 1 - np.mean([self.shares[pair] for pair in pairs]) if pairs else 0
        df = least + (apart * np.fmax(pooled - least, 0) + 1e-9).astype(int)

        statuses = [figures.status for figures in each]
        status = np.max([inherited_status(statuses), *(np.where(own < UNSOUND, own, OK) for own in statuses)], axis=0)
        status = np.where((status <= UNSOUND) & np.isnan(se), NO_VARIANCE, status)
        status = np.where((status != EMPTY) & np.isnan(estimate), UNDEFINED, status).astype(np.int8)
        se = np.select([status == CONTROLLED, status > UNSOUND], [0, np.nan], se)

        diagnostics, is_share = _over([figures.diagnostics for figures in each]), is_average and each[0].is_share
        lower, upper = (
            korn_graubard(estimate, se, diagnostics.records, df, level) if is_share else wald(estimate, se, df, level)
        )
        if is_average:  # it keeps to any natural limit that the periods' own intervals keep to
            lower = np.where(np.min([figures.lower for figures in each], axis=0) >= 0, np.maximum(lower, 0), lower)
        exact = np.where(status == CONTROLLED, estimate, np.nan)
        lower, upper = (np.where(status <= UNSOUND, bound, exact) for bound in (lower, upper))
        return Figures(estimate, se, lower, upper, df, status, diagnostics, each[0].is_total, is_share), deff


def _change(earlier: Point, later: Point, is_relative: bool) -> Point:
    if not is_relative:
        return _sum(later.period, [earlier, later], [-1, 1])
    base = np.where(earlier.estimate > 0, earlier.estimate, np.nan)
    ratio = later.estimate / base
    return replace(_sum(later.period, [earlier, later], [-ratio / base, 1 / base]), estimate=ratio - 1)


def _sum(period: int | None, points: Sequence[Point], factors: Sequence[Floats | float]) -> Point:
    slopes: dict[int, Floats | float] = {}
    for point, factor in zip(points, factors, strict=True):
        for own, slope in point.slopes.items():
            slopes[own] = slopes.get(own, 0) + factor * slope
    estimate = np.sum([factor * point.estimate for point, factor in zip(points, factors, strict=True)], axis=0)
    return Point(period, estimate, {own: slope for own, slope in slopes.items() if np.ndim(slope) or slope})


def _is_average(name: str, estimates: Mapping[str, Estimate]) -> bool:
    """Whether no change lies between the estimate and the one that it comes down to."""
    estimate = estimates[name]
    return _is_average(estimate.average, estimates) if estimate.average else not estimate.change


def _over(periods: Sequence[CellDiagnostics]) -> CellDiagnostics:
    """The records of all the periods. It tells of as few as the thinnest does, which could be worked out from it."""
    none = np.full(len(periods[0].records), np.nan)
    return CellDiagnostics(
        records=np.sum([own.records for own in periods], axis=0),
        weight=np.sum([own.weight for own in periods], axis=0),
        squares=np.sum([own.squares for own in periods], axis=0),
        contributing=np.min([own.contributing for own in periods], axis=0),
        dominance=np.fmax.reduce([own.dominance for own in periods]),
        score_mean=none,
        score_scatter=none,
    )
