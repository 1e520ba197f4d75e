"""All of one sample's tables: first each state's part of every one, and then each as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from deftly.config.report import Report
from deftly.design.sample_data import SampleData, State
from deftly.inference.policy import Policy
from deftly.numerics.arrays import Booleans, Integers
from deftly.tables.by_state import StateTable, Tabulator, whole_table
from deftly.tables.cells import TableCells
from deftly.tables.cells_file import cell_rows
from deftly.tables.derived import DerivedTable
from deftly.tables.estimator import TableEstimator
from deftly.tables.finishing import finish, item_records, lines_to_keep, structure_of, withhold
from deftly.tables.layout import TableLayout, lay_out, naming


class TablePart(NamedTuple):
    """What one state gives to one table, in one period and under one imputation."""

    table: str
    period: int
    imputation: int
    state: StateTable


class FinishedTable(NamedTuple):
    """A table's finished cells in each period, by its code. The code is empty if the sample has no periods."""

    name: str
    layout: TableLayout
    periods: dict[str, TableCells]
    kept: Booleans
    """Which lines of its outline it has."""
    item_records: list[Integers]
    """For each characteristic, the records of each item."""
    policy: Policy
    min_records: int

    def rows(self, sample: str) -> list[pa.Table]:
        """The table's rows of `tables/cells`, for each period."""
        outline = self.layout.outline
        return [
            cell_rows(sample, self.name, period, cells, outline, self.kept) for period, cells in self.periods.items()
        ]


class Tabulation:
    """One sample's tables. Laying them out, as this does at once, refuses any that is too large."""

    def __init__(self, data: SampleData, level: float) -> None:
        self.data, self.sample = data, data.sample
        self.estimators = {name: TableEstimator(layout, data.sample, level) for name, layout in lay_out(data).items()}

    def of_state(self, state: State) -> Iterator[TablePart]:
        """One state's parts, for a sample that has neither periods nor imputations."""
        return self._parts(self.data, state, list(self.estimators))

    def of_all_states(self) -> Iterator[TablePart]:
        """Every state's parts in every period, under each imputation that can change them."""
        sample, every = self.sample, list(self.estimators)
        by_design = sample.varies(sample.design_uses())
        varying = [key for key, table in sample.tables.items() if by_design or sample.varies(sample.table_uses(table))]
        for period in range(len(self.data.periods)):
            with self.data.naming(period):
                for imputation, layer in enumerate(self.data.imputations(period, None if varying else iter(()))):
                    for state in layer.states():
                        yield from self._parts(layer, state, varying if imputation else every, period, imputation)

    def finished(self, name: str, parts: Iterable[TablePart], policy: Policy, limits: Report) -> FinishedTable:
        """A table, from its parts. `limits` say what is withheld."""
        estimator, data, sample = self.estimators[name], self.data, self.sample
        layout, states, periods = estimator.layout, defaultdict[int, dict[int, list[StateTable]]](dict), {}
        for part in parts:
            states[part.period].setdefault(part.imputation, []).append(part.state)
        with naming(name):
            derived = DerivedTable(estimator, data) if estimator.is_derived else None
        for period, code in derived.periods() if derived else enumerate(data.periods):
            with data.naming(period), naming(name):
                if derived:
                    cells = derived.cells(period, states[period][0])
                else:
                    layers = enumerate(data.imputations(period, sample.table_uses(layout.table)))
                    cells = TableCells.over_imputations(
                        [whole_table(estimator, states[period][m], x) for m, x in layers]
                    )
            periods[code * bool(sample.period)] = (
                cells,
                structure_of(cells, layout.outline, list(states[period].values())),
            )
        records = item_records(layout.outline, [structure for _, structure in periods.values()])
        kept = lines_to_keep(layout, sample, records)
        finished = {
            code: finish(
                withhold(cells, structure, layout, sample, limits), layout, sample, kept, policy, limits.min_records
            )
            for code, (cells, structure) in periods.items()
        }
        return FinishedTable(name, layout, finished, kept, records, policy, limits.min_records)

    def _parts(
        self, layer: SampleData, state: State, tables: Sequence[str], period: int = 0, imputation: int = 0
    ) -> Iterator[TablePart]:
        tabulator = Tabulator(self.sample, state.code, layer.of_state(state))
        for table in tables if tabulator.records else ():
            with naming(table):
                part = tabulator.of_state(self.estimators[table])
            yield TablePart(table, period, imputation, part)
