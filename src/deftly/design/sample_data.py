"""A sample's records, seen state by state. Totals add up, so states are done apart and the nation is their sum."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample, columns_of
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import Coded, coded
from deftly.data.records.expressions import evaluate, holds
from deftly.data.records.stored import Records, as_stored
from deftly.design import guards
from deftly.design.variance.build import build_design
from deftly.design.variance.supplied import Supplied
from deftly.design.variance.weighted import is_weighted_apart
from deftly.errors import InputError
from deftly.estimation.domains import Domains, Keys, cells_by
from deftly.estimation.sample_design import SampleDesign
from deftly.numerics.allocator import give_back
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import rows_by, stable_order
from deftly.numerics.threads import in_order
from deftly.schema import expression
from deftly.schema.section import Uses
from deftly.words.codes import ALL

T = TypeVar("T")
R = TypeVar("R")
MAX_DOMAINS = 5_000_000
RECORDS_AT_ONCE = 1_500_000
"""Another state is begun on a thread only while those under way have fewer records than this."""


@dataclass(frozen=True)
class State:
    """One state's records, and their positions among the nation's."""

    code: str
    records: Records
    rows: Integers | range


class _Reordered:
    """Records in another order. Each column is put in that order once, when it is first selected."""

    def __init__(self, records: "Records | _Reordered", order: Integers) -> None:
        self._records, self._order, self._columns = records, order, dict[str, pa.ChunkedArray]()

    def select(self, names: Sequence[str]) -> pa.Table:
        for name in set(names) - self._columns.keys():
            self._columns[name] = taken(self._records.select([name])[0], self._order)
        return pa.table({name: self._columns[name] for name in names})


class WeightedRecords:
    """Some records under a design: a state's, or all. `rows` are their positions in the design, if it has others."""

    def __init__(self, records: Records | _Reordered, design: SampleDesign, rows: Integers | None = None) -> None:
        self.records, self.design, self.rows = records, design, rows
        self.weights = design.weights if rows is None else design.weights[rows]
        self._coded: dict[str, Coded] = {}
        self._chosen: tuple[tuple[str | None, ...], Booleans, list[Floats]] | None = None

    def select(
        self, variables: Sequence[str], where: str | None, by: Sequence[str]
    ) -> tuple[Domains, Keys, list[Floats]]:
        """The cells that the columns `by` make, and the value of each of the `variables` for their records.

        A record counts if it has a weight, meets `where`, and has a value of every variable and column.
        """
        if (chosen := self._chosen) is None or chosen[0] != (*variables, where):  # estimates often differ only in `by`
            chosen = self._chosen = (*variables, where), *self._choose(variables, where)
        _, inside, values = chosen
        cells, keys = cells_by(list(map(self.coded, by)), inside)
        check_domains(keys, by)
        values = [own if len(own) == len(cells.rows) else own[cells.rows] for own in values]
        return self.placed(cells), keys, values

    def _choose(self, variables: Sequence[str], where: str | None) -> tuple[Booleans, list[Floats]]:
        table = self.table(use for text in (*variables, where) if text for use in expression.uses(text))
        values = [np.broadcast_to(evaluate(text, table), len(self.weights)) for text in variables]
        inside = self.weights != 0
        for variable in values:
            inside &= ~np.isnan(variable)
        return inside & holds(where, table) if where else inside, values

    def placed(self, cells: Domains) -> Domains:
        """Cells of these records, as cells of the design's."""
        return cells if self.rows is None else Domains(self.rows[cells.rows], cells.index, cells.count)

    def coded(self, name: str) -> Coded:
        """A column as codes."""
        if name not in self._coded:
            self._coded[name] = coded(self.records.select([name.upper()]), name)
        return self._coded[name]

    def table(self, uses: Uses) -> pa.Table:
        """The columns that are so used. With none, a table that only has the right length."""
        names = list(columns_of(uses))
        return self.records.select(names) if names else pa.table({"": pa.nulls(len(self.weights))})


class SampleData:
    """All of a sample's records under one design, which is built when it is first needed."""

    def __init__(
        self,
        sample: Sample,
        seed: int,
        records: Records,
        states: Sequence[State] | None = None,
        weighted: Callable[[str | None], Sequence[Path]] = lambda state: (),
    ) -> None:
        """`states` may be left out of records that are in memory. Stored ones lie state after state.

        `weighted` gives the folders that hold the weighting of a state, or of all, if its stage has done it.
        """
        self.sample, self.seed, self._records, self._states = sample, seed, records, states
        self._weighted, self._summaries = weighted, dict[str, guards.Summary]()
        self._noted: dict[str | None, list[Caution]] = {}

    def under(self, design: Design) -> "SampleData":
        """The same records under another design."""
        return SampleData(self.sample.model_copy(update={"design": design}), self.seed, self.records, self._states)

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
        records, states = self.records, [(state.records, len(state.rows)) for state in self._states or []]
        if sum(count for _, count in states) > RECORDS_AT_ONCE:
            give_back()
        return self._portion_of(None, records, states)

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

    def portion(self, state: State) -> WeightedRecords:
        """One state's records, under its own design or its part of the nation's."""
        if self.is_apart:
            return self._by_area(self._portion_of(state.code, state.records, [(state.records, len(state.rows))]))
        rows = np.arange(state.rows.start, state.rows.stop) if isinstance(state.rows, range) else state.rows
        return WeightedRecords(state.records, self.whole.design, rows)

    def over_states(self, work: Callable[[WeightedRecords], T], gather: Callable[[Iterator[T]], R]) -> R:
        """`gather` what `work` makes of each state. States are worked on side by side, and gathered in order."""
        if not self.is_apart:
            _ = self.whole  # built before the threads ask for it

        def do(state: State) -> T:
            self.summary(state)
            return work(self.portion(state))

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
        if self.sample.is_weighted() and not self._noted:
            with suppress(InputError):  # it is raised again by whatever needs the design
                self.over_states(lambda portion: None, list)
        return [*guards.judge(self.sample, map(self.summary, self.states())), *self._of_weighting()]

    def _of_weighting(self) -> list[Caution]:
        return list(dict.fromkeys(own for code in sorted(self._noted, key=str) for own in self._noted[code]))

    def design_of_sums(self, controls: bool) -> SampleDesign:
        """The design that gives the errors of summed tallies. `controls` is whether any state's design does."""
        if not self.is_apart:
            return self.whole.design
        design = Supplied(np.zeros(0), [], self.sample.design)
        design.controls = controls
        return design

    def _by_area(self, portion: WeightedRecords) -> WeightedRecords:
        """The same records in order of area, so that the cells which are being added to stay in the cache."""
        if not (self.sample.area and isinstance(portion.design, Supplied)):
            return portion
        order = stable_order(portion.coded(self.sample.area).index)
        portion.design.reorder(order)
        return WeightedRecords(_Reordered(portion.records, order), portion.design)

    def _portion_of(self, code: str | None, records: Records, states: Sequence[tuple[Records, int]]) -> WeightedRecords:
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


def check_domains(keys: Keys, by: Sequence[str]) -> None:
    """Refuse more domains than can be held."""
    if keys.count > MAX_DOMAINS:
        raise InputError(
            f"The codes of {', '.join(dict.fromkeys(by))} make over {MAX_DOMAINS:,} domains. "
            "Name fewer columns in `by`, or group their values in a `derived` column."
        )
