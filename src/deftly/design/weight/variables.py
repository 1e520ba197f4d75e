"""The variables of a calibration, with their controls: a margin's items and the amounts, in each place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.characteristic import Characteristic
from deftly.config.weighting import Merge
from deftly.data.records.columns import Coded
from deftly.data.records.expressions import evaluate
from deftly.data.records.items import classify
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.calibration_areas import CalibrationAreas
from deftly.design.weight.classes import Class
from deftly.design.weight.control_table import Totals
from deftly.design.weight.methods.merging import Order, merge_items
from deftly.errors import InputError, did_you_mean
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import first_rows, sums
from deftly.schema.expression import is_condition
from deftly.words.codes import canonical, sort_key


@dataclass(frozen=True)
class Variable:
    """An amount, or one item of a margin, or several merged, in one place."""

    place: Class
    name: str
    items: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} {' + '.join(self.items)}" if self.items else f'"{self.name}"'


@dataclass(frozen=True)
class Variables:
    """The variables of one margin or amount. A cell has a value in at most one of them."""

    each: list[Variable]
    index: Integers
    """Each cell's variable, or −1."""
    values: Floats
    controls: Floats
    item: Integers | None = None
    """Where items were merged: each cell's item in its place, as a position in `item_controls`."""
    item_controls: Floats | None = None

    def unsampled(self) -> Floats:
        """For each variable, the controls of the items in it that have no record."""
        if self.item is None or self.item_controls is None:
            return np.zeros(len(self.each))
        items, first = np.unique(self.item[self.index >= 0], return_index=True)
        return self.controls - sums(self.index[self.index >= 0][first], self.item_controls[items])

    def unmerging(self, weights: Floats) -> Floats:
        """What each cell's calibrated weight must be multiplied by for its item to meet its own control.

        The control of an item that has no records goes to that of its set which is nearest to its own.
        """
        factors, inside = np.ones(len(weights)), self.index >= 0
        if self.item is None or self.item_controls is None:
            return factors
        items, first, item = np.unique(self.item[inside], return_index=True, return_inverse=True)
        variable, weight, wanted = self.index[inside][first], sums(item, weights[inside]), self.item_controls[items]
        order = np.lexsort([np.abs(weight - wanted), variable])
        nearest = order[first_rows(variable[order])]
        wanted[nearest] += self.unsampled()
        factors[inside] = np.where(weight > 0, wanted / np.where(weight > 0, weight, 1), 1)[item]
        return factors


def items_of(records: pa.Table, name: str, margin: Characteristic) -> Coded:
    """The item of a margin that each record is in; one past the last for a record that is in several."""
    items = classify(records, name, margin, slice(None))
    if len(items.layers) == 1:
        return items.layers[0]
    record, item = items.memberships()
    index = np.full(records.num_rows, -1)
    index[record] = np.where(np.bincount(record)[record] > 1, len(items.codes), item)
    return Coded(index, items.codes)


def amount_variables(
    cells: AdjustmentCells, text: str, places: CalibrationAreas, totals: Totals | None, file: str
) -> Variables:
    """An expression in each place. With no `totals`, its controls are what the weights now give."""
    values, index = evaluate(text, cells.records), places.classes.index
    each = [Variable(place, text) for place in places.classes.each]
    if (missing := np.isnan(values)).any() and not is_condition(text):
        raise InputError(
            f"in {each[index[missing.argmax()]].place}, the amount {text} is missing "
            f"({cells.counts[missing].sum():,} such records in all). "
            f"Impute it, or write fill({text}, 0) if a blank means none."
        )
    values = np.nan_to_num(values)
    if totals is None:
        return Variables(each, index, values, sums(index, values * cells.base[:, 0] * cells.factors[:, 0]))
    controls = _summed(totals, places, [""])[:, 0]
    for number in np.flatnonzero(np.isnan(controls))[:1]:
        raise InputError(f"{file}: in {each[number].place}, {text} has no control. Add its row, with no `item`.")
    for number in np.flatnonzero((sums(index, values != 0) == 0) & (controls != 0))[:1]:
        raise InputError(
            f"in {each[number].place}, {each[number]} has a control of {controls[number]:,.10g}, but it is 0 for "
            "every record. Check the expression against the codes in the data, or remove that control."
        )
    sizes, above, below = (sums(index, amounts) for amounts in (np.ones(len(index)), values > 0, values < 0))
    for number in np.flatnonzero((below == 0) & ((controls < 0) | ((controls == 0) & (above == sizes))))[:1]:
        raise InputError(
            f"in {each[number].place}, {each[number]} has a control of {controls[number]:,.10g}, which no positive "
            "weights can give. Correct the control."
        )
    return Variables(each, index, values, controls)


