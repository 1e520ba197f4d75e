"""Averaging design factors: each item over areas, and then the items, weighted by their totals."""

from dataclasses import dataclass, replace

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.item_area_matrix import ItemAreaMatrix
from deftly.numerics.arrays import Booleans, Floats


@dataclass(frozen=True)
class ItemAverages:
    """Average design factors, with a row for each item and a column for each set of areas."""

    sums: Floats
    weights: Floats
    """An item's factor is the ratio of these two, or its root if `squared`."""
    totals: Floats
    """Each item's weight: its total in the areas that its factor rests on."""
    areas: Floats
    squared: bool

    @property
    def factors(self) -> Floats:
        """0 where the item has none."""
        averages = self.sums / np.where(self.weights > 0, self.weights, 1)
        return np.sqrt(averages) if self.squared else averages

    @property
    def figures(self) -> Floats:
        """The four matrices, stacked."""
        return np.stack([self.sums, self.weights, self.totals, self.areas])

    @property
    def factor(self) -> Floats:
        """The characteristic's factor in each set of areas; NaN if no item has one."""
        with np.errstate(invalid="ignore"):
            return (self.factors * self.totals).sum(axis=0) / self.totals.sum(axis=0)


class AreaFactors:
    """The design factor of each item (rows) in each area (columns), ready to be averaged over any areas."""

    def __init__(self, matrix: ItemAreaMatrix, settings: Generalize) -> None:
        self._settings, self._matrix = settings, matrix
        self.defined = matrix.design_factor >= 0
        self.factors = np.fmax(matrix.design_factor, 0)  # which turns NaN into 0
        self.totals = matrix.estimate * self.defined

    def average(self, sets: Booleans) -> ItemAverages:
        """Each item's average over each set of areas. `sets` has a row for each area."""
        if adds_up(self._settings):
            return self._from_sums(self.defined, self.factors, self.totals, sets.astype(float))
        columns = [self._in_order(areas) for areas in sets.T]
        sums, weights, totals, areas = np.concatenate([column.figures for column in columns], axis=2)
        return ItemAverages(sums, weights, totals, areas, columns[0].squared)

    def kept(self, areas: Booleans) -> Booleans:
        """The cells that an average over these areas rests on.

        Trimming drops, from each end of every item, the whole number of areas that its share comes to.
        """
        kept = self.defined & areas
        if self._settings.trim:
            ordered = np.argsort(np.where(kept, self.factors, np.inf)[:, areas], axis=1, kind="stable")
            rank, count = np.argsort(ordered, axis=1), kept.sum(axis=1, keepdims=True)
            cut = np.floor(self._settings.trim * count + 1e-9)
            kept[:, areas] = (rank >= cut) & (rank < count - cut)
        return kept

    def _from_sums(self, kept: Booleans, factors: Floats, totals: Floats, sets: Floats) -> ItemAverages:
        areas, total = kept.astype(float) @ sets, totals @ sets
        match self._settings.average:
            case "weighted":
                return ItemAverages((factors * totals) @ sets, total, total, areas, squared=False)
            case "pooled":
                reference = kept * self._matrix.reference(self._settings.reference_rate) ** 2
                return ItemAverages((factors**2 * reference) @ sets, reference @ sets, total, areas, squared=True)
            case _:
                return ItemAverages(factors @ sets, areas, total, areas, squared=False)

    def _in_order(self, areas: Booleans) -> ItemAverages:
        """A trimmed average or a median, which depend on the order of one set's factors."""
        kept = self.kept(areas)
        averages = self._from_sums(kept, self.factors * kept, self.totals * kept, areas[:, None].astype(float))
        if self._settings.average == "median":
            for item in np.flatnonzero(averages.areas):
                averages.sums[item] = np.median(self.factors[item, kept[item]])
            return replace(averages, weights=np.ones_like(averages.sums))
        return averages


def adds_up(settings: Generalize) -> bool:
    """Whether an average over many areas follows from the sums over any parts of them."""
    return not settings.trim and settings.average != "median"
