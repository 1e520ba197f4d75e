"""One-item refined factors: the model of `refined_factors.csv` and `refined_shapes.csv`, for an area's total.

    SE = F_item × M_band × (N/n − 1)^(½ + r) × (4 p (1 − p))^s × √(Y (1 − p)),    p = Y/N

Under simple random sampling F = M = 1 and r = s = 0. Programs read these tables, and audits make them again. Reports
and the calculator take the model of `cell_variance` instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from deftly.generalize.item_area_matrix import Observations
from deftly.numerics.arrays import Floats
from deftly.numerics.ordering import sums

FACTOR_COLUMNS = ["state", "item", "factor", "cells"]
SHAPE_COLUMNS = ["state", "band", "multiplier", "rate_exponent", "share_exponent", "factor", "cells", "status"]
ITEM_PRIOR = 1.0
"""The characteristic's factor counts as this many areas in each item's."""
SHARE_PRIOR, RATE_PRIOR, BAND_PRIOR = 3.0, 1.0, 10.0
"""Ridge penalties on s, on r and on log M."""


@dataclass(frozen=True)
class ItemFactors:
    """A fitted model."""

    factors: Floats
    """F for each item; the characteristic's where the item had no cells."""
    overall: float
    """The characteristic's F."""
    multipliers: Floats
    rate_exponent: float
    """½ + r."""
    share_exponent: float
    """s."""

    def standard_errors(self, cells: Observations) -> Floats:
        """Predictions, from what a reader of the tables knows."""
        p, odds = cells.estimate / cells.size, cells.size / cells.sampled - 1
        with np.errstate(invalid="ignore", divide="ignore"):  # an area with no more members than records has none
            corrections = odds**self.rate_exponent * (4 * p * (1 - p)) ** self.share_exponent
        return self.factors[cells.item] * self.multipliers[cells.band] * corrections * np.sqrt(cells.estimate * (1 - p))


def fit(cells: Observations, items: int, bands: int) -> ItemFactors | None:
    """Ridge regression of log SE within items, whose levels are then drawn together. None if there are no cells."""
    cells = cells if (cells.size > cells.sampled).all() else cells.where(cells.size > cells.sampled)
    if not len(cells):
        return None
    p = cells.estimate / cells.size
    odds = cells.size / cells.sampled - 1
    count = np.bincount(cells.item, minlength=items)
    response = np.log(cells.se / np.sqrt(cells.estimate * (1 - p) * odds))
    variables = np.vstack([cells.band == np.arange(bands)[:, None], np.log(4 * p * (1 - p)), np.log(odds), response])
    means = np.array([sums(cells.item, variable, items) for variable in variables]) / np.maximum(count, 1)
    squares = variables @ variables.T - (means * count) @ means.T
    slopes = np.linalg.solve(
        squares[:-1, :-1] + np.diag([*[BAND_PRIOR] * bands, SHARE_PRIOR, RATE_PRIOR]), squares[:-1, -1]
    )
    levels, trust = means[-1] - slopes @ means[:-1], count / (count + ITEM_PRIOR)
    overall = trust @ levels / trust.sum()
    levels = overall + trust * (levels - overall)
    # A mean of logarithms lies below the logarithm of the mean; Duan's smearing makes that good.
    smearing = np.exp(response - levels[cells.item] - slopes @ variables[:-1]).mean()
    # F is scaled to be a factor at the typical sampling rate, and M takes up the difference.
    typical = slopes[-1] * variables[-2].mean()
    return ItemFactors(
        factors=smearing * np.exp(levels + typical),
        overall=float(smearing * np.exp(overall + typical)),
        multipliers=np.exp(slopes[:-2] - typical),
        rate_exponent=float(0.5 + slopes[-1]),
        share_exponent=float(slopes[-2]),
    )


def item_rows(model: ItemFactors | None, cells: Observations, items: list[str]) -> Iterator[dict[str, Any]]:
    """The rows of `refined_factors`."""
    if model:
        counts = np.bincount(cells.item, minlength=len(items)).tolist()
        for item, factor, count in zip(items, model.factors.tolist(), counts, strict=True):
            yield {"item": item, "factor": factor, "cells": count}


def shape_rows(model: ItemFactors | None, cells: Observations, bands: list[str]) -> Iterator[dict[str, Any]]:
    """The rows of `refined_shapes`. A band in which the state has no cells gets no multiplier."""
    for band, count in enumerate(np.bincount(cells.band, minlength=len(bands)).tolist()):
        row = dict.fromkeys(SHAPE_COLUMNS[1:]) | {"band": bands[band], "cells": count, "status": "empty"}
        if model and count:
            row |= {"multiplier": float(model.multipliers[band]), "factor": model.overall, "status": "ok"}
            row |= {"rate_exponent": model.rate_exponent, "share_exponent": model.share_exponent}
        yield row
