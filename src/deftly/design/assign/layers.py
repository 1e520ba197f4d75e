"""Records that hold several periods or imputations, seen one layer at a time.

A layer is one period's records under one imputation: a whole sample of one population, which the rest of the chain
treats as it would any other. Whatever is made only once, such as the design factors, is made from `LayerIndex.last`.
"""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from deftly.config.layering import KEPT_GROUP
from deftly.config.sample import Sample, columns_of
from deftly.data.records.columns import Coded, coded, numbers, only_occurring
from deftly.data.records.expressions import evaluate
from deftly.data.records.stored import Records, StoredRecords
from deftly.design.assign.rotation import kept_groups
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Integers
from deftly.numerics.ordering import crossed, rows_by
from deftly.schema import expression
from deftly.words.codes import ALL, canonical

MAX_PERIODS = 1000
_FEW_PERIODS, _MOST_KEPT_BYTES = 6, 1 << 29


class LayerIndex:
    """Which records are in which period and imputation. `periods` are codes in order, or only `all`."""

    def __init__(self, sample: Sample, seed: int, records: Records) -> None:
        self.sample, self._seed, self.records, self._groups = sample, seed, records, dict[int, Integers]()
        self._kept: dict[str, pa.ChunkedArray] = {}
        self._kept_bytes = [0]  # which the indexes of its states share
        self.periods = self._ordered(self._codes(sample.period))
        self.implicates = self._codes(sample.implicate)
        self.imputations = max([len(self.implicates), *map(len, sample.imputations.values())])
        if sample.implicate:
            self._check_implicates()

    def within(self, records: Records) -> "LayerIndex":
        """The index of one state's records. Some of its layers may be empty."""
        part = copy.copy(self)
        for cached in ("_table", "_rows", "_has_weight"):
            vars(part).pop(cached, None)
        part.records, part._groups, part._kept = records, {}, {}
        return part

    def layer(self, period: int, imputation: int = 0) -> "Layer":
        """The records of a period under an imputation, each given by its position."""
        return Layer(self, period, imputation)

    @property
    def last(self) -> "Layer":
        """The last period, under the first imputation."""
        return self.layer(len(self.periods) - 1)

    def rows(self, period: int, imputation: int) -> Integers:
        """Where a layer's records stand among all."""
        implicate = self.implicates[imputation if self.sample.implicate else 0]
        return self._rows.get((canonical(self.periods[period]), canonical(implicate)), np.arange(0))

    def weighted_rows(self, period: int, imputation: int = 0) -> Integers:
        """The rows of a layer's records that have a weight."""
        rows = self.rows(period, imputation)
        return rows[self._has_weight[rows]]

    def groups(self, imputation: int) -> Integers:
        """Each record's random group."""
        sample, stack = self.sample, imputation if self.sample.implicate else 0
        if stack not in self._groups:
            names = (sample.weight, sample.state, sample.area, sample.unit, *sample.design.order)
            records = self.records.select(sorted({name.upper() for name in names if name}))
            periods = [self.weighted_rows(period, stack) for period in range(len(self.periods))]
            self._groups[stack] = kept_groups(records, sample, self._seed, periods)
        return self._groups[stack]

    @cached_property
    def _table(self) -> pa.Table:
        names = (self.sample.weight, self.sample.period, self.sample.implicate)
        return self.records.select(sorted({name.upper() for name in names if name}))

    @cached_property
    def _rows(self) -> dict[tuple[str, str], Integers]:
        """The rows of each period and implicate, by their canonical codes."""
        everyone = Coded(np.zeros(self._table.num_rows, np.int8), [ALL])
        first, second = (
            coded(self._table, name) if name else everyone for name in (self.sample.period, self.sample.implicate)
        )
        placed = np.flatnonzero((first.index >= 0) & (second.index >= 0))
        layers = (placed[rows] for rows in rows_by(crossed(first.index[placed], second.index[placed])) if len(rows))
        return {
            (canonical(first.codes[first.index[rows[0]]]), canonical(second.codes[second.index[rows[0]]])): rows
            for rows in layers
        }

    @cached_property
    def _has_weight(self) -> Booleans:
        return numbers(self._table, self.sample.weight) != 0

    def columns(self, names: Sequence[str]) -> pa.Table:
        """Some columns of every layer. With many periods they are kept, if they fit, so as not to be read for each."""
        found = {name: self._kept[name] for name in names if name in self._kept}
        if wanted := [name for name in names if name not in found]:
            read = self.records.select(wanted)
            if len(self.periods) > _FEW_PERIODS and self._kept_bytes[0] + read.nbytes <= _MOST_KEPT_BYTES:
                read = read.combine_chunks()
                self._kept |= dict(zip(wanted, read.columns, strict=True))
                self._kept_bytes[0] += read.nbytes
            found |= dict(zip(wanted, read.columns, strict=True))
        return pa.table(found)

    def _codes(self, name: str | None) -> list[str]:
        """Those of the records that have a weight."""
        if not name:
            return [ALL]
        column, has_weight = coded(self._table, name), self._has_weight
        if not has_weight.any():
            raise InputError(f"No record has a {self.sample.weight} above 0. Check that it is the right weight.")
        if blank := int((column.index[has_weight] < 0).sum()):
            raise InputError(
                f"{name} is missing in {blank:,} of the records that have a weight, so they belong to no sample. "
                "Correct the file, or leave them out with `keep`."
            )
        codes = only_occurring(Coded(column.index[has_weight], column.codes)).codes
        if len(codes) > MAX_PERIODS:
            raise InputError(
                f"{name} has {len(codes):,} codes, and each would be a sample of its own. The limit is "
                f"{MAX_PERIODS:,}. Check that it is the right column."
            )
        return codes

    def _ordered(self, codes: list[str]) -> list[str]:
        if not self.sample.periods:
            return codes
        rank = {canonical(code): place for place, code in enumerate(self.sample.periods)}
        for code in codes:
            if canonical(code) not in rank:
                raise InputError(f"{self.sample.period} has the code {code}, which `periods` does not list. Add it.")
        return sorted(codes, key=lambda code: rank[canonical(code)])

    def _check_implicates(self) -> None:
        name, has_weight = self.sample.implicate, self._has_weight
        if self.imputations < 2:
            raise InputError(
                f"{name} is {self.implicates[0]} in every record, but Rubin's rules need two completed files or more. "
                "Stack the others, or remove `implicate`."
            )
        for period, code in enumerate(self.periods):
            rows = [self.rows(period, imputation) for imputation in range(self.imputations)]
            sizes = [len(row) * has_weight[row].any() for row in rows]
            if min(sizes) < max(sizes):
                few, many = np.argmin(sizes), np.argmax(sizes)
                place = f" in {self.sample.period} {code}" if self.sample.period else ""
                raise InputError(
                    f"{name} {self.implicates[few]} has {sizes[few]:,} records{place}, and {name} "
                    f"{self.implicates[many]} has {sizes[many]:,}. Each implicate must be the whole sample, completed. "
                    "Check that the file is whole and that `implicate` names the right column."
                )


