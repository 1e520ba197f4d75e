"""All of one sample's tables: first each state's share of every one, and then each as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa

from deftly.config.report import Report
from deftly.design.by_layers import ByLayers
from deftly.design.sample_data import SampleData, State
from deftly.numerics.arrays import Booleans, Integers
from deftly.tables.by_state import StateTable, Tabulator
from deftly.tables.cells_file import cell_rows
from deftly.tables.laying_out import lay_out, naming
from deftly.tables.making import Made, Period, item_records, lines_to_keep, make
from deftly.tables.measuring import Measurer


class Share(NamedTuple):
    """What one state gives to one table, in one period and under one imputation."""

    table: str
    period: int
    imputation: int
    state: StateTable


class Whole(NamedTuple):
    """A table in each period, by its code. The code is empty if the sample has no periods."""

    periods: dict[str, Made]
    kept: Booleans
    """Which lines of its outline it has."""
    item_records: list[Integers]
    """For each characteristic, the records of each item."""


class Tabulation:
    """Laying the tables out, as this does at once, refuses any that is too large."""

    def __init__(self, name: str, layers: ByLayers, level: float) -> None:
        self.name, self.layers, self.sample = name, layers, layers.sample
        rescales = self.sample.design.empty_replicates == "rescale"
        self.measurers = {key: Measurer(layout, level, rescales) for key, layout in lay_out(layers).items()}

    def of_state(self, state: State) -> Iterator[Share]:
        """One state's shares, for a sample that has neither periods nor imputations."""
        return self._shares(self.layers.stacked, state, list(self.measurers))

    def of_all_states(self) -> Iterator[Share]:
        """Every state's shares in every period, under each imputation that can change them."""
        sample, every = self.sample, list(self.measurers)
        by_design = sample.varies(sample.design_uses())
        varying = [key for key, table in sample.tables.items() if by_design or sample.varies(sample.table_uses(table))]
        for period in range(len(self.layers.periods)):
            with self.layers.naming(period):
                for imputation, nation in enumerate(self.layers.nations(period, None if varying else iter(()))):
                    for state in nation.states():
                        yield from self._shares(nation, state, varying if imputation else every, period, imputation)

    def whole(self, table: str, shares: Iterable[Share], report: Report) -> Whole:
        """A table, from its shares. `report` says what is withheld."""
        measurer, states, periods = self.measurers[table], defaultdict(list), {}
        for share in shares:
            states[share.period, share.imputation].append(share.state)
        for period, code in enumerate(self.layers.periods):
            with self.layers.naming(period), naming(table):
                nations = self.layers.nations(period, self.sample.table_uses(measurer.layout.table))
                each = [(nation, states[period, imputation]) for imputation, nation in enumerate(nations)]
                periods[code if self.sample.period else ""] = Period.of(measurer, each)
        records = item_records(measurer.layout.outline, list(periods.values()))
        kept = lines_to_keep(measurer.layout, self.sample, records)
        made = {code: make(measurer, own, kept, self.sample, report) for code, own in periods.items()}
        return Whole(made, kept, records)

    def cells(self, table: str, whole: Whole) -> list[pa.Table]:
        """A table's rows of `tables/cells`, for each period."""
        outline = self.measurers[table].layout.outline
        return [cell_rows(self.name, table, code, made, outline, whole.kept) for code, made in whole.periods.items()]

    def cells_of(self, table: str, report: Report) -> pa.Table:
        """The same rows, straight from the records."""
        shares = (share for share in self.of_all_states() if share.table == table)
        return pa.concat_tables(self.cells(table, self.whole(table, shares, report)))

    def _shares(
        self, nation: SampleData, state: State, tables: Sequence[str], period: int = 0, imputation: int = 0
    ) -> Iterator[Share]:
        tabulator = Tabulator(self.sample, state.code, nation.portion(state))
        for table in tables if tabulator.records else ():
            with naming(table):
                share = tabulator.of_state(self.measurers[table])
            yield Share(table, period, imputation, share)
