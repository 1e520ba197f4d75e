"""A configured estimate, made from one portion of the records."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from deftly.config.estimates import Estimate
from deftly.data.records.expressions import evaluate
from deftly.design.sample_data import WeightedRecords
from deftly.direct import contrast
from deftly.direct.estimated_line import AgainstEstimatedLine
from deftly.errors import InputError
from deftly.estimation.domains import Domains, Keys
from deftly.estimation.measure import Measured, from_scores
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.statistic import OfTotals, Statistic
from deftly.estimation.statistics import association
from deftly.estimation.statistics.choice import statistic_for
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Figures, SampleSize, judge
from deftly.numerics.arrays import Floats, Integers
from deftly.schema import expression
from deftly.schema.expression import is_condition
from deftly.schema.section import Uses

_LINE = "_the_estimate_"


@dataclass(frozen=True)
class Result:
    """An estimate's domains, and a figure for each and, within it, for each term."""

    keys: Keys
    figures: Figures
    deff: Floats | None = None
    """Given once the figures have been held against the size of their sample."""
    imputation_share: Floats | None = None

    @classmethod
    def stacked(cls, parts: Sequence["Result"]) -> "Result":
        """Those of several states or periods, in order of their codes. No domain may be in two."""
        keys, place = Keys.stacked([part.keys for part in parts]).grouped()
        figures, effects = Figures.stacked([part.figures for part in parts]), [part.deff for part in parts]
        order = of_terms(np.argsort(place), len(figures.estimate) // max(len(place), 1))
        return cls(keys, figures.take(order), None if effects[0] is None else np.concatenate(effects)[order])  # type: ignore[arg-type]


class Estimator:
    """Makes the named estimates. `within` are columns that come before every estimate's own `by`."""

    def __init__(self, estimates: Mapping[str, Estimate], level: float, rescales: bool) -> None:
        self.estimates, self.default_level, self._rescales = estimates, level, rescales

    def level(self, name: str) -> float:
        """The level of an estimate's interval."""
        return self.estimates[name].level or self.default_level

    def followed(self, name: str) -> str:
        """The estimate that a change or an average comes down to; otherwise the estimate itself."""
        estimate = self.estimates[name]
        return self.followed(estimate.operands[0]) if estimate.is_over_periods else name

    def operands(self, name: str) -> list[Estimate]:
        """The estimates that are compared, or else the estimate itself."""
        name = self.followed(name)
        return [self.estimates[own] for own in self.estimates[name].operands or [name]]

    def by(self, name: str) -> list[str]:
        """The columns that make an estimate's domains."""
        return max((operand.by for operand in self.operands(name)), key=len)

    def uses(self, name: str) -> Uses:
        """The columns that an estimate reads, itself or through others."""
        for operand in self.operands(name):
            yield from operand.uses()
            yield from self.uses(operand.line_estimate) if operand.line_estimate else ()

    def terms(self, name: str) -> Sequence[str]:
        """The names of the figures in each domain."""
        estimate = self.estimates[self.followed(name)]
        return (
            association.TERMS if estimate.association else ("",) if estimate.operands else statistic_for(estimate).terms
        )

    def adds_up(self, name: str) -> bool:
        """Whether the estimate is a function of totals, so that the nation's follows from the states' tallies."""
        estimate = self.estimates[name]
        return bool(estimate.variables) and not estimate.line_estimate and isinstance(statistic_for(estimate), OfTotals)

    def needs_nation(self, name: str) -> bool:
        """Whether even a state's figure rests on every record, as one against the nation's poverty line does."""
        return any(operand.line_estimate for operand in self.operands(name))

    def against(self, name: str, result: Result, size: SampleSize) -> Result:
        """The result with what takes the whole sample's size: design effects, and the bounds of counts of 0."""
        figures, total = result.figures, self.estimates[name].total
        if result.deff is not None:
            return result
        if total and is_condition(total):
            figures = figures.with_zero_counts_bounded(size, self.level(name))
        return Result(result.keys, figures, figures.deff(size))

    def tally(self, name: str, portion: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Tally] | None:
        """The tally of an estimate that adds up; None if it has too many domains to be held."""
        estimate, statistic = self.estimates[name], statistic_for(self.estimates[name])
        assert isinstance(statistic, OfTotals)
        with _naming(name):
            cells, keys, variables = portion.select(estimate.variables, estimate.where, [*within, *estimate.by])
            if cells.count > portion.design.cells_at_once:
                return None
            return keys, Tally.of(portion.design, cells, statistic.values(variables))

    def of_tally(self, name: str, keys: Keys, tally: Tally, design: SampleDesign) -> Result:
        """The estimate in each cell of its tally."""
        statistic = statistic_for(self.estimates[name])
        assert isinstance(statistic, OfTotals)
        return Result(keys, self._judge(name, statistic.of_tally(tally, design), design))

    def of_records(self, name: str, portion: WeightedRecords, within: Sequence[str]) -> Result:
        """Any estimate, straight from the records, a block of domains at a time."""
        with _naming(name):
            if self.estimates[name].association:
                return self._association(self.estimates[name], portion, within)
            keys, blocks = self.measured(name, portion, within)
            return Result(keys, Figures.stacked([self._judge(name, own, portion.design) for own in blocks]))

    def measured(self, name: str, portion: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Iterator[Measured]]:
        """An estimate's domains, and how its figures move with the sample, a block of domains at a time."""
        selected = [self._selected(own, portion, within) for own in self.operands(name)]
        keys, places = _aligned([own.keys for own in selected], len(within) + len(self.by(name)))
        streams = [
            own.measured(portion.design, keys, at, self.level(name)) for own, at in zip(selected, places, strict=True)
        ]
        return keys, (self._combined(name, each, portion.design) for each in zip(*streams, strict=True))

    def of_weights(self, function: Callable[[Floats], Any], design: SampleDesign) -> Figures:
        """The figures of each number that a function of all the records' weights returns."""
        if not isinstance(design, Replicated):
            raise InputError(
                "A function of the weights cannot be linearized. "
                "Use a replicate method, such as jackknife or bootstrap."
            )
        rows, count = np.flatnonzero(design.weights), len(design.coefficients)

        def each_column(weights: Floats) -> Floats:
            spread = np.zeros((weights.shape[1], len(design.weights)))
            spread[:, rows] = weights.T
            return np.array([np.atleast_1d(np.asarray(function(column), float)) for column in spread])

        estimate, step = each_column(design.weights[rows, None]), max((1 << 21) // len(rows), 1)
        blocks = (design.replicate_weights(rows, slice(first, first + step)) for first in range(0, count, step))
        deviations = (np.concatenate(list(map(each_column, blocks))) - estimate).T
        measured = from_scores(
            design, Domains.one(rows), estimate, np.zeros((len(rows), estimate.size)), deviations.__getitem__
        )
        return judge(measured, design, self.default_level, self._rescales)

    def _selected(self, estimate: Estimate, portion: WeightedRecords, within: Sequence[str]) -> "_Selection":
        own = _Selection(
            statistic_for(estimate), *portion.select(estimate.variables, estimate.where, [*within, *estimate.by])
        )
        return self._with_line(own, estimate, portion, within) if estimate.line_estimate else own

    def _with_line(
        self, own: "_Selection", estimate: Estimate, whole: WeightedRecords, within: Sequence[str]
    ) -> "_Selection":
        """Give each record the line that its domain's estimate makes. The line is never one state's own."""
        name, design, text = estimate.line_estimate or "", whole.design, estimate.line_with(_LINE) or ""
        source, columns = self._selected(self.estimates[name], whole, []), [*within, *estimate.by]
        measured = source.all_measured(design, self.level(name))
        figures, by = self._judge(name, measured, design), [column.upper() for column in self.estimates[name].by]
        kept = tuple(own.keys.columns[list(map(str.upper, columns)).index(column)] for column in by)
        at = positions(source.keys, Keys(kept, own.keys.count))[own.cells.index]
        table, z = whole.table(expression.uses(estimate.variables[1])).take(own.cells.rows), figures.estimate[at]
        step = 1e-6 * np.where(z != 0, np.abs(z), 1)
        line, higher, lower = (
            evaluate(text, table.append_column(_LINE.upper(), pa.array(z + shift))) for shift in (0, step, -step)
        )
        has_line = ~np.isnan(line)
        assert isinstance(own.statistic, OfTotals)
        return _Selection(
            AgainstEstimatedLine(own.statistic, estimate.alpha, measured, figures),
            Domains(own.cells.rows[has_line], own.cells.index[has_line], own.cells.count),
            own.keys,
            [values[has_line] for values in (own.variables[0], line, (higher - lower) / (2 * step), 1.0 * at)],
        )

    def _association(self, estimate: Estimate, portion: WeightedRecords, within: Sequence[str]) -> Result:
        columns = [*within, *estimate.by]
        cells, crossed, _ = portion.select([], estimate.where, [*columns, *(estimate.association or [])])
        keys, domain = crossed.grouped(range(len(columns)))
        first, second = (column.index[cells.index] for column in crossed.columns[-2:])
        cells = Domains(cells.rows, domain[cells.index], keys.count)
        return Result(keys, association.association(first, second, cells, portion.design))

    def _combined(self, name: str, operands: Sequence[tuple[Measured, Integers]], design: SampleDesign) -> Measured:
        if not self.estimates[name].operands:
            return operands[0][0]
        first, second = (contrast.Operand(own, self._judge(name, own, design), at) for own, at in operands)
        return getattr(contrast, self.estimates[name].kind)(first, second, design)

    def _judge(self, name: str, measured: Measured, design: SampleDesign) -> Figures:
        return judge(measured, design, self.level(name), self._rescales)


class _Selection(NamedTuple):
    """A statistic, and the records of which it is taken."""

    statistic: Statistic
    cells: Domains
    keys: Keys
    variables: list[Floats]

    def measured(
        self, design: SampleDesign, keys: Keys, at: Integers, level: float
    ) -> Iterator[tuple[Measured, Integers]]:
        """For each block of a result's domains: its figures, and the one that each domain takes."""
        cells, step = self.cells, design.cells_at_once
        if len(self.keys.columns) == len(keys.columns):
            for block, records in Domains(cells.rows, at[cells.index], keys.count).blocks(step):
                values = [variable[records] for variable in self.variables]
                yield self.statistic.measure(values, block, design, level), np.arange(block.count)
        else:  # it has no `by`, so many domains share a figure
            measured = self.all_measured(design, level)
            yield from ((measured, at[first : first + step]) for first in range(0, max(keys.count, 1), step))

    def all_measured(self, design: SampleDesign, level: float) -> Measured:
        """Its figures in every domain, and then in an empty one that stands for any which it lacks."""
        return self.statistic.measure(self.variables, replace(self.cells, count=self.cells.count + 1), design, level)


def of_terms(domains: Integers, terms: int) -> Integers:
    """The positions of these domains' figures."""
    return (domains[:, None] * terms + np.arange(terms)).ravel()


def positions(keys: Keys, wanted: Keys) -> Integers:
    """Where each of the `wanted` domains stands among `keys`; one past their end if it is not there."""
    both, into = Keys.stacked([keys, wanted]).grouped()
    position = np.full(both.count, keys.count)
    position[into[: keys.count]] = np.arange(keys.count)
    return position[into[keys.count :]]


def _aligned(operands: Sequence[Keys], width: int) -> tuple[Keys, list[Integers]]:
    """Every domain that any operand has. For each operand of that `width`, where its own domains stand among them;
    for a narrower one, which of its domains each of them falls in.
    """
    wide = [own for own in operands if len(own.columns) == width]
    keys, place = Keys.stacked(wide).grouped()
    of_wide, places = iter(np.split(place, np.cumsum([own.count for own in wide]))), []
    for own in operands:
        is_wide = len(own.columns) == width
        places.append(next(of_wide) if is_wide else positions(own, Keys(keys.columns[: len(own.columns)], keys.count)))
    return keys, places


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The estimate {name}: {error}") from None
