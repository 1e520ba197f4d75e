"""Dealing units into random groups."""

import hashlib

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.config.layering import KEPT_GROUP
from deftly.data.records.columns import column, numbers, spell
from deftly.design.assign.arrange import Arrangement, place_name
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Integers
from deftly.words.codes import canonical


def assign_groups(records: pa.Table, arranged: Arrangement, design: Design, unit: str | None, seed: int) -> Integers:
    """The group, from 0 to k − 1, of each unit: dealt out in turn within its area, or read from a column."""
    if design.group_column:
        return _from_column(records, arranged, design.group_column, unit) % design.groups
    if KEPT_GROUP in records.column_names:
        return numbers(records, KEPT_GROUP)[arranged.rows[arranged.unit_starts]].astype(np.intp)
    area = arranged.unit_area
    turn = np.arange(len(area)) - np.searchsorted(arranged.unit_starts, arranged.area_starts)[area]
    first = np.array([first_group(seed, *place, design.groups) for place in arranged.places], np.intp)
    return (first[area] + turn) % design.groups


def first_group(seed: int, state: str, area: str, groups: int) -> int:
    """The group of an area's first unit. It is a hash, so no other area and no library version affects it."""
    digest = hashlib.sha256(f"{seed}/{canonical(state)}/{canonical(area)}".encode()).digest()
    return int.from_bytes(digest[:8]) % groups


def groups_in_use(area: Integers, group: Integers, units: Integers, groups: int) -> Booleans:
    """Which groups (rows) count in each area (columns): all, or with fewer units than that, those with any."""
    used = np.tile(units >= groups, (groups, 1))
    if (units < groups).any():
        used[group, area] = True
    return used


def _from_column(records: pa.Table, arranged: Arrangement, name: str, unit: str | None) -> Integers:
    values = numbers(records, name)[arranged.rows]
    for position in np.flatnonzero(values != np.rint(values))[:1]:
        raise InputError(
            f"{name} is {values[position]} in {place_name(*arranged.places[arranged.area[position]])}, "
            "but a `group_column` holds whole numbers. Name another column."
        )
    firsts = values[arranged.unit_starts]
    for position in np.flatnonzero(values != np.repeat(firsts, arranged.unit_sizes))[:1]:
        which = spell(column(records, unit or "")[int(arranged.rows[position])].as_py())
        raise InputError(
            f"The unit {unit} {which} has more than one value of {name}, so it would be split between "
            "groups. Correct the file, or remove `group_column` to have the units dealt out."
        )
    return firsts.astype(np.int64)
