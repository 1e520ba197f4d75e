"""Sorting records into the items of a characteristic."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.characteristic import MAX_ITEMS, Characteristic
from deftly.data.records.columns import Coded, coded, index_type, numbers, only_occurring
from deftly.data.records.expressions import holds
from deftly.errors import InputError
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed, first_rows
from deftly.words.codes import CROSS, interval_codes

USUAL_ITEMS = 1_000


@dataclass(frozen=True)
class Items:
    """A characteristic's items. They lie in layers, and a record is in at most one item of each."""

    layers: list[Coded]

    @property
    def codes(self) -> list[str]:
        """The items of all layers, in order."""
        return [code for layer in self.layers for code in layer.codes]

    def memberships(self, span: slice = slice(None)) -> tuple[Integers, Integers]:
        """Each pair of a record in `span`, counting from its start, and an item that it is in."""
        index = np.column_stack([layer.index[span] for layer in self.layers])
        offsets = np.cumsum([0, *(len(layer.codes) for layer in self.layers[:-1])])
        inside = index >= 0
        return np.repeat(np.arange(len(index)), inside.sum(axis=1)), (index + offsets)[inside]


def classify(records: pa.Table, name: str, characteristic: Characteristic, rows: Integers | slice) -> Items:
    """The items of the records at `rows`. A variable's items are the codes that those records have."""
    if characteristic.items:
        layers = [
            Coded(holds(text, records).astype(np.int8) - 1, [item]) for item, text in characteristic.items.items()
        ]
    elif characteristic.breaks:
        layers = [_cut(records, characteristic.variable[0], characteristic.breaks)]
    else:
        layers = [_cross([coded(records, variable) for variable in characteristic.variable], name)]
    if characteristic.universe:
        inside = holds(characteristic.universe, records)
        layers = [Coded(np.where(inside, layer.index, -1), layer.codes) for layer in layers]
    layers = [Coded(layer.index[rows], layer.codes) for layer in layers]
    if characteristic.variable and not characteristic.breaks:
        layers = [only_occurring(layers[0])]
        if _is_too_fine(layers[0].codes, characteristic.max_items):
            raise _too_many(name, len(layers[0].codes))
    return Items(layers)


def _cut(records: pa.Table, variable: str, breaks: list[float]) -> Coded:
    values = numbers(records, variable)
    index = np.searchsorted(breaks, values, side="right").astype(index_type(len(breaks) + 1))
    index[np.isnan(values)] = -1
    return Coded(index, interval_codes(breaks))


def _cross(variables: list[Coded], name: str) -> Coded:
    if len(variables) == 1:
        return variables[0]
    complete = np.flatnonzero(np.all([variable.index >= 0 for variable in variables], axis=0))
    index = np.full(len(variables[0].index), -1, np.int32)
    index[complete] = crossed(*(variable.index[complete] for variable in variables))
    firsts = complete[first_rows(index[complete])]
    if len(firsts) > 10 * MAX_ITEMS:
        raise _too_many(name, len(firsts))
    return Coded(index, [CROSS.join(v.codes[v.index[row]] for v in variables) for row in firsts])


def _is_too_fine(codes: list[str], max_items: int | None) -> bool:
    """Whether there are too many codes, or they look like amounts: many fractions, or round sums of all sizes."""
    if max_items or not 100 < len(codes) <= USUAL_ITEMS:
        return len(codes) > (max_items or USUAL_ITEMS)
    try:
        values = np.array(codes, float)
    except ValueError:
        return False
    are_sums = np.mean(values % 10 == 0) > 0.9 and values.max() >= 100_000 and values.min() < 1_000
    return bool(are_sums or np.mean(values % 1 != 0) > 0.5)


def _too_many(name: str, count: int) -> InputError:
    return InputError(
        f"The characteristic {name} would have {count:,} items, one for each value, so its variable looks "
        "continuous. Cut it into intervals with `breaks`, such as [10000, 25000, 50000]. If they really "
        "are codes, set `max_items`."
    )