def margin_variables(
    cells: AdjustmentCells,
    name: str,
    margin: Characteristic,
    places: CalibrationAreas,
    totals: Totals | None,
    file: str,
    merge: Merge | None,
    strictness: Floats,
) -> Variables:
    """A margin's items in each place. `strictness` multiplies the `min_records` of each cell's place."""
    items, place = items_of(cells.records, name, margin), places.classes.index
    if (items.index == len(items.codes)).any():
        raise InputError(f"the items of {name} overlap, so it cannot be a margin. Use one whose items do not.")
    spelled = {canonical(code): code for code in items.codes}
    listed = {code for where, of_place in (totals or {}).items() if where in places.of_place for code in of_place}
    keys = [*spelled, *sorted(listed - spelled.keys(), key=sort_key)]
    codes, shape, inside = [spelled.get(key, key) for key in keys], (len(places.classes), len(keys)), items.index >= 0
    slot = (place * len(keys) + items.index)[inside]
    records, weight = (
        sums(slot, amounts[inside], shape[0] * shape[1]).reshape(shape)
        for amounts in (cells.counts, cells.base[:, 0] * cells.factors[:, 0])
    )
    controls = weight if totals is None else np.nan_to_num(_summed(totals, places, keys))
    present = (records > 0) | (controls != 0)
    if merge:
        least = np.zeros(shape[0])
        least[place] = merge.min_records * strictness
        default = keys if margin.breaks or margin.items else sorted(keys, key=sort_key)
        order = _order(merge.order.get(name, default), keys, name, complete=default)
        sets = [
            _merged(order, *in_place, merge.ratio)
            for in_place in zip(records, weight, controls, present, least, strict=True)
        ]
    else:
        sets = [[[item] for item in np.flatnonzero(is_present).tolist()] for is_present in present]

    each, variable = list[Variable](), np.full(shape, -1)
    for number, of_place in enumerate(sets):
        for members in of_place:
            variable[number, members] = len(each)
            each.append(Variable(places.classes.each[number], name, tuple(codes[item] for item in members)))
    item_controls = controls.ravel()
    found, controls = (sums(variable[present], amounts[present], len(each)) for amounts in (records, controls))
    for number in np.flatnonzero((found > 0) & (controls <= 0) & (totals is not None))[:1]:
        raise InputError(
            f"{file}: in {each[number].place}, {each[number]} has records but no control above 0. Add its row."
        )
    for number in np.flatnonzero(found == 0)[:1]:
        raise InputError(
            f"{file}: in {each[number].place}, {each[number]} has a control but no records. "
            "Merge it with another item, as a `weighting` step does under `merge`."
        )
    index = np.full(len(place), -1)
    index[inside] = variable.ravel()[slot]
    if all(len(one.items) == 1 for one in each):
        return Variables(each, index, np.ones(len(index)), controls)
    return Variables(each, index, np.ones(len(index)), controls, place * len(keys) + items.index, item_controls)


def _summed(totals: Totals, places: CalibrationAreas, keys: Sequence[str]) -> Floats:
    """The controls of each item in each place, or NaN where there is none."""
    column = {key: number for number, key in enumerate(keys)}
    found: dict[tuple[int, int], float] = {}
    for where, items in totals.items():
        if (place := places.of_place.get(where)) is not None:
            for key in items.keys() & column.keys():
                found[place, column[key]] = found.get((place, column[key]), 0) + items[key]
    summed = np.full((len(places.classes), len(keys)), np.nan)
    if found:
        summed[tuple(np.transpose(list(found)))] = list(found.values())
    return summed


def _order(stated: list[Any], keys: list[str], name: str, complete: list[str]) -> Order:
    """A stated order as positions in `keys`. It may name items that do not occur, but must leave out none that does."""
    position, used = {key: number for number, key in enumerate(keys)}, set()

    def positions(entries: list[Any]) -> Order:
        nested: list[int | Order] = []
        for entry in entries:
            if isinstance(entry, list):
                nested.append(positions(entry))
            else:
                used.add(key := canonical(str(entry)))
                nested += [position[key]] if key in position else []
        return nested

    order = positions(stated)
    for key in [key for key in complete if key not in used][:1]:
        hint = did_you_mean(key, used - position.keys()).replace("Did you mean", "Is it written")
        raise InputError(f"`merge.order` leaves out the item {key} of {name}.{hint} List every item.")
    return order


def _merged(
    order: Order,
    records: Floats,
    weight: Floats,
    controls: Floats,
    present: np.ndarray,
    least: float,
    ratio: list[float],
) -> list[list[int]]:
    """One place's sets of items. An item with neither records nor a control is in none."""
    figures = np.column_stack([records, weight, controls]).tolist()

    def is_fit(items: list[int]) -> bool:
        count, weighted, control = map(sum, zip(*(figures[item] for item in items), strict=True))
        # One sampled item that stood in for unsampled ones would seem controlled, and have the wrong total.
        if len(items) > 1 and sum(figures[item][0] > 0 for item in items) < 2:
            return False
        return bool(count >= least and ratio[0] * weighted <= control <= ratio[1] * weighted and control > 0)

    def occurring(entries: Order) -> Order:
        kept = (entry for entry in entries if not isinstance(entry, int) or present[entry])
        return [entry if isinstance(entry, int) else occurring(entry) for entry in kept]

    return merge_items(occurring(order), is_fit)