class Layer(StoredRecords):
    """One layer's records, read a few columns at a time. It has every column that the sample's settings name."""

    def __init__(self, layers: LayerIndex, period: int, imputation: int) -> None:
        self._layers, self._period, self._imputation = layers, period, imputation

    @cached_property
    def rows(self) -> Integers:
        """Their positions among all the records."""
        return self._layers.rows(self._period, self._imputation)

    def select(self, columns: Sequence[str]) -> pa.Table:
        """The named columns of the layer's records."""
        sample = self._layers.sample
        sources = {
            name.upper(): imputation[self._imputation].upper() for name, imputation in sample.imputations.items()
        }
        derived = {name.upper(): text for name, text in sample.derived.items() if name.upper() in sample.imputed}
        wanted = set(columns)
        for name in reversed(derived):
            wanted |= columns_of(expression.uses(derived[name])).keys() if name in wanted else set()
        plain = sorted(wanted - derived.keys() - {KEPT_GROUP})
        stored = self._layers.columns(sorted({sources.get(name, name) for name in plain}))
        if len(self.rows) < stored.num_rows:
            stored = stored.take(self.rows)
        table = pa.table({"": pa.nulls(len(self.rows))} | {name: stored[sources.get(name, name)] for name in plain})
        for name in filter(wanted.__contains__, derived):
            values = np.array(evaluate(derived[name], table))
            table = table.append_column(name, pa.array(values, mask=np.isnan(values)))
        if KEPT_GROUP in wanted:
            table = table.append_column(KEPT_GROUP, pa.array(self._layers.groups(self._imputation)[self.rows]))
        return table.select(list(columns))

    def table(self) -> pa.Table:
        """Every column that the sample reads."""
        return self.select(list(columns_of(self._layers.sample.uses())))


def last_layer(records: pa.Table, sample: Sample, seed: int) -> pa.Table:
    """Of a whole sample's records in memory, those that stand for one population."""
    return LayerIndex(sample, seed, records).last.table() if sample.is_layered else records
