"""The counts under random groups, in one compiled pass over each area's records.

It gives what `counts.ItemCounter` gives under `variance.groups.Groups`, but holds only one area's group totals.
A census has a hundred million cells, and this is what makes them quick.
"""

from dataclasses import replace

import numpy as np

from deftly.config.sample import Sample
from deftly.data.records.columns import Coded
from deftly.design.assign.assignment import Assignment
from deftly.design.variance.area_sizes import free_sizes
from deftly.design.variance.group_formulas import GroupFormula, group_formula
from deftly.generalize.areas.counts import ItemCounts
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.compiled import compiled
from deftly.numerics.ordering import sums


class GroupCounter:
    """Everything about a state that is the same for all its characteristics."""

    def __init__(self, sample: Sample, assignment: Assignment, weights: Floats) -> None:
        design = sample.design
        self._areas, self._area, self._weights = assignment.areas, assignment.area, weights
        self._group, self._about_mean = assignment.group.astype(np.uint16), design.center == "mean"
        self._starts = np.append(0, np.cumsum(self._areas.records))
        formula = group_formula(design, self._areas, self._area, assignment.group, weights)
        self._corrects_each = formula.weights is not weights
        self._formula = self._of_shares = _by_area(formula)
        self._is_free = free_sizes(sample, design, self._areas) & ~np.isnan(formula.coefficient)
        self.size_variance: Floats = np.zeros(len(self._areas.size))
        """That of each area's sum of weights, where the errors of shares leave it out."""
        if design.method == "group_jackknife":
            self._of_shares = _by_area(self._jackknife_of_shares(formula))
            self.size_variance = self._of_sizes(formula)
        elif self._is_free.any():
            classic = group_formula(design, self._areas, self._area, assignment.group, weights, classic=True)
            self.size_variance = self._of_sizes(classic) * self._is_free

    def count(self, layer: Coded) -> ItemCounts:
        """The counts of a layer's items. Areas are independent, so the state's variances are sums of theirs."""
        # Slot 0 takes the records that are in no item.
        slot, slots = np.add(layer.index, 1, dtype=np.int16, casting="unsafe").view(np.uint16), len(layer.codes) + 1
        records, estimate, variance, classic = self._pass(slot, slots, self._formula)
        records, estimate, variance = records[1:], estimate[1:], variance[1:]
        areas, of_shares = self._areas, variance
        if self._corrects_each:
            cell = slot.astype(np.intp) * len(areas.size) + self._area
            estimate = sums(cell, self._weights, slots * len(areas.size)).reshape(slots, -1)[1:]
        np.copyto(estimate, areas.weight, where=records == areas.records)  # Y is then W exactly
        known = ~np.isnan(self._formula.coefficient)
        state = state_of_shares = variance.sum(axis=1, where=known)
        if self._of_shares is not self._formula:
            of_shares = self._pass(slot, slots, self._of_shares)[2][1:]
            state_of_shares = of_shares.sum(axis=1, where=known)
        if self._is_free.any():
            state = variance.sum(axis=1, where=known & ~self._is_free) + classic[1:]
        if self.size_variance.any():
            gaps = estimate / areas.weight - estimate.sum(axis=1, keepdims=True) / areas.weight.sum()
            state_of_shares = state_of_shares + np.square(gaps, out=gaps) @ self.size_variance
        return ItemCounts(records, estimate, variance, of_shares, state, state_of_shares)

    def _of_sizes(self, formula: GroupFormula) -> Floats:
        return np.nan_to_num(self._pass(np.zeros(len(self._weights), np.uint16), 1, _by_area(formula))[2][0])

    def _pass(self, slot: Integers, slots: int, formula: GroupFormula) -> tuple[Integers, Floats, Floats, Floats]:
        free = np.where(self._is_free, formula.coefficient, 0)
        terms = (formula.scale, formula.offset, formula.used, free, self._about_mean)
        records, estimate, squares, classic = _tally(slot, slots, self._group, formula.weights, self._starts, *terms)
        return records, estimate, np.multiply(squares, formula.coefficient, out=squares), classic

    def _jackknife_of_shares(self, formula: GroupFormula) -> GroupFormula:
        """N (Y − X_i) / (W − W_i) − N Y / W, in the terms of the one formula."""
        areas = self._areas
        cell = self._group.astype(np.intp) * len(areas.size) + self._area
        dropped = sums(cell, self._weights, formula.used.size).reshape(formula.used.shape)
        scale = -areas.size / np.where(dropped < areas.weight, areas.weight - dropped, np.inf) * formula.used
        return replace(formula, scale=scale, offset=scale * dropped / areas.weight)


def _by_area(formula: GroupFormula) -> GroupFormula:
    """The formula with a row for each area, as the compiled loop takes it."""
    used, scale, offset = formula.used.T.copy(), formula.scale.T.copy(), formula.offset.T.copy()
    return GroupFormula(used, scale, offset, formula.coefficient, np.array(formula.weights))


@compiled
def _tally(
    slot: Integers,
    slots: int,
    group: Integers,
    weight: Floats,
    starts: Integers,
    scale: Floats,
    offset: Floats,
    used: Booleans,
    free: Floats,
    about_mean: bool,
) -> tuple[Integers, Floats, Floats, Floats]:
    """For each item and area: its records, Y, and Σ (scale_i X_i − offset_i Y)². An area's X fit in the cache.

    Last comes each item's classic Σ (k X_i − Y)², times the coefficients of the `free` areas, and summed over them.
    """
    areas, groups = scale.shape
    records, estimate, squares = np.empty((slots, areas), np.int32), np.empty((slots, areas)), np.empty((slots, areas))
    width = (slots + 15) // 16 * 16  # whole vectors
    x, count = np.zeros((groups, width)), np.zeros(width, np.int32)
    y, centre, total = np.zeros(width), np.zeros(width), np.zeros(width)
    classic = np.zeros(width)
    for area in range(areas):
        k = 1.0 * used[area].sum()
        for row in range(np.uint64(starts[area]), np.uint64(starts[area + 1])):
            x[group[row], slot[row]] += weight[row]
            count[slot[row]] += 1
        for i in range(groups):
            for item in range(width):
                y[item] += x[i, item]
        if about_mean:
            share = 1 / k
            for i in range(groups):
                for item in range(width):
                    centre[item] += share * (scale[area, i] * x[i, item] - offset[area, i] * y[item])
        for i in range(groups):
            a, b, counts, c = scale[area, i], offset[area, i], 1.0 * used[area, i], free[area] * used[area, i]
            for item in range(width):
                total[item] += (a * x[i, item] - b * y[item] - counts * centre[item]) ** 2
                classic[item] += c * (k * x[i, item] - y[item]) ** 2
                x[i, item] = 0
        for item in range(slots):
            records[item, area], estimate[item, area], squares[item, area] = count[item], y[item], total[item]
            count[item], y[item], centre[item], total[item] = 0, 0, 0, 0
    return records, estimate, squares, classic[:slots]
