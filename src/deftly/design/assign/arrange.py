"""Putting the records that have a weight in order of area and, within an area, of unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import Coded, coded, column, numbers, spell
from deftly.data.records.identifiers import identifier_keys
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, ranks, run_starts, stable_order
from deftly.words.codes import ALL


@dataclass(frozen=True)
class Arrangement:
    """The order of the records. `rows` points into them, `weights` and `area` follow it, and the starts lie in it."""

    rows: Integers
    weights: Floats
    area: Integers
    unit_starts: Integers
    area_starts: Integers
    places: list[tuple[str, str]]
    """The state and code of each area."""

    @property
    def unit_sizes(self) -> Integers:
        """The number of records in each unit."""
        return np.diff(self.unit_starts, append=len(self.rows))

    @property
    def unit_area(self) -> Integers:
        """The area of each unit."""
        return self.area[self.unit_starts]

    def by_record(self, values: np.ndarray, count: int, rest: float) -> np.ndarray:
        """A value for each unit, as one for each of `count` records; `rest` for those with no weight."""
        spread = np.full(count, rest, values.dtype)
        spread[self.rows] = np.repeat(values, self.unit_sizes)
        return spread


def arrange(records: pa.Table, sample: Sample, order: Sequence[str] = ()) -> Arrangement:
    """Sort by state and area, and then units by the `order` columns, their id and their place in the file."""
    weights = numbers(records, sample.weight)
    weighted = np.flatnonzero(weights)
    if len(weighted) < len(weights):
        columns = {name.upper() for name in (sample.state, sample.area, sample.unit, *order) if name}
        records, weights = taken(records.select([sample.weight.upper(), *columns]), weighted), weights[weighted]
    states, areas = places(records, sample.state), places(records, sample.area)
    area = areas.index if len(states.codes) == 1 else crossed(states.index, areas.index)

    identity: Integers = np.arange(len(weights))
    key = identity
    if sample.unit:
        identity, key = identifier_keys(records, sample.unit, area)
    keys = [area, *(_smallest_in_unit(records, name, area, identity) for name in order), key]
    if sample.unit and not np.array_equal(weights, np.rint(weights)):
        keys.append(ranks(weights))  # so that sums round alike however the rows were shuffled
    rows = stable_order(*keys)
    area = area[rows]
    unit_starts = np.flatnonzero(run_starts(area, identity[rows]))
    area_starts = np.flatnonzero(run_starts(area))
    if sample.unit and sample.area:
        _check_units_are_whole(records, sample, rows[unit_starts], states, areas, identity)
    named = [(states.codes[states.index[row]], areas.codes[areas.index[row]]) for row in rows[area_starts]]
    return Arrangement(weighted[rows], weights[rows], area, unit_starts, area_starts, named)


def places(records: pa.Table, name: str | None) -> Coded:
    """The states or the areas; a single one, `all`, where no column is configured."""
    return coded(records, name) if name else Coded(np.zeros(records.num_rows, np.int8), [ALL])


def place_name(state: str, area: str) -> str:
    """An area as a message names it."""
    parts = [f"{word} {code}" for word, code in (("area", area), ("state", state)) if code != ALL]
    return " of ".join(parts) or "the sample"


def _smallest_in_unit(records: pa.Table, name: str, area: Integers, identity: Integers) -> Integers:
    try:
        values = ranks(numbers(records, name))
    except InputError:
        codes = coded(records, name)
        values = np.where(codes.index < 0, len(codes.codes), codes.index.astype(np.intp))
    unit = crossed(area, identity)
    smallest = np.full(len(unit), len(unit))
    np.minimum.at(smallest, unit, values)
    return smallest[unit]


def _check_units_are_whole(
    records: pa.Table, sample: Sample, firsts: Integers, states: Coded, areas: Coded, identity: Integers
) -> None:
    firsts = firsts[stable_order(states.index[firsts], identity[firsts])]
    repeats = np.flatnonzero(~run_starts(states.index[firsts], identity[firsts]))
    if len(repeats):
        one, other = firsts[repeats[0] - 1], firsts[repeats[0]]
        unit = spell(column(records, sample.unit or "")[int(one)].as_py())
        state = f" of state {states.codes[states.index[one]]}" if sample.state else ""
        more = f" ({len(repeats):,} such units)" if len(repeats) > 1 else ""
        raise InputError(
            f"The unit {sample.unit} {unit} is in two areas{state}: {sample.area} "
            f"{areas.codes[areas.index[one]]} and {areas.codes[areas.index[other]]}{more}.\n"
            "A unit must lie in one area. Correct the file or, if ids start again in each area, make a "
            "`derived` column that is unique in the state."
        )
