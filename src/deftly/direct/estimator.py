"""Configured estimates, made from one state's records or from all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from deftly.config.estimates import Estimate
from deftly.config.sample import Sample
from deftly.data.records.columns import Coded
from deftly.data.records.expressions import evaluate
from deftly.data.records.keys import Keys
from deftly.design.weighted_records import WeightedRecords
from deftly.direct import contrast
from deftly.direct.estimated_line import AgainstEstimatedLine
from deftly.errors import InputError, prefixed
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, from_scores
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.statistic import OfTotals, Statistic
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Floats, Integers
from deftly.schema import expression
from deftly.schema.section import Uses

MAX_DOMAINS = 5_000_000
Classifier = Callable[[WeightedRecords], Coded]
"""Gives the codes of a column that no file has, such as the line of a table."""
_LINE = "_the_estimate_"


class Estimator:
    """Makes a sample's estimates, or any others, by name. Their figures are not yet finished.

    Every estimate is also divided by any `classifiers`, before its own `by`. A method's `within` comes before both.
    """

    def __init__(
        self,
        sample: Sample,
        level: float,
        estimates: Mapping[str, Estimate] | None = None,
        classifiers: Mapping[str, Classifier] | None = None,
    ) -> None:
        self.estimates, self.classifiers = sample.estimates if estimates is None else estimates, classifiers or {}
        self._level, self._rescales = level, sample.design.empty_replicates == "rescale"

    def level(self, name: str) -> float:
        """The level of an estimate's interval."""
        return self.estimates[name].level or self._level

    def quantity(self, name: str) -> Quantity:
        """What an estimate's figures measure."""
        return self.estimates[name].quantity(self.estimates)

    def terms(self, name: str) -> Sequence[str]:
        """The names of the figures in each domain."""
        return self.estimates[name].terms(self.estimates)

    def followed(self, name: str) -> str:
        """The estimate that a change or an average comes down to; otherwise the estimate itself."""
        estimate = self.estimates[name]
        return self.followed(estimate.operands[0]) if estimate.is_over_periods else name

    def operands(self, name: str) -> list[Estimate]:
        """The estimates that are compared, or else the estimate itself."""
        name = self.followed(name)
        return [self.estimates[operand] for operand in self.estimates[name].operands or [name]]

    def by(self, name: str) -> list[str]:
        """The columns that make an estimate's domains."""
        return [*self.classifiers, *max((operand.by for operand in self.operands(name)), key=len)]

    def uses(self, name: str) -> Uses:
        """The columns that an estimate reads, itself or through others."""
        for estimate in (self.estimates[name], *self.estimates[name].sources(self.estimates).values()):
            yield from estimate.uses()

    def adds_up(self, name: str) -> bool:
        """Whether the estimate is a function of totals, so that the nation's follows from the states' tallies."""
        return not self.estimates[name].references and isinstance(self.estimates[name].statistic, OfTotals)

    def needs_nation(self, name: str) -> bool:
        """Whether even a state's figure rests on every record, as one against the nation's poverty line does."""
        return any(operand.line_estimate for operand in self.operands(name))

    def coded(self, records: WeightedRecords, columns: Sequence[str]) -> list[Coded]:
        """The codes of some columns, which may be classifiers."""
        return [
            self.classifiers[name](records) if name in self.classifiers else records.coded(name) for name in columns
        ]

    def tally(self, name: str, records: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Tally] | None:
        """The tally of an estimate that adds up; None if it has too many domains to be held."""
        with prefixed(f"The estimate {name}: "):
            statistic, domains, keys, variables = self._select(
                self.estimates[name], records, [*within, *self.classifiers]
            )
            if domains.count > records.design.domains_at_once:
                return None
            assert isinstance(statistic, OfTotals)
            return keys, Tally.of(records.design, domains, statistic.values(variables))

    def of_tally(self, name: str, keys: Keys, tally: Tally, design: SampleDesign) -> Estimates:
        """The estimate in each domain of its tally."""
        statistic = self.estimates[name].statistic
        assert isinstance(statistic, OfTotals)
        return replace(self._with_errors(name, statistic.of_tally(tally, design), design), keys=keys)

    def of_records(self, name: str, records: WeightedRecords, within: Sequence[str]) -> Estimates:
        """Any estimate, straight from the records, a block of domains at a time."""
        with prefixed(f"The estimate {name}: "):
            keys, blocks = self.measured(name, records, within)
            return replace(Estimates.stacked([self._with_errors(name, x, records.design) for x in blocks]), keys=keys)

    def measured(self, name: str, records: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Iterator[Measured]]:
        """The keys of an estimate's figures, and how those vary with the sample, a block of domains at a time."""
        design, level, estimate = records.design, self.level(name), self.estimates[name]
        selected = [self._with_line(operand, records, [*within, *self.classifiers]) for operand in self.operands(name)]
        keys, positions = _aligned([chosen.keys for chosen in selected], len(within) + len(self.by(name)))
        streams = [chosen.measured(design, keys, at, level) for chosen, at in zip(selected, positions, strict=True)]

        def combined(*blocks: tuple[Measured, Integers]) -> Measured:
            if not estimate.operands:
                return blocks[0][0]
            first, second = (
                contrast.Operand(measured, self._with_errors(operand, measured, design), at)
                for operand, (measured, at) in zip(estimate.operands, blocks, strict=True)
            )
            return getattr(contrast, estimate.kind)(first, second, design)

        return keys.with_terms(self.terms(name)), map(combined, *streams)

    def of_weights(self, function: Callable[[Floats], Any], design: SampleDesign) -> Estimates:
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
        return Estimates.of(measured, Quantity("function"), design, self._rescales)

    def _select(self, estimate: Estimate, records: WeightedRecords, within: Sequence[str]) -> "_Selection":
        columns = [*within, *estimate.by]
        conditions = [estimate.where] if estimate.where else []
        domains, keys, variables = records.select(estimate.statistic, conditions, self.coded(records, columns))
        check_domains(keys, columns)
        return _Selection(estimate.statistic, domains, keys, variables)

    def _with_line(self, estimate: Estimate, records: WeightedRecords, within: Sequence[str]) -> "_Selection":
        """An estimate's records. If its poverty line is estimated, each has the line that its domain's estimate makes.

        Such a line is never one state's own.
        """
        chosen, name = self._select(estimate, records, within), estimate.line_estimate
        if name is None:
            return chosen
        source, columns = self._select(self.estimates[name], records, []), [*map(str.upper, [*within, *estimate.by])]
        measured = source.all_measured(records.design, self.level(name))
        figures = self._with_errors(name, measured, records.design)
        at = source.keys.positions(chosen.keys.only(columns.index(by.upper()) for by in self.estimates[name].by))
        domains, z = chosen.domains, figures.estimate[at[chosen.domains.index]]
        table = records.table(expression.uses(estimate.variables[1])).take(domains.rows)
        step = 1e-6 * np.where(z != 0, np.abs(z), 1)
        line, higher, lower = (
            evaluate(estimate.line_with(_LINE) or "", table.append_column(_LINE.upper(), pa.array(z + shift)))
            for shift in (0, step, -step)
        )
        has_line = ~np.isnan(line)
        values = (chosen.variables[0], line, (higher - lower) / (2 * step), 1.0 * at[domains.index])
        return _Selection(
            AgainstEstimatedLine(chosen.statistic, measured, figures),
            Domains(domains.rows[has_line], domains.index[has_line], domains.count),
            chosen.keys,
            [column[has_line] for column in values],
        )

    def _with_errors(self, name: str, measured: Measured, design: SampleDesign) -> Estimates:
        figures = Estimates.of(measured, self.quantity(name), design, self._rescales)
        if not figures.quantity.adds_up:
            return figures
        return replace(figures, strata_df=design.structure.strata_df(measured.cluster_counts))


