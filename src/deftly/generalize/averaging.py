"""Averaging design factors: each item over areas, and then the items, weighted by their totals."""

from dataclasses import dataclass

import numpy as np

from deftly.arrays import Booleans, Floats
from deftly.config.generalize import Generalize
from deftly.generalize.panel import Panel


@dataclass(frozen=True)
class Average:
    """A characteristic's factor in some areas, and which of their cells it rests on."""

    factor: float
    """NaN if no cell has a factor."""
    kept: Booleans
    items: Floats
    """Each item's own factor; 0 if it has none."""
    totals: Floats
    """Each item's weight: its total in the areas that its factor rests on."""


class AreaFactors:
    """The design factor of each item (rows) in each area (columns), ready to be averaged over any areas."""

    def __init__(self, panel: Panel, settings: Generalize) -> None:
        self._settings = settings
        self._srs_se, factors = panel.cells.design_factors(panel.size, settings.reference_rate)
        self.defined = ~np.isnan(factors)
        self.factors = np.where(self.defined, factors, 0)
        self.totals = panel.cells.estimate * self.defined

    def average(self, areas: Booleans) -> Average:
        """The generalized factor over the chosen areas."""
        chosen = np.flatnonzero(areas)
        factors, totals, kept = (
            matrix.take(chosen, axis=1) for matrix in (self.factors, self.totals, self.defined)
        )
        if self._settings.trim:
            kept = _trimmed(factors, kept, self._settings.trim)
            factors, totals = factors * kept, totals * kept
        item_totals = totals.sum(axis=1)
        used = item_totals > 0
        if not used.any():
            return Average(np.nan, kept, item_totals, item_totals)
        match self._settings.average:
            case "mean":
                items = factors.sum(axis=1)[used] / np.count_nonzero(kept, axis=1)[used]
            case "weighted":
                items = (factors * totals).sum(axis=1)[used] / item_totals[used]
            case "pooled":
                reference = np.where(kept, self._srs_se.take(chosen, axis=1), 0)[used] ** 2
                items = np.sqrt((factors[used] ** 2 * reference).sum(axis=1) / reference.sum(axis=1))
            case "median":
                items = _medians(factors[used], kept[used])
        by_item = np.zeros(len(used))
        by_item[used] = items
        return Average(float((by_item * item_totals).sum() / item_totals.sum()), kept, by_item, item_totals)

    def by_area(self) -> Floats:
        """The factor that each area would give by itself; NaN where it has none."""
        with np.errstate(invalid="ignore"):
            return np.einsum("ia,ia->a", self.factors, self.totals) / self.totals.sum(axis=0)


def _trimmed(factors: Floats, defined: Booleans, share: float) -> Booleans:
    """Drop the whole number of areas that `share` comes to from each end of every item."""
    rank = np.argsort(np.argsort(np.where(defined, factors, np.inf), axis=1, kind="stable"), axis=1)
    count = defined.sum(axis=1, keepdims=True)
    cut = np.floor(share * count + 1e-9)
    return (rank >= cut) & (rank < count - cut)


def _medians(factors: Floats, kept: Booleans) -> Floats:
    ordered, count = np.sort(np.where(kept, factors, np.inf), axis=1), kept.sum(axis=1)
    rows = np.arange(len(ordered))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
