"""Records under their design, and the domains that are chosen from among them."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from deftly.config.sample import columns_of
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import Coded, coded
from deftly.data.records.expressions import evaluate, holds
from deftly.data.records.keys import Keys, combinations
from deftly.data.records.stored import Records
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.schema import expression
from deftly.schema.section import Uses


class ReorderedRecords:
    """Records in another order. Each column is put in that order once, when it is first selected."""

    def __init__(self, records: "Records | ReorderedRecords", order: Integers) -> None:
        self._records, self._order, self._columns = records, order, dict[str, pa.ChunkedArray]()

    def select(self, names: Sequence[str]) -> pa.Table:
        for name in set(names) - self._columns.keys():
            self._columns[name] = taken(self._records.select([name])[0], self._order)
        return pa.table({name: self._columns[name] for name in names})


class WeightedRecords:
    """A state's records, or all, under a design. `rows` are their positions in the design, if it holds others too."""

    def __init__(self, records: Records | ReorderedRecords, design: SampleDesign, rows: Integers | None = None) -> None:
        self.records, self.design, self.rows = records, design, rows
        self.weights = design.weights if rows is None else design.weights[rows]
        self._coded: dict[str, Coded] = {}
        self._chosen: tuple[list[Sequence[str]], Booleans, list[Floats]] | None = None

    def choose(self, variables: Sequence[str], conditions: Sequence[str]) -> tuple[Booleans, list[Floats]]:
        """Whether each record has a weight, meets the conditions and has a value of every variable; and the values."""
        if (chosen := self._chosen) is None or chosen[0] != [
            variables,
            conditions,
        ]:  # estimates often differ only in `by`
            table = self.table(use for text in (*variables, *conditions) for use in expression.uses(text))
            values = [np.broadcast_to(evaluate(text, table), len(self.weights)) for text in variables]
            inside = self.weights != 0
            for variable in values:
                inside &= ~np.isnan(variable)
            for condition in conditions:
                inside &= holds(condition, table)
            chosen = self._chosen = [variables, conditions], inside, values
        return chosen[1:]

    def select(
        self, statistic: Statistic | None, conditions: Sequence[str], by: Sequence[Coded]
    ) -> tuple[Domains, Keys, list[Floats]]:
        """The domains that some columns make of the chosen records, and the values that a statistic takes of them."""
        inside, values = self.choose(statistic.variables if statistic else [], conditions)
        for codes in map(self.coded, statistic.classifiers if statistic else []):
            inside, values = inside & (codes.index >= 0), [*values, codes.index.astype(float)]
        domains, keys = domains_by(by, inside)
        return self.placed(domains), keys, [x if len(x) == len(domains.rows) else x[domains.rows] for x in values]

    def placed(self, domains: Domains) -> Domains:
        """Domains of these records, as domains of the design's."""
        return domains if self.rows is None else Domains(self.rows[domains.rows], domains.index, domains.count)

    def coded(self, name: str) -> Coded:
        """A column as codes."""
        if name not in self._coded:
            self._coded[name] = coded(self.records.select([name.upper()]), name)
        return self._coded[name]

    def table(self, uses: Uses) -> pa.Table:
        """The columns that are so used. With none, a table that only has the right length."""
        names = list(columns_of(uses))
        return self.records.select(names) if names else pa.table({"": pa.nulls(len(self.weights))})


def domains_by(columns: Sequence[Coded], inside: Booleans) -> tuple[Domains, Keys]:
    """A domain for each combination of codes that occurs `inside`. With no columns there is one, even if empty."""
    for column in columns:
        if column.index.min(initial=0) < 0:
            inside = inside & (column.index >= 0)
    rows = np.arange(len(inside)) if inside.all() else np.flatnonzero(inside)
    if len(rows) < len(inside):
        columns = [Coded(column.index[rows], column.codes) for column in columns]
    keys, index = combinations(columns, len(rows))
    return Domains(rows, index, keys.count), keys
