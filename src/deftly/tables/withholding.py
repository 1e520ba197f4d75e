"""Complementary withholding: hiding further cells, until none that must be hidden can be worked out from the rest.

Every cell is a sum of the table's smallest cells, those of one atom of geography and one leaf. Take four of those that
all hold records, in the atoms a and b and the leaves i and j, and move an amount round them:

    (a, i) + t    (a, j) − t
    (b, i) − t    (b, j) + t

A cell changes only if its place holds just one of a and b, and its line just one of i and j. If all such cells are
withheld, every small t gives a table that prints alike, so none of them can be found. Replicates add as the estimates
do, and the same holds in each. Every cell that must be hidden is given the cheapest such rectangle. Where there is
none, b or j is left out, and the change runs up to the largest place or to the total.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.compiled import compiled

COST_OF_A_TOTAL = 1_000
"""A place's total is the last thing to hide, since other tables are likely to print it."""
_WORTH_COMPILING = 200_000


class Makeup(NamedTuple):
    """How a table's cells are made of its smallest ones."""

    within: Integers
    """A row for each atom, with its place at each level, or −1."""
    state: Integers
    """Each atom's state, in rising order."""
    above: Integers
    """A row for each leaf, with its line at each depth."""
    records: Integers
    """A row for each atom, and a column for each leaf."""


def protected(primary: Booleans, records: Integers, makeup: Makeup) -> Booleans:
    """The `primary` cells and their complements. Both arrays, like the result, are of places × lines."""
    if not primary.any():
        return primary
    cost = np.sqrt(10.0 + records)
    cost[:, 0] *= COST_OF_A_TOTAL
    cost[primary] = 0
    tasks = _tasks(primary, records, makeup)
    first, last = (np.searchsorted(makeup.state, makeup.state, side) for side in ("left", "right"))
    # A last atom that is in no place, and a last leaf that is in no line, stand for leaving b or j out.
    within, above = (np.pad(own, ((0, 1), (0, 0)), constant_values=-1) for own in (makeup.within, makeup.above))
    filled = np.pad(makeup.records > 0, ((0, 1), (0, 1)), constant_values=True)
    is_small = len(tasks) * filled.size < _WORTH_COMPILING
    (_hide_rectangles if is_small else _hide_quickly)(tasks, within, above, filled, first, last, cost)
    return cost == 0


def around(hidden: Booleans, makeup: Makeup) -> Booleans:
    """The cells on the line of a hidden one, in every other place that shares an atom with it and does not lie in it.

    Where a replicate changes just one place's clusters, these cells' replicates would show the hidden one's alone.
    """
    atom, level = np.nonzero(makeup.within >= 0)
    holds = sparse.csr_array(
        (np.ones(len(atom)), (makeup.within[atom, level], atom)), (len(hidden), len(makeup.within))
    )
    shared = (holds @ holds.T).tocoo()
    shared.data = 1.0 * (shared.data < holds.sum(axis=1)[shared.row])
    return (shared @ hidden > 0) & ~hidden


def _tasks(primary: Booleans, records: Integers, makeup: Makeup) -> Integers:
    """For each primary cell, from the largest down: its level and depth, and the a and i of its thinnest part."""
    atoms, leaves = np.nonzero(makeup.records)
    thinnest_last = np.argsort(-makeup.records[atoms, leaves], kind="stable")
    atoms, leaves = atoms[thinnest_last], leaves[thinnest_last]
    tasks = np.full((*primary.shape, 4), -1, np.int32)
    for level, depth in np.ndindex(makeup.within.shape[1], makeup.above.shape[1]):
        place, line = makeup.within[atoms, level], makeup.above[leaves, depth]
        own = np.flatnonzero((place >= 0) & primary[place, line])
        tasks[place[own], line[own]] = np.column_stack(np.broadcast_arrays(level, depth, atoms[own], leaves[own]))
    tasks = tasks[primary]
    return tasks[np.lexsort([-records[primary], tasks[:, 1], tasks[:, 0]])].astype(np.int64)


def _hide_rectangles(
    tasks: Integers, within: Integers, above: Integers, filled: Booleans, first: Integers, last: Integers, cost: Floats
) -> None:
    """Set to 0 the `cost` of every cell that is hidden."""
    no_atom, no_leaf = len(within) - 1, len(above) - 1
    is_safe = np.zeros(cost.shape, np.bool_)
    places, lines = np.empty(2 * within.shape[1], np.int64), np.empty(2 * above.shape[1], np.int64)

    def holding_one(holders: Integers, one: int, other: int, found: Integers) -> int:
        """Put in `found` the places, or the lines, that hold just one of two atoms or leaves. Returns how many."""
        count = 0
        for rank in range(holders.shape[1]):
            for holder in (holders[one, rank], holders[other, rank]):
                if holder >= 0 and holders[one, rank] != holders[other, rank]:
                    found[count] = holder
                    count += 1
        return count

    def price(place: int, line_count: int) -> float:
        total = 0.0
        for line in range(line_count):
            total += cost[place, lines[line]]
        return total

    for level, depth, a, i in tasks:
        place, line = within[a, level], above[i, depth]
        if is_safe[place, line]:
            continue
        best, best_b, best_j = np.inf, no_atom, no_leaf
        for start, end in ((first[a], last[a]), (0, no_atom + 1)):  # in its own state, and then anywhere
            for j in range(no_leaf + 1):
                if best == 0 or above[j, depth] == line or not filled[a, j]:
                    continue
                line_count = holding_one(above, i, j, lines)
                least = price(place, line_count)
                for b in range(start, end):
                    if least >= best:
                        break
                    if within[b, level] != place and filled[b, i] and filled[b, j]:
                        total = 0.0
                        for own in range(holding_one(within, a, b, places)):
                            total += price(places[own], line_count)
                        if total < best:
                            best, best_b, best_j = total, b, j
            if best_j != no_leaf:
                break
        line_count = holding_one(above, i, best_j, lines)
        for own in range(holding_one(within, a, best_b, places)):
            for other in range(line_count):
                cost[places[own], lines[other]] = 0
                is_safe[places[own], lines[other]] = True


_hide_quickly = compiled(_hide_rectangles)
