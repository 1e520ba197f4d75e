"""Area estimates from random groups: counts by group, taken over blocks of areas that fit in the cache."""

from collections.abc import Iterator

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.assign.assignment import Assignment
from deftly.columns import Coded
from deftly.config.design import Design
from deftly.estimate.group_formulas import group_formula

BLOCK_CELLS = 80_000
BLOCK_RECORDS = 40_000


class GroupKernel:
    """Everything about a state that is the same for all its characteristics."""

    def __init__(self, design: Design, assignment: Assignment, weights: Floats) -> None:
        self._area, self._group, self._weights = assignment.area, assignment.group, weights
        self._formula = formula = group_formula(design, assignment.areas, self._area, self._group, weights)
        self._scaled_weights = weights * formula.scale[self._group, self._area]
        self._even = (formula.offset == formula.offset[0]).all(axis=0)
        self._starts = np.append(0, np.cumsum(assignment.areas.records))
        self._center = design.center

    def estimate(self, layer: Coded) -> tuple[Integers, Floats, Floats]:
        """The records, weighted count and variance of each item (rows) in each area (columns)."""
        slots, groups = len(layer.codes) + 1, len(self._formula.used)  # slot 0 takes the records in no item
        shape = (slots, len(self._even))
        records, estimate, squares = np.empty(shape, np.int32), np.empty(shape), np.empty(shape)
        for areas, span in self._blocks(groups * slots):
            width = areas.stop - areas.start
            cells = slots * width
            cell = np.multiply(layer.index[span], width, dtype=np.intp)
            cell += self._area[span] + (width - areas.start)
            records[:, areas] = np.bincount(cell, minlength=cells).reshape(slots, width)
            estimate[:, areas] = totals = np.bincount(cell, self._weights[span], cells).reshape(slots, width)
            cell += np.multiply(self._group[span], cells, dtype=np.intp)
            scaled = np.bincount(cell, self._scaled_weights[span], groups * cells).reshape(
                groups, slots, width
            )
            squares[:, areas] = self._sum_of_squares(scaled, totals, areas)
        return records[1:], estimate[1:], squares[1:] * self._formula.coefficient

    def _sum_of_squares(self, scaled: Floats, totals: Floats, areas: slice) -> Floats:
        """Σ (scale_i X_i − offset_i Y)², overwriting `scaled`."""
        offset = self._formula.offset[:, None, areas]
        scaled -= (offset[0] if self._even[areas].all() else offset) * totals
        if self._center == "mean":
            used = self._formula.used[:, None, areas]
            scaled -= used * scaled.sum(axis=0) / used.sum(axis=0)
        deviations = scaled.reshape(len(scaled), -1)
        return np.einsum("gc,gc->c", deviations, deviations).reshape(totals.shape)

    def _blocks(self, cells_in_area: int) -> Iterator[tuple[slice, slice]]:
        """Runs of areas, each with the span of its records."""
        count = len(self._even)
        step = max(1, min(BLOCK_CELLS // cells_in_area, BLOCK_RECORDS * count // int(self._starts[-1])))
        for first in range(0, count, step):
            last = min(first + step, count)
            yield slice(first, last), slice(self._starts[first], self._starts[last])
