"""Putting records in the lines of a table. Each is in one leaf or none, so that parts add to their total."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from deftly.config.characteristic import Characteristic
from deftly.config.sample import Sample, columns_of
from deftly.config.tables import Table
from deftly.data.records.columns import Coded, index_type
from deftly.data.records.expressions import evaluate, holds
from deftly.data.records.items import classify
from deftly.design.weighted_records import WeightedRecords
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.schema import expression
from deftly.tables.outline import Outline
from deftly.words.codes import canonical

OTHER = "(other)"
"""The item of the records that meet none of a characteristic's conditions."""
NO_ITEM, SEVERAL_ITEMS = -1, -2


def items_of(records: pa.Table, name: str, characteristic: Characteristic, rows: Integers | slice) -> Coded:
    """The item of each record at `rows`. One with a missing value, or outside the universe, has `NO_ITEM`."""
    if not characteristic.items:
        return classify(records, name, characteristic, rows).layers[0]
    codes = [*characteristic.items, OTHER]
    item, is_known = np.full(records.num_rows, NO_ITEM, index_type(len(codes))), np.zeros(records.num_rows, bool)
    for position, condition in enumerate(characteristic.items.values()):
        value = evaluate(condition, records)
        is_known |= ~np.isnan(value)
        met = np.abs(value) > 0
        item[met] = np.where(item[met] == NO_ITEM, position, SEVERAL_ITEMS)
    item[is_known & (item == NO_ITEM)] = codes.index(OTHER)
    if characteristic.universe:
        item[~holds(characteristic.universe, records)] = NO_ITEM
    return Coded(item[rows], codes)


def renumbered(column: Coded, codes: Sequence[str]) -> Integers:
    """Each record's position among other `codes`. A negative one stays as it is, and an absent code gives −1."""
    if column.codes == codes:
        return column.index
    position = {canonical(code): place for place, code in enumerate(codes)}
    lookup = [*(position.get(canonical(code), NO_ITEM) for code in column.codes), SEVERAL_ITEMS, NO_ITEM]
    return np.array(lookup, index_type(len(codes)))[column.index]


class LineClassifier:
    """Puts some records in the lines of any number of tables, classifying them by each characteristic once."""

    def __init__(self, sample: Sample, records: WeightedRecords) -> None:
        self._sample, self._records, self._items = sample, records, dict[str, Integers]()

    def classify(self, table: Table, outline: Outline) -> tuple[Integers, Integers, list[Floats]]:
        """The records that are in a table, the leaf of each, and its values of the variables that are measured."""
        inside, values = self._records.choose(table.estimate.variables, table.conditions)
        leaf = np.zeros(len(inside), index_type(outline.leaves))
        for name, codes in outline.items.items():
            item = self._item(name, codes)
            inside = inside & (item != NO_ITEM)
            leaf = leaf * len(codes) + item
        for name, codes in outline.items.items():
            may_overlap = self._sample.characteristics[name].items
            if may_overlap and (count := np.count_nonzero(inside & (self._item(name, codes) == SEVERAL_ITEMS))):
                raise InputError(
                    f"the items of {name} overlap in at least {count:,} records, so its lines would not add to their "
                    "total. Make their conditions exclusive, or give each item a table of its own."
                )
        if inside.all():
            return np.arange(len(inside)), leaf, values
        return np.flatnonzero(inside), leaf[inside], [variable[inside] for variable in values]

    def left_out(self, inside: Integers, outline: Outline) -> Iterator[tuple[Integers, Integers]]:
        """At each depth, the weighted records that are not `inside` a table but have a line's items, and that line."""
        is_out = self._records.weights != 0
        is_out[inside] = False
        rows, leaves = np.flatnonzero(is_out), outline.leaves
        yield rows, (first_leaf := np.zeros(len(rows), int))
        for depth, (name, codes) in enumerate(outline.items.items(), 1):
            item, leaves = self._item(name, codes)[rows], leaves // len(codes)
            rows, first_leaf = rows[item >= 0], (first_leaf + item.astype(int) * leaves)[item >= 0]
            yield rows, outline.above[first_leaf, depth]

    def _item(self, name: str, codes: Sequence[str]) -> Integers:
        if name not in self._items:
            characteristic = self._sample.characteristics[name]
            records, weighted = self._records.table(characteristic.uses()), np.flatnonzero(self._records.weights)
            self._items[name] = np.full(records.num_rows, NO_ITEM, index_type(len(codes)))
            self._items[name][weighted] = renumbered(items_of(records, name, characteristic, weighted), codes)
        return self._items[name]


def may_be_ruled_out(table: Table, characteristic: Characteristic) -> bool:
    """Whether a universe reads a characteristic's own column, as one of adults does with age. Its empty items are
    then taken as impossible, and not as zeros.
    """
    line_columns = columns_of(characteristic.model_copy(update={"universe": None}).uses())
    universes = filter(None, [*table.conditions, characteristic.universe])
    return any(name.upper() in line_columns for text in universes for name, _ in expression.uses(text))
