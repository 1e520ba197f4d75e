"""Random groups over several periods: a unit keeps its group, and newcomers fill the places of those who left.

The first period is dealt as if it were alone, and no period's groups depend on a later one.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.records.identifiers import identifier_keys
from deftly.design.assign.arrange import arrange, places
from deftly.design.assign.dealing import first_group
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed, first_rows


def kept_groups(records: pa.Table, sample: Sample, seed: int, periods: Sequence[Integers]) -> Integers:
    """The group of each record, given the rows of each period in order."""
    groups, result = sample.design.groups, np.zeros(records.num_rows, np.int16)
    unit = _units(records, sample, periods)
    kept = np.full(unit.max(initial=0) + 1, -1)
    for rows in filter(len, periods):
        arranged = arrange(records.take(rows), sample, sample.design.order)
        unit_ids = unit[rows[arranged.rows[arranged.unit_starts]]]
        starts = np.searchsorted(arranged.unit_starts, arranged.area_starts)
        for place, units in zip(arranged.places, np.split(unit_ids, starts[1:]), strict=False):
            is_new = kept[units] < 0
            sizes = np.bincount(kept[units[~is_new]], minlength=groups)
            kept[units[is_new]] = _vacancies(sizes, int(is_new.sum()), first_group(seed, *place, groups))
        result[rows] = kept[unit[rows]]
    return result


def _vacancies(sizes: Integers, count: int, first: int) -> Integers:
    """The groups of `count` newcomers. Each joins the smallest, and equal ones take turns from the `first`."""
    turn = np.roll(np.arange(len(sizes)), -first)
    levels = np.arange(sizes.min(), sizes.max() + count // len(sizes) + 1)
    return turn[np.nonzero(levels[:, None] >= sizes[turn])[1][:count]]


def _units(records: pa.Table, sample: Sample, periods: Sequence[Integers]) -> Integers:
    """Number the units alike in every period.

    Where most of a state's returning ids have changed their area, ids start afresh in each period and name no
    lasting unit. They are then matched within areas alone, so that the groups stay level.
    """
    if not sample.unit:
        return np.arange(records.num_rows)
    state, area = places(records, sample.state).index.astype(np.intp) + 1, places(records, sample.area).index
    unit = crossed(state, identifier_keys(records, sample.unit)[0])
    seen_in = np.full(unit.max(initial=0) + 1, -2)
    balance = np.zeros(state.max(initial=0) + 1)
    for rows in periods:
        firsts = rows[first_rows(unit[rows])]
        back = firsts[seen_in[unit[firsts]] > -2]
        balance += np.bincount(state[back], np.where(seen_in[unit[back]] == area[back], 1, -1), len(balance))
        seen_in[unit[firsts]] = area[firsts]
    return crossed(unit, np.where(balance[state] < 0, area, 0))
