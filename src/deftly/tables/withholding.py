"""Withholding the cells that rest on too few records, and further ones until none can be worked out from the rest.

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

from deftly.config.report import Report
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.compiled import compiled

COST_OF_A_TOTAL = 1_000
"""A place's total is the last thing to hide, since other tables are likely to print it."""
_WORTH_COMPILING = 200_000
REASONS = ("", "few_records", "dominant_record", "complementary")
SHOWN, FEW_RECORDS, DOMINANT_RECORD, COMPLEMENTARY = range(len(REASONS))
BY_CLUSTER = ("jackknife", "multiphase_jackknife", "brr")
"""The methods whose replicates can be taken apart into those of single clusters or strata."""


class TableStructure(NamedTuple):
    """How a table's cells are made of its smallest ones."""

    within: Integers
    """A row for each atom, with its place at each level, or −1."""
    state: Integers
    """Each atom's state, in rising order."""
    above: Integers
    """A row for each leaf, with its line at each depth."""
    records: Integers
    """A row for each atom, and a column for each leaf."""


def primary_reasons(figures: Estimates, limits: Report) -> Integers:
    """Why each cell must be withheld, if it must. One with no records tells of nobody."""
    diagnostics, kind = figures.diagnostics, figures.quantity.kind
    tells_of = np.where(diagnostics.contributing > 0, diagnostics.contributing, diagnostics.records)  # as of a zero
    is_dominated = (kind not in ("count", "quantile")) & ~limits.allows(np.inf, diagnostics.dominance)
    cases = [diagnostics.records == 0, tells_of < limits.min_records, is_dominated]
    return np.select(cases, [SHOWN, FEW_RECORDS, DOMINANT_RECORD], SHOWN)


def protected(primary: Booleans, records: Integers, structure: TableStructure) -> Booleans:
    """The `primary` cells and their complements. Both arrays, like the result, are of places × lines."""
    if not primary.any():
        return primary
    cost = np.sqrt(10.0 + records)
    cost[:, 0] *= COST_OF_A_TOTAL
    cost[primary] = 0
    tasks = _tasks(primary, records, structure)
    first, last = (np.searchsorted(structure.state, structure.state, side) for side in ("left", "right"))
    # A last atom that is in no place, and a last leaf that is in no line, stand for leaving b or j out.
    within, above = (
        np.pad(index, ((0, 1), (0, 0)), constant_values=-1) for index in (structure.within, structure.above)
    )
    filled = np.pad(structure.records > 0, ((0, 1), (0, 1)), constant_values=True)
    is_small = len(tasks) * filled.size < _WORTH_COMPILING
    (_hide_rectangles if is_small else _hide_quickly)(tasks, within, above, filled, first, last, cost)
    return cost == 0


def around(hidden: Booleans, structure: TableStructure) -> Booleans:
    """The cells on the line of a hidden one, in every other place that shares an atom with it and does not lie in it.

    Where a replicate changes just one place's clusters, these cells' replicates would show the hidden one's alone.
    """
    atom, level = np.nonzero(structure.within >= 0)
    holds = sparse.csr_array(
        (np.ones(len(atom)), (structure.within[atom, level], atom)), (len(hidden), len(structure.within))
    )
    shared = (holds @ holds.T).tocoo()
    shared.data = 1.0 * (shared.data < holds.sum(axis=1)[shared.row])
    return (shared @ hidden > 0) & ~hidden


def _tasks(primary: Booleans, records: Integers, structure: TableStructure) -> Integers:
    """For each primary cell, from the largest down: its level and depth, and the a and i of its thinnest part."""
    atoms, leaves = np.nonzero(structure.records)
    thinnest_last = np.argsort(-structure.records[atoms, leaves], kind="stable")
    atoms, leaves = atoms[thinnest_last], leaves[thinnest_last]
    tasks = np.full((*primary.shape, 4), -1, np.int32)
    for level, depth in np.ndindex(structure.within.shape[1], structure.above.shape[1]):
        place, line = structure.within[atoms, level], structure.above[leaves, depth]
        withheld_cells = np.flatnonzero((place >= 0) & primary[place, line])
        tasks[place[withheld_cells], line[withheld_cells]] = np.column_stack(
            np.broadcast_arrays(level, depth, atoms[withheld_cells], leaves[withheld_cells])
        )
    primary = primary & (tasks[:, :, 0] >= 0)  # a change may rest on records that only another period has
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
                        for number in range(holding_one(within, a, b, places)):
                            total += price(places[number], line_count)
                        if total < best:
                            best, best_b, best_j = total, b, j
            if best_j != no_leaf:
                break
        line_count = holding_one(above, i, best_j, lines)
        for number in range(holding_one(within, a, best_b, places)):
            for other in range(line_count):
                cost[places[number], lines[other]] = 0
                is_safe[places[number], lines[other]] = True


_hide_quickly = compiled(_hide_rectangles)
