"""The weighted distribution of a variable in many cells, from one sort, and its quantiles in each replicate."""

import numpy as np

from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, ranks, sums

SLACK = 1e-12
"""So that rounding in a cumulative sum does not step over an exact tie."""


class Distribution:
    """A step is one distinct value in one cell. Steps are in order of cell, and then of value.

    With a `span`, a value x stands for x to x + span, and its weight is spread evenly over that.
    """

    def __init__(self, values: Floats, weights: Floats, domains: Domains, span: float = 0) -> None:
        self.span = span
        self.step = crossed(domains.index, ranks(values))
        """The step of each record."""
        self._cells, self._records = domains, np.bincount(self.step)
        self.cell, self.values = np.empty(len(self._records), np.intp), np.empty(len(self._records))
        self.cell[self.step], self.values[self.step] = domains.index, values
        self.first = np.searchsorted(self.cell, np.arange(domains.count + 1))
        """Each cell's first step, and then the number of steps."""
        self.weights, self.total = sums(self.step, weights), domains.sums(weights)
        self.cumulative = self.running(self.weights)

    def count(self, chosen: Booleans) -> Integers:
        """Each cell's records at the chosen steps."""
        return sums(self.cell, self._records * chosen, self._cells.count).astype(int)

    def running(self, amounts: Floats) -> Floats:
        """The running sum, within each cell, of an amount for each step."""
        starts, terms = self.first[:-1][np.diff(self.first) > 0], amounts.astype(float)
        if len(starts) > 1:  # starting each cell near 0 keeps the digits of a small one
            terms[starts[1:]] -= np.add.reduceat(amounts, starts)[:-1]
        running, start = np.cumsum(terms), self.first[self.cell]
        return running - (running[start] - amounts[start])

    def reaching(self, p: Floats | float) -> Integers:
        """Each cell's first step whose cumulative weight reaches the share p; −1 where its weights sum to nothing."""
        reached = np.flatnonzero(self.cumulative >= ((p - SLACK) * self.total)[self.cell])
        found = np.append(reached, len(self.values))[np.searchsorted(reached, self.first[:-1])]
        return np.where(self.total > 0, np.minimum(found, self.first[1:] - 1), -1)

    def quantile(self, p: Floats | float) -> Floats:
        """The smallest value whose cumulative weight reaches p. With negative weights, the first crossing."""
        step = self.reaching(p)
        value, weight, cumulative = (np.append(x, np.nan)[step] for x in (self.values, self.weights, self.cumulative))
        return self._within(value, p * self.total - (cumulative - weight), weight)

    def at_or_below(self, limits: Floats) -> Floats:
        """How much of each record lies at or below its cell's limit."""
        gap = limits[self.cell] - self.values
        return (np.clip(gap / self.span, 0, 1) if self.span else 1.0 * (gap >= 0))[self.step]

    def _within(self, value: Floats, lacking: Floats, weight: Floats) -> Floats:
        """The point of a step, which has this `weight`, at which the weight that is `lacking` has been made up."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return value + self.span * np.clip(np.nan_to_num(lacking / weight), 0, 1) if self.span else value

    def in_replicates(self, design: Replicated, p: float, step: Integers, some: Integers, pull: Floats) -> Floats:
        """The quantile of `some` cells in each replicate, given the `step` at which the full sample has it.

        A replicate's quantile lies near the full sample's. So the design is asked for the totals of the steps in a
        window about it, and of all that lies below and above. A window that proves too narrow is widened.
        """
        result = np.full((len(some), len(design.coefficients)), np.nan)
        steps, records = np.diff(self.first)[some], self._cells.sizes[some]
        reach = np.full(len(some), 16.0) if design.structure.drops_one else np.maximum(1.5 * np.sqrt(records), 16)
        pending = np.flatnonzero(step[some] >= 0)
        while len(pending):
            halves, narrow = 2 ** np.ceil(np.log2(np.minimum(reach, steps)[pending])).astype(int), []
            for half in np.unique(halves):
                alike, lot = pending[halves == half], max(4 * BLOCK_VALUES // (2 * half * result.shape[1]), 1)
                for batch in np.split(alike, np.arange(lot, len(alike), lot)):
                    result[batch], missed = self._in_window(
                        design, p, some[batch], step[some[batch]] - half, 2 * half + 1, pull[batch]
                    )
                    narrow.append(batch[missed & (half < steps[batch])])
            pending, reach = np.concatenate(narrow), reach * 4
        return result

    def _in_window(
        self, design: Replicated, p: float, domains: Integers, low: Integers, width: int, pull: Floats
    ) -> tuple[Floats, Booleans]:
        """The quantiles within `width` steps from `low`, and whether each cell has any outside them."""
        count = len(domains)
        bins = self._bins(domains, low, width)
        totals = design.totals(bins, np.broadcast_to(1.0, (len(bins.rows), 1)))
        whole = totals.summed(np.arange(bins.count) % count, count)
        size = whole.full + pull[:, None] * design.deviations(whole.parts[0])
        has_weight, needed = size > 1e-11 * whole.full, (p - SLACK) * size
        running, is_short, found = np.zeros(size.shape), np.ones(size.shape, bool), np.zeros(size.shape, np.int32)
        lot, lacking, weight = max(BLOCK_VALUES // size.size, 1), np.zeros(size.shape), np.ones(size.shape)
        for first in range(0, width + 1, lot):
            in_lot = totals.take(slice(first * count, (first + lot) * count))
            moved = design.deviations(in_lot.parts[0]).reshape(-1, *size.shape)
            for full, deviations in zip(in_lot.full.reshape(-1, count, 1), moved, strict=True):
                added = full + pull[:, None] * deviations
                if self.span:
                    lacking, weight = np.where(is_short, p * size - running, lacking), np.where(is_short, added, weight)
                running += added
                is_short &= running < needed
                found += is_short
        missed = (has_weight & (design.coefficients > 0) & ((found <= 0) | (found > width))).any(axis=1)
        step = np.clip(low[:, None] + found - 1, self.first[domains, None], self.first[domains + 1, None] - 1)
        return np.where(has_weight, self._within(self.values[step], lacking, weight), np.nan), np.asarray(missed)

    def _bins(self, domains: Integers, low: Integers, width: int) -> Domains:
        """These cells' records, by their place: below the window, at each of its steps, or above it."""
        number = np.full(self._cells.count, -1)
        number[domains] = np.arange(len(domains))
        cell = number[self.cell]
        place = np.clip(np.arange(len(cell)) - low[cell] + 1, 0, width + 1)
        index = np.where(cell >= 0, place * len(domains) + cell, -1).take(self.step)
        chosen = slice(None) if len(domains) == self._cells.count else np.flatnonzero(index >= 0)
        return Domains(self._cells.rows[chosen], index[chosen], (width + 2) * len(domains))
