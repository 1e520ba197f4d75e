"""Area estimates from random groups: counts by group, taken over blocks of areas that fit in the cache."""

from collections.abc import Iterator

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.assign.assignment import Assignment
from deftly.columns import Coded
from deftly.config.design import Design
from deftly.estimate.group_formulas import group_formula

BLOCK_CELLS = 80_000
BLOCK_RECORDS = 20_000
_RECORD = 2.0**32
"""Added to whole-number weights, so that one exact sum holds both the count and the weighted count."""


class GroupKernel:
    """Everything about a state that is the same for all its characteristics."""

    def __init__(self, design: Design, assignment: Assignment, weights: Floats) -> None:
        area, group, self._weights = assignment.area, assignment.group, weights
        self._formula = formula = group_formula(design, assignment.areas, area, group, weights)
        self._area, self._group = area.astype(np.intp), group.astype(np.intp)
        self._scaled_weights = weights * formula.scale[self._group, self._area]
        self._even = (formula.offset == formula.offset[0]).all(axis=0)
        self._starts = np.append(0, np.cumsum(assignment.areas.records))
        self._center = design.center
        fits = (
            assignment.areas.weight.max() < _RECORD
            and (assignment.areas.records.max() + 1) * _RECORD <= 2**53
        )
        self._counting_weights = (
            weights + _RECORD if fits and np.array_equal(weights, np.rint(weights)) else None
        )

    def estimate(self, layer: Coded) -> tuple[Integers, Floats, Floats]:
        """The records, weighted count and variance of each item (rows) in each area (columns)."""
        slots, groups = len(layer.codes) + 1, len(self._formula.used)  # slot 0 takes the records in no item
        shape = (slots, len(self._even))
        records, estimate, squares = np.empty(shape, np.int32), np.empty(shape), np.empty(shape)
        for areas, span in self._blocks(groups * slots):
            width = areas.stop - areas.start
            cell = layer.index[span].astype(np.intp)
            cell *= width
            cell += self._area[span]
            cell += width - areas.start
            counts, totals = (own.reshape(slots, width) for own in self._count(cell, span, slots * width))
            cell += self._group[span] * (slots * width)
            scaled = np.bincount(cell, self._scaled_weights[span], groups * slots * width)
            records[:, areas], estimate[:, areas] = counts, totals
            squares[:, areas] = self._sum_of_squares(scaled.reshape(groups, slots, width), totals, areas)
        squares *= self._formula.coefficient
        return records[1:], estimate[1:], squares[1:]

    def _count(self, cell: Integers, span: slice, cells: int) -> tuple[np.ndarray, Floats]:
        """The records in each cell, and the sum of their weights."""
        if self._counting_weights is None:
            return np.bincount(cell, minlength=cells), np.bincount(cell, self._weights[span], cells)
        both = np.bincount(cell, self._counting_weights[span], cells)
        counts = np.floor(both / _RECORD)
        return counts, both - counts * _RECORD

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
