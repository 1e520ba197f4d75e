"""Which areas, cross-tabulations and cells are tried. The limits here bound the work, however large the state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from deftly.data.records.items import Items
from deftly.generalize.trials.trial_file import MOST_ITEMS
from deftly.numerics.arrays import Booleans, Floats, Integers

MANY_RECORDS = 100_000
AREAS, RECORDS = 24, 16_000
"""Of a state with many records in independent areas, only so many areas are read, or enough for so many records."""
AREAS_APART, CROSSED_AREAS_APART = 400, 32
"""Otherwise every record is read, and so many areas have cells of their own: of one item, and crossed."""
CROSSED_RECORDS = 1_500_000
FEWEST_CROSSINGS, MOST_CROSSINGS = 8, 90
"""A state has as many cross-tabulations as make `CROSSED_RECORDS`, within these limits."""
CELLS_OF_A_CROSSING = 40


@dataclass(frozen=True)
class Axis:
    """Items of one characteristic that no record shares."""

    items: Integers
    """Their positions among all the state's items."""
    records: Integers
    """How many each has."""
    index: Integers
    """Each record's position in `items`, or −1."""
    universe: Booleans
    """Whether each record is in the base of their percentages."""


@dataclass(frozen=True)
class Crossing:
    """Some items of one variable or of several, crossed. Each axis ends with the rest of its variable's universe.

    The crossing's boxes are numbered from 0. A set is a box, or a sum of boxes along one axis, which is a base.
    """

    box: Integers
    """Each record's, or −1."""
    boxes: int
    sets: int
    members: tuple[Integers, Integers]
    """Each pair of a set and a box in it."""
    cell: Integers
    base: Integers
    """With `cell`, the two sets of each figure. The base is −1 for everyone."""
    items: Integers
    is_percent: Booleans


def draw_areas(records: Integers, squared_weight: Floats, usable: Booleans) -> tuple[Integers, Floats]:
    """A systematic sample of independent areas, and how many areas each stands for.

    Areas are ordered by their weights, and drawn in proportion to √Σw², so that those which make most of a state's
    variance are not missed.
    """
    areas = np.flatnonzero(usable)
    count = max(AREAS, int(RECORDS * len(areas) / max(records[areas].sum(), 1)))
    if len(areas) <= 2 * count or records.sum() <= MANY_RECORDS:
        return areas, np.ones(len(areas))
    areas = areas[np.argsort((squared_weight / records)[areas], kind="stable")]
    sizes = np.sqrt(squared_weight[areas])
    chance = np.minimum(count * sizes / sizes.sum(), 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(np.append(0.5, chance)) + 1e-9)))
    drawn = drawn[np.argsort(areas[drawn])]
    return areas[drawn], 1 / chance[drawn]


def spaced(areas: Integers, most: int) -> Integers:
    """At most so many of the areas, evenly spaced."""
    return areas if len(areas) <= most else areas[np.arange(most) * len(areas) // most]


def disjoint_layers(members: Items, positions: Integers) -> list[tuple[Integers, Integers]]:
    """A characteristic's items in as few layers as hold them: each layer's items, and the records' places in them."""
    packed: list[tuple[list[int], Integers]] = []
    first = 0
    for layer in members.layers:
        index = layer.index[positions].astype(np.int32)
        inside = index >= 0
        room = next((layer for layer in packed if not (layer[1][inside] >= 0).any()), None)
        if room is None:
            packed.append((list(range(first, first + len(layer.codes))), index))
        else:
            room[1][inside] = index[inside] + len(room[0])
            room[0].extend(range(first, first + len(layer.codes)))
        first += len(layer.codes)
    return [(np.array(items, np.int32), index) for items, index in packed if items]


def draw_crossings(
    characteristics: Sequence[Sequence[Axis]], records: int, random: np.random.Generator
) -> Iterator[list[Axis]]:
    """Pairs of characteristics, in an order that takes every one early, and a fifth as many triples."""
    count = len(characteristics)
    wanted = max(min(CROSSED_RECORDS // records, MOST_CROSSINGS), FEWEST_CROSSINGS, (count + 1) // 2)
    ring = random.permutation(count).tolist()
    pairs = (
        (ring[first], ring[(first + gap) % count])
        for gap in range(1, count // 2 + 1)
        for first in (*range(0, count, 2), *range(1, count, 2))
        if 2 * gap < count or first < gap
    )
    triples = {tuple(sorted(random.choice(count, 3, replace=False).tolist())) for _ in range(wanted // 5 * (count > 2))}
    for chosen in (*islice(pairs, wanted), *sorted(triples)):
        drawn = [characteristics[position][int(random.integers(len(characteristics[position])))] for position in chosen]
        yield sorted(drawn, key=lambda axis: len(axis.items))


def draw_table(variables: Sequence[Axis], most: int, least: int, random: np.random.Generator) -> Crossing:
    """About `most` cells at the most, each as a total and as a percentage in each direction."""
    chosen: list[Integers] = []
    box, outside = np.zeros(len(variables[0].index), np.int32), np.zeros(len(variables[0].index), bool)
    for axis, variable in enumerate(variables):
        room = (most / math.prod([len(codes) or 1 for codes in chosen])) ** (1 / (len(variables) - axis))
        chosen.append(codes := _draw_items(variable.records, max(round(room), 2), least, random))
        position = np.full(len(variable.items) + 1, len(codes), np.int32)
        position[codes] = np.arange(len(codes))
        box, outside = box * (len(codes) + 1) + position.take(variable.index), outside | ~variable.universe
    shape = [len(codes) + 1 for codes in chosen]
    boxes = np.arange(math.prod(shape)).reshape(shape)
    cell = boxes[(slice(-1),) * len(shape)].ravel()
    items = np.full((len(cell), MOST_ITEMS), -1, np.int32)
    for axis, at in enumerate(np.unravel_index(cell, shape)):
        items[:, axis] = variables[axis].items[chosen[axis][at]]
    owners, sets, bases, orders = [boxes.ravel()], boxes.size, [np.full(len(cell), -1)], [items]
    is_wide = len(variables) == 1 and not outside.any()
    for counted in range(0 if is_wide else len(variables)):
        across = sets + np.arange(boxes.size // shape[counted]).reshape(np.delete(shape, counted))
        owners.append(np.broadcast_to(np.expand_dims(across, counted), shape).ravel())
        bases.append(owners[-1][cell])
        orders.append(items[:, [counted, *(axis for axis in range(MOST_ITEMS) if axis != counted)]])
        sets += across.size
    base, members = np.concatenate(bases), (np.concatenate(owners), np.tile(boxes.ravel(), len(owners)))
    box[outside] = -1
    return Crossing(
        box, boxes.size, sets, members, np.tile(cell, len(bases)), base, np.vstack(orders), (base >= 0) | is_wide
    )


def _draw_items(records: Integers, most: int, least: int, random: np.random.Generator) -> Integers:
    """Some of the items that have `least` records. The larger are likelier, since they fill more cells."""
    codes = np.flatnonzero(records >= least)
    if len(codes) <= most:
        return codes
    chance = np.sqrt(records[codes])
    return np.sort(random.choice(codes, most, replace=False, p=chance / chance.sum()))