class _Selection(NamedTuple):
    """A statistic, and the records of which it is taken."""

    statistic: Statistic
    domains: Domains
    keys: Keys
    variables: list[Floats]

    def measured(
        self, design: SampleDesign, keys: Keys, at: Integers, level: float
    ) -> Iterator[tuple[Measured, Integers]]:
        """For each block of a result's domains: its figures, and the one that each domain takes."""
        domains, step = self.domains, design.domains_at_once
        if len(self.keys.columns) == len(keys.columns):
            for block, records in Domains(domains.rows, at[domains.index], keys.count).blocks(step):
                values = [variable[records] for variable in self.variables]
                yield self.statistic.measure(values, block, design, level), np.arange(block.count)
        else:  # it has no `by`, so many domains share a figure
            measured = self.all_measured(design, level)
            yield from ((measured, at[first : first + step]) for first in range(0, max(keys.count, 1), step))

    def all_measured(self, design: SampleDesign, level: float) -> Measured:
        """The statistic in every domain, and then in an empty one that stands for any which it lacks."""
        return self.statistic.measure(
            self.variables, replace(self.domains, count=self.domains.count + 1), design, level
        )


def check_domains(keys: Keys, by: Sequence[str]) -> None:
    """Refuse more domains than can be held."""
    if keys.count > MAX_DOMAINS:
        raise InputError(
            f"The codes of {', '.join(dict.fromkeys(by))} make over {MAX_DOMAINS:,} domains. "
            "Name fewer columns in `by`, or group their values in a `derived` column."
        )


def _aligned(operands: Sequence[Keys], width: int) -> tuple[Keys, list[Integers]]:
    """Every domain that any operand has. For each operand of that `width`, where its own domains stand among them;
    for a narrower one, which of its domains each of them falls in.
    """
    wide = [operand for operand in operands if len(operand.columns) == width]
    keys, place = Keys.stacked(wide).grouped()
    of_wide, places = iter(np.split(place, np.cumsum([operand.count for operand in wide]))), []
    for operand in operands:
        is_wide = len(operand.columns) == width
        places.append(next(of_wide) if is_wide else operand.positions(keys.only(range(len(operand.columns)))))
    return keys, places
