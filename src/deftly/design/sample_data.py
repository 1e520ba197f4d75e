"""A sample's records, seen state by state. Totals add up, so states are done apart and the nation is their sum."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample, columns_of
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import coded
from deftly.data.records.stored import Records, as_stored
from deftly.design import guards
from deftly.design.assign.layers import LayerIndex
from deftly.design.layer_cautions import of_layers
from deftly.design.variance.build import build_design
from deftly.design.variance.supplied import Supplied
from deftly.design.variance.weighted import is_weighted_apart
from deftly.design.weighted_records import ReorderedRecords, WeightedRecords
from deftly.errors import InputError, prefixed
from deftly.estimation.sample_design import SampleDesign
from deftly.numerics.allocator import give_back
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import rows_by, stable_order
from deftly.numerics.threads import in_order
from deftly.schema.section import Uses
from deftly.words.codes import ALL

T = TypeVar("T")
R = TypeVar("R")
RECORDS_AT_ONCE = 1_500_000
"""Another state is begun on a thread only while those under way have fewer records than this."""


@dataclass(frozen=True)
class State:
    """One state's records, and their positions among the nation's."""

    code: str
    records: Records
    rows: Integers | range


class SampleData:
    """All of a sample's records, by state, period and imputation. Their design is built when it is first needed.

    Records that hold several periods or imputations are *stacked*, and no design may be built on them. Each of their
    `layer`s is a `SampleData` of its own. Any other sample is its own single layer.
    """

    def __init__(
        self,
        sample: Sample,
        seed: int,
        records: Records,
        states: Sequence[State] | None = None,
        weighted: Callable[[str | None], Sequence[Path]] = lambda state: (),
        is_a_layer: bool = False,
    ) -> None:
        """`states` may be left out of records that are in memory. Stored ones lie state after state.

        `weighted` gives the folders that hold the weighting of a state, or of all, if its stage has done it.
        """
        self.sample, self.seed, self._records, self._states = sample, seed, records, states
        self.is_stacked = sample.is_layered and not is_a_layer
        self._weighted, self._summaries = weighted, dict[str, guards.Summary]()
        self._noted: dict[str | None, list[Caution]] = {}
        self._same_design: SampleData | None = None

    @cached_property
    def layer_index(self) -> LayerIndex:
        """Which records are in which layer."""
        return LayerIndex(self.sample, self.seed, self.records)

    @property
    def periods(self) -> list[str]:
        """Their codes, in order; only `all` if the sample has none."""
        return self.layer_index.periods if self.sample.period else [ALL]

    @cached_property
    def last(self) -> "SampleData":
        """The last period under the first imputation, from which all that is made only once is made."""
        return self._layer(len(self.periods) - 1, 0) if self.is_stacked else self

    def layer(self, period: int, imputation: int = 0, first: "SampleData | None" = None) -> "SampleData":
        """A period under an imputation, by their positions. It shares the design of the `first`, if that will do."""
        if (period, imputation) == (len(self.periods) - 1, 0):
            return self.last
        layer = self._layer(period, imputation)
        layer._same_design = None if self.sample.varies(self.sample.design_uses()) else first
        return layer

    def imputations(self, period: int, uses: Uses | None = None) -> Iterator["SampleData"]:
        """A period under each imputation; under the first alone if what has these `uses` cannot differ."""
        yield (first := self.layer(period))
        sample = self.sample
        if self.is_stacked and (uses is None or sample.varies(uses) or sample.varies(sample.design_uses())):
            yield from (self.layer(period, number, first) for number in range(1, self.layer_index.imputations))

    def naming(self, period: int) -> AbstractContextManager[None]:
        """Name the period in an error."""
        return prefixed(self._prefix(period))

    def under(self, design: Design) -> "SampleData":
        """The same records under another design."""
        return SampleData(
            self.sample.model_copy(update={"design": design}),
            self.seed,
            self.records,
            self._states,
            is_a_layer=not self.is_stacked,
        )

    @property
    def records(self) -> Records:
        """Every record."""
        return self._records

    @property
    def is_apart(self) -> bool:
        """Whether each state's design can be built from its own records, so that the nation's is never held."""
        return is_weighted_apart(self.sample)

    @cached_property
    def whole(self) -> WeightedRecords:
        """Every record, under the design of them all."""
        if self._same_design:
            return WeightedRecords(self.records, self._same_design.whole.design)
        records, states = self.records, [(state.records, len(state.rows)) for state in self._states or []]
        if sum(count for _, count in states) > RECORDS_AT_ONCE:
            give_back()
        return self._under_design(None, records, states)

    def states(self) -> Iterator[State]:
        """The states that have records."""
        if self._states is not None:
            yield from self._states
            return
        assert isinstance(self.records, pa.Table)
        states = coded(self.records, self.sample.state) if self.sample.state else None
        if states is None or len(states.codes) == 1:
            yield State(states.codes[0] if states else ALL, self.records, range(self.records.num_rows))
            return
        # Arrow would join a column's chunks again for every state that takes rows from it.
        joined = cache(self.records.combine_chunks)
        for code, rows in zip(states.codes, rows_by(states.index), strict=True):
            is_run = rows[-1] - rows[0] + 1 == len(rows)
            yield State(code, self.records.slice(rows[0], len(rows)) if is_run else taken(joined(), rows), rows)

    def of_state(self, state: State) -> WeightedRecords:
        """One state's records, under its own design or its part of the nation's."""
        if self.is_apart:
            return self._by_area(self._under_design(state.code, state.records, [(state.records, len(state.rows))]))
        rows = np.arange(state.rows.start, state.rows.stop) if isinstance(state.rows, range) else state.rows
        return WeightedRecords(state.records, self.whole.design, rows)

    def over_states(
        self, work: Callable[[WeightedRecords], T], gather: Callable[[Iterator[T]], R], for_guards: bool = True
    ) -> R:
        """`gather` what `work` makes of each state. States are worked on side by side, and gathered in order.

        `for_guards` takes each state's `summary` in the same reading.
        """
        if not self.is_apart:
            _ = self.whole  # built before the threads ask for it

        def do(state: State) -> T:
            if for_guards:
                self.summary(state)
            return work(self.of_state(state))

        return gather(in_order(do, self.states(), lambda state: len(state.rows) / RECORDS_AT_ONCE))

    def summary(self, state: State) -> guards.Summary:
        """What the guards need to know of a state. It is kept, so that they cost no second reading."""
        if state.code not in self._summaries:
            names, supplied = guards.columns(self.sample), set(map(str.upper, self.sample.design.replicate_columns))
            records = state.records.select([name for name in names if name not in supplied] or names)
            if wide := [name for name in names if name not in records.column_names]:
                columns = [*records.columns, *as_stored(state.records, wide).columns]
                records = pa.table(columns, [*records.column_names, *wide])
            self._summaries[state.code] = guards.summarize(self.sample, records)
        return self._summaries[state.code]

    def cautions(self) -> list[Caution]:
        """What the guards find when they hold the design against the records, and what the weighting noticed."""
        if self.is_stacked:
            return self._of_each_period()
        if self.sample.is_weighted() and not self._noted:
            with suppress(InputError):  # it is raised again by whatever needs the design
                self.over_states(lambda records: None, list)
        return [*guards.judge(self.sample, map(self.summary, self.states())), *self._of_weighting()]

    def _of_each_period(self) -> list[Caution]:
        """Each kind of caution once, from the latest period that has it; and what the layers themselves call for."""
        found: list[Caution] = []
        for period in reversed(range(len(self.periods))):
            named, prefix = {caution.name for caution in found}, self._prefix(period) * (period < len(self.periods) - 1)
            with self.naming(period):
                new = [caution for caution in self.layer(period).cautions() if caution.name not in named]
            found += [replace(caution, text=prefix + caution.text) for caution in new]
        return [*found, *of_layers(self.layer_index)]

    def _prefix(self, period: int) -> str:
        return f"In {self.sample.period} {self.periods[period]}: " if self.sample.period else ""

    def _layer(self, period: int, imputation: int) -> "SampleData":
        layer = self.layer_index.layer(period, imputation)
        if isinstance(self.records, pa.Table):
            return SampleData(self.sample, self.seed, layer.table(), is_a_layer=True)
        states, first = [], 0
        for code, index in self._state_indexes.items():
            if count := len((records := index.layer(period, imputation)).rows):
                states.append(State(code, records, range(first, first := first + count)))
        return SampleData(self.sample, self.seed, layer, states, is_a_layer=True)

    @cached_property
    def _state_indexes(self) -> dict[str, LayerIndex]:
        return {state.code: self.layer_index.within(state.records) for state in self.states()}

    def _of_weighting(self) -> list[Caution]:
        return list(dict.fromkeys(caution for code in sorted(self._noted, key=str) for caution in self._noted[code]))

    def design_of_sums(self, controls: bool) -> SampleDesign:
        """The design that gives the errors of summed tallies. `controls` is whether any state's design does."""
        if not self.is_apart:
            return self.whole.design
        design = Supplied(np.zeros(0), [], self.sample.design)
        design.controls = controls
        return design

    def _by_area(self, state: WeightedRecords) -> WeightedRecords:
        """The same records in order of area, so that the cells which are being added to stay in the cache."""
        if not (self.sample.area and isinstance(state.design, Supplied)):
            return state
        order = stable_order(state.coded(self.sample.area).index)
        state.design.reorder(order)
        return WeightedRecords(ReorderedRecords(state.records, order), state.design)

    def _under_design(
        self, code: str | None, records: Records, states: Sequence[tuple[Records, int]]
    ) -> WeightedRecords:
        supplied = {name.upper() for name in self.sample.design.replicate_columns} if states else set()
        names = [
            name
            for name in columns_of(self.sample.design_uses())
            if name not in supplied - {self.sample.weight.upper()}
        ]
        design = build_design(
            records.select(names), self.sample, self.sample.design, self.seed, states, self._weighted(code)
        )
        self._noted[code] = getattr(design, "cautions", [])
        return WeightedRecords(records, design)
