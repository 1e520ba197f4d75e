"""Refined factors: one for each item, corrected for the area's sampling rate and the item's share of it.

    SE = F_item × M_band × (N/n − 1)^b × (4 p (1 − p))^a × √(Y (1 − p)),    p = Y/N

Under simple random sampling F = M = 1, b = ½ and a = 0. The model is fitted by least squares on the
logarithm of SE, with a, b and M drawn toward those values and each item's F toward its characteristic's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.generalize.panel import Observations
from deftly.ordering import run_starts

REFINED_COLUMNS = ["state", "item", "factor", "cells"]
SHAPE_COLUMNS = ["state", "band", "multiplier", "rate_exponent", "share_exponent", "factor", "cells", "status"]

ITEM_PRIOR = 1.0
"""The characteristic's factor counts as this many areas in each item's."""
SHARE_PRIOR, RATE_PRIOR, BAND_PRIOR = 3.0, 1.0, 10.0
"""Ridge penalties on a, on b − ½ and on log M."""


@dataclass(frozen=True)
class Refined:
    """A fitted model."""

    factors: Floats
    """F for each item; the characteristic's where the item had no cells."""
    overall: float
    """The characteristic's F."""
    multipliers: Floats
    rate_exponent: float
    share_exponent: float

    def standard_errors(
        self, item: Integers, band: Integers, estimate: Floats, size: Floats, sampled: Integers
    ) -> Floats:
        """Predictions, from what a reader of the tables knows."""
        share = estimate / size
        corrections = (size / sampled - 1) ** self.rate_exponent * (4 * share * (1 - share)) ** self.share_exponent
        return self.factors[item] * self.multipliers[band] * corrections * np.sqrt(estimate * (1 - share))


@dataclass(frozen=True)
class _Fold:
    """Some cells' variables, a row for each with the response last, and their sums by item."""

    item: Integers
    columns: Floats
    count: Integers
    sums: Floats
    products: Floats

    @classmethod
    def of(cls, item: Integers, columns: Floats, items: int) -> "_Fold":
        starts = np.flatnonzero(run_starts(item))  # cells are listed in runs of one item
        sums = np.zeros((items, len(columns)))
        np.add.at(sums, item[starts], np.add.reduceat(columns, starts, axis=1).T)
        return cls(item, columns, np.bincount(item, minlength=items), sums.T, columns @ columns.T)


class RefinedFitter:
    """Fits the model to some cells, or to all but one fold of them. Each fold's sums are taken once."""

    def __init__(self, cells: Observations, items: int, bands: int, folds: Integers | None = None) -> None:
        self._bands = bands
        self._folds: dict[int, _Fold] = {}
        usable = cells.size > cells.sampled
        cells = cells if usable.all() else cells.where(usable)
        share, log_rate = cells.estimate / cells.size, np.log(cells.size / cells.sampled - 1)
        response = np.log(cells.se / np.sqrt(cells.estimate * (1 - share))) - log_rate / 2
        variables = np.log(4 * share * (1 - share)), log_rate, response
        fold = np.zeros(len(cells), np.int8) if folds is None else folds[usable]
        for number in np.flatnonzero(np.bincount(fold)).tolist():
            rows = slice(None) if folds is None else np.flatnonzero(fold == number)
            spread, rate, own = (variable[rows] for variable in variables)
            columns = np.vstack([spread, rate, cells.band[rows] == np.arange(bands)[:, None], own])
            self._folds[number] = _Fold.of(cells.item[rows], columns, items)

    def fit(self, without: int | None = None) -> Refined | None:
        """The model, from every fold but the one named, of which it reads nothing; None if there are no cells."""
        folds = [fold for number, fold in self._folds.items() if number != without]
        if not folds:
            return None
        count = np.sum([fold.count for fold in folds], axis=0)
        means = np.sum([fold.sums for fold in folds], axis=0) / np.maximum(count, 1)
        within = np.sum([fold.products for fold in folds], axis=0) - (means * count) @ means.T
        penalties = np.diag([SHARE_PRIOR, RATE_PRIOR, *[BAND_PRIOR] * self._bands])
        slopes = np.linalg.solve(within[:-1, :-1] + penalties, within[:-1, -1])

        levels, trust = means[-1] - slopes @ means[:-1], count / (count + ITEM_PRIOR)
        overall = trust @ levels / trust.sum()
        levels = overall + trust * (levels - overall)
        # A mean of logarithms lies below the logarithm of the mean; Duan's smearing makes that good.
        terms = np.append(-slopes, 1)
        smearing = sum(np.exp(terms @ fold.columns - levels[fold.item]).sum() for fold in folds) / count.sum()
        # F is scaled to be a factor at the typical sampling rate, and M takes up the difference.
        typical = slopes[1] * (means[1] @ count) / count.sum()
        return Refined(
            factors=smearing * np.exp(levels + typical),
            overall=float(smearing * np.exp(overall + typical)),
            multipliers=np.exp(slopes[2:] - typical),
            rate_exponent=float(0.5 + slopes[1]),
            share_exponent=float(slopes[0]),
        )


def fitting_records(min_records: int) -> int:
    """The fit also uses cells of half the validated size, which tell much about how small items behave."""
    return (min_records + 1) // 2


def item_rows(model: Refined | None, cells: Observations, items: list[str]) -> Iterator[dict[str, Any]]:
    """The rows of `refined_factors`."""
    if model:
        counts = np.bincount(cells.item, minlength=len(items)).tolist()
        for item, factor, count in zip(items, model.factors.tolist(), counts, strict=True):
            yield {"item": item, "factor": factor, "cells": count}


def shape_rows(model: Refined | None, cells: Observations, bands: list[str]) -> Iterator[dict[str, Any]]:
    """The rows of `refined_shapes`. A band in which the state has no cells gets no multiplier."""
    for band, count in enumerate(np.bincount(cells.band, minlength=len(bands)).tolist()):
        row = dict.fromkeys(SHAPE_COLUMNS[1:]) | {"band": bands[band], "cells": count, "status": "empty"}
        if model and count:
            row |= {"multiplier": float(model.multipliers[band]), "factor": model.overall, "status": "ok"}
            row |= {"rate_exponent": model.rate_exponent, "share_exponent": model.share_exponent}
        yield row
