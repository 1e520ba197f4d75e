"""The lines and levels of a sample's tables, found by a quick look at every state before any cell is made.

So every state has the same lines, and a table with too many cells is refused at once.
"""

from collections import defaultdict
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deftly.config.sample import Sample, columns_of
from deftly.config.tables import AREA, MAX_CELLS, MAX_LINES, STATE, Table, too_many_lines
from deftly.data.records.columns import Coded, coded, numbers, only_occurring
from deftly.data.records.stored import Records
from deftly.design.sample_data import SampleData
from deftly.errors import InputError, prefixed
from deftly.tables.classifying import OTHER, items_of
from deftly.tables.outline import Outline
from deftly.words.codes import ALL, CROSS, canonical, distinct, interval_codes, sort_key


class Level(NamedTuple):
    """A level of places. `all` and `state` have no column: every record of a state is in their one place."""

    name: str
    column: str | None
    crosses_states: bool


@dataclass(frozen=True)
class TableLayout:
    """All that is known of a table before its cells are."""

    table: Table
    outline: Outline
    levels: list[Level]
    """Those that cross states come first, and `all` and `state` before the levels within them."""
    cells: int
    """How many it has, in all states and periods."""


def lay_out(data: SampleData) -> dict[str, TableLayout]:
    """The layout of each of a sample's tables."""
    sample, layouts = data.sample, {}
    items, places = _look(data)
    for name, table in sample.tables.items():
        with naming(name):
            outline = Outline({line: _codes(sample, line, items[line]) for line in table.lines})
            if outline.count > MAX_LINES:
                raise InputError(f"{too_many_lines(outline.count)}.")
            levels = [_level(sample, table, name, places) for name in _level_names(sample, table)]
            count = sum(_count_places(level, places[level.column]) for level in levels)
            if count * outline.count > MAX_CELLS:
                raise InputError(
                    f"its {outline.count:,} lines in {count:,} places would make {count * outline.count:,} cells, and "
                    f"the limit is {MAX_CELLS:,}. Cross fewer characteristics, or remove a level from `places`."
                )
        levels.sort(key=lambda level: (not level.crosses_states, level.column is not None))
        layouts[name] = TableLayout(table, outline, levels, count * outline.count)
    return layouts


def naming(table: str) -> AbstractContextManager[None]:
    """Name the table in an error."""
    return prefixed(f"The table {table}: ")


_Places = dict[tuple[int, str], set[str]]
"""For each period and state, the canonical codes of its places."""


def _look(data: SampleData) -> tuple[dict[str, list[str]], dict[str | None, _Places]]:
    """The codes that weighted records have, of each characteristic and of each column of places."""
    sample, tables = data.sample, data.sample.tables.values()
    lines = {line: sample.characteristics[line] for table in tables for line in table.lines}
    columns = {_column(sample, level) for table in tables for level in _level_names(sample, table)} - {None}
    uses = [use for line in lines.values() if line.variable and not line.breaks for use in line.uses()]
    names = sorted({sample.weight.upper(), *columns_of(iter(uses)), *filter(None, columns)})
    items: dict[str, list[str]] = {line: [] for line in lines}
    places: dict[str | None, _Places] = defaultdict(dict)

    def look(where: tuple[int, str], stored: Records) -> None:
        records = stored.select(names)
        weights = numbers(records, sample.weight)
        rows = slice(None) if weights.all() else np.flatnonzero(weights)
        for line, characteristic in lines.items():
            items[line] += (
                items_of(records, line, characteristic, rows).codes
                if characteristic.variable and not characteristic.breaks
                else []
            )
        for column in [None, *columns] if weights.any() else ():
            found = coded(records, column) if column else Coded(np.zeros(records.num_rows, np.int8), [ALL])
            places[column][where] = set(map(canonical, only_occurring(Coded(found.index[rows], found.codes)).codes))

    for period in range(len(data.periods)):
        for layer in data.imputations(period, iter(uses)):
            for state in layer.states():
                look((period, canonical(state.code)), state.records)
    return items, places


def _codes(sample: Sample, name: str, found: list[str]) -> list[str]:
    """A characteristic's items: those that it defines or labels, and those that the data have."""
    characteristic = sample.characteristics[name]
    if characteristic.items or characteristic.breaks:
        return interval_codes(characteristic.breaks) if characteristic.breaks else [*characteristic.items, OTHER]
    labelled = [code for code in characteristic.labels if code.count(CROSS) == len(characteristic.variable) - 1]
    if not (codes := list((distinct(labelled) | distinct(found)).values())):
        raise InputError(f"no record with a weight has an item of {name}. Check its `variable` and `universe`.")
    return sorted(codes, key=lambda code: list(map(sort_key, code.split(CROSS))))


def _level_names(sample: Sample, table: Table) -> list[str]:
    return table.places or [ALL, *(level for level in (STATE, AREA) if getattr(sample, level))]


def _column(sample: Sample, level: str) -> str | None:
    column = {ALL: None, STATE: None, AREA: sample.area}.get(level, level)
    return column and column.upper()


def _level(sample: Sample, table: Table, name: str, places: dict[str | None, _Places]) -> Level:
    column = _column(sample, name)
    if name not in table.place_columns:
        return Level(name, column, name == ALL)
    each = places[column]
    is_of_whole_states = len({state for _, state in each}) > 1 and all(len(codes) == 1 for codes in each.values())
    return Level(name, column, is_of_whole_states or name.upper() in map(str.upper, table.across_states))


def _count_places(level: Level, found: _Places) -> int:
    return len(
        {(period, level.crosses_states or state, code) for (period, state), codes in found.items() for code in codes}
    )
