"""One state's area estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deftly.config.sample import Sample, columns_of
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import Coded, numbers
from deftly.data.records.items import Items, classify
from deftly.data.records.stored import Records
from deftly.design.assign.assignment import Assignment
from deftly.design.sample_data import SampleData, State
from deftly.design.variance.build import build_design
from deftly.design.variance.supplied import Supplied
from deftly.design.weight.classes import units_of
from deftly.design.weight.final_areas import reweighted
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.variance import ROUNDING
from deftly.generalize.areas.area_cells import AreaCells, rests_on_shares
from deftly.generalize.areas.by_groups import GroupCounter
from deftly.generalize.areas.counts import ItemCounter, ItemCounts
from deftly.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class WholeDesign:
    """A design that holds one state's records, and their positions in it."""

    design: SampleDesign
    rows: Integers


def is_local(sample: Sample) -> bool:
    """Whether an area's variance can be found from that area's records alone, as they stand in the file."""
    return sample.design.is_local and not sample.is_weighted()


def whole_design(data: SampleData, state: State) -> WholeDesign | None:
    """The design that a state's area estimates need, if its own records will not do."""
    if is_local(data.sample):
        return None
    records = data.of_state(state)
    return WholeDesign(records.design, np.arange(len(state.rows)) if records.rows is None else records.rows)


class StateEstimator:
    """Estimates a state's characteristics one after another. `whole` is needed unless the sample `is_local`.

    `assignment`, `areas` and `weights` are the final ones, after any weighting, and are in one order.
    """

    def __init__(
        self,
        sample: Sample,
        records: Records,
        assignment: Assignment,
        whole: WholeDesign | None,
        factors_from: str = "shares",
        seed: int = 0,
    ) -> None:
        self._shares = rests_on_shares(sample.design, factors_from)
        self._sample, self._records, self._whole, self._seed = sample, records, whole, seed
        if whole is None:
            assert not sample.is_weighted()
            weights = numbers(records.select([sample.weight.upper()]), sample.weight)
        else:
            weights = whole.design.weights[whole.rows]
            ids = records.select([name.upper() for name in {sample.weight, sample.state, sample.unit} if name])
            assignment = reweighted(assignment, weights, units_of(ids, sample), sample)
        self.assignment, self.areas, self.weights = assignment, assignment.areas, weights[assignment.rows]
        self._is_in_groups = whole is None and sample.design.has_groups

    def characteristics(self) -> Iterator[tuple[str, AreaCells]]:
        """Each characteristic's cells."""
        in_order = np.array_equal(self.assignment.rows, np.arange(len(self.weights)))
        rows = slice(len(self.weights)) if in_order else self.assignment.rows.astype(np.intp)
        for name, characteristic in self._sample.characteristics.items():
            items = classify(self._records.select(self._sample.columns_for(characteristic)), name, characteristic, rows)
            layers = [self._counter.count(layer) for layer in items.layers]
            counts = layers[0] if len(layers) == 1 else ItemCounts(*map(np.concatenate, zip(*layers, strict=True)))
            yield name, self._cells(items, counts)

    @cached_property
    def size_se(self) -> Floats:
        """The standard error of each area's sum of weights, and then of the state's."""
        everyone = Coded(np.zeros(len(self.weights), np.int8), [""])
        cells = self._cells(Items([everyone]), self._counter.count(everyone))
        if isinstance(self._counter, GroupCounter) and self._sample.design.method == "ratio_random_groups":
            return np.append(cells.se + _root(self._counter.size_variance, self.areas.weight), cells.state_se)
        return np.append(cells.se, cells.state_se)

    def design_of(self, positions: Integers) -> tuple[SampleDesign, Integers]:
        """A design that holds the whole areas at these positions of the assignment, and their rows in it."""
        if not self._is_in_groups:
            return self._design.design, self._design.rows[positions]
        rows, place = np.unique(self.assignment.rows[positions], return_inverse=True)
        records = taken(self._records.select(list(columns_of(self._sample.design_uses()))), rows)
        return build_design(records, self._sample, self._sample.design, self._seed), place

    @cached_property
    def _design(self) -> WholeDesign:
        """The design, and the rows in it of the assignment's records."""
        if self._whole:
            return WholeDesign(self._whole.design, self._whole.rows[self.assignment.rows])
        weights = numbers(self._records.select([self._sample.weight.upper()]), self._sample.weight)
        design = Supplied(weights, [(self._records, len(weights))], self._sample.design)
        design.reorder(self.assignment.rows)
        return WholeDesign(design, np.arange(len(self.weights)))

    @cached_property
    def _counter(self) -> ItemCounter | GroupCounter:
        if self._is_in_groups:
            return GroupCounter(self._sample, self.assignment, self.weights)
        return ItemCounter(self._design.design, self._design.rows, self.assignment.area, self.areas.size)

    @cached_property
    def _waived(self) -> Integers:
        """Areas whose only variance was waived by `certainty`. They have none to give, which is not a variance of 0."""
        if self._is_in_groups or self._sample.design.single_cluster != "certainty":
            return np.arange(0)
        design, rows = self._design.design, self._design.rows
        any_values = design.totals(
            Domains(rows, self.assignment.area, len(self.areas.size)), np.sqrt(rows[:, None] + 2.0)
        )
        return np.flatnonzero(design.variances(any_values.parts[0]) < ROUNDING)

    def _cells(self, items: Items, counts: ItemCounts) -> AreaCells:
        estimate, in_state = counts.estimate, counts.estimate.sum(axis=1)
        se = factor_se = _root(counts.variance, estimate)
        state_se = state_factor_se = _root(counts.state_variance, in_state)
        if self._shares:
            state_factor_se = _root(counts.state_share_variance, in_state)
        if self._shares and counts.share_variance is not counts.variance:
            factor_se = _root(counts.share_variance, estimate)
            factor_se[(factor_se == 0) & (se > 0)] = np.nan  # as when the whole area lies in one cluster
        se[:, self._waived] = factor_se[:, self._waived] = np.nan
        base = self.areas.weight if self._shares else self.areas.size
        controls = not self._is_in_groups and self._design.design.controls
        return AreaCells(
            items.codes, counts.records, estimate, se, factor_se, base, state_se, state_factor_se, items, controls
        )


def _root(variance: Floats, estimate: Floats) -> Floats:
    se = np.sqrt(variance)
    se *= ~(se <= ROUNDING * np.abs(estimate))
    return se
