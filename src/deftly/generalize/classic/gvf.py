"""Generalized variance functions: the relative variance of an estimate x is a + b/x.

Readers take a = −b/N at their own N, and the b of their area's band: `BandSums`. A free fit of both is kept beside it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.item_area_matrix import ItemAreaMatrix, Observations, folds_of
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import percentiles, sums

GVF_COLUMNS = [
    *("state", "a", "b", "status", "cells", "smallest", "largest", "median_error", "iterations"),
    *("a_free", "b_free", "a_constrained", "b_constrained", "size"),
]
BAND_COLUMNS = ["state", "band", "b", "cells", "status", "percent_in_sample"]
WHOLE_STATE = "state"
"""The band of a state's own figures."""
MIN_CELLS = 3
MAX_ITERATIONS = 200


class BandSums:
    """What b needs of each area. With a = −b/N, a cell's own b is SE² / (Y (1 − Y/N)), or (1/f − 1) F² at the
    reference rate f. A band's b is the mean of its cells', and holds at the mean of their N/n − 1.
    """

    def __init__(self, matrix: ItemAreaMatrix, settings: Generalize) -> None:
        counted = (matrix.records >= settings.min_records) & (matrix.design_factor >= 0)
        factors, cells = np.where(counted, matrix.design_factor, 0), np.count_nonzero(counted, axis=0)
        b = (1 / settings.reference_rate - 1) * np.einsum("ia,ia->a", factors, factors)
        self._odds, self._band = np.maximum(matrix.areas.size / matrix.areas.sampled - 1, 0), matrix.areas.band
        self._terms, self._bands = np.stack([cells, b, cells * self._odds]), len(settings.bands) + 1
        self.by_band = self._summed(self._band, self._bands)
        """The cells, their Σ b and their Σ (N/n − 1), in a column for each band."""

    def held_out(self) -> Floats:
        """Each area's b at its own rate, from the other folds' areas in its band; if there are none, in any band."""
        fold = folds_of(len(self._band))
        each = self._summed(fold * self._bands + self._band, (fold.max() + 1) * self._bands).reshape(3, -1, self._bands)
        others = np.einsum("gf,tfb->tgb", 1 - np.eye(each.shape[1]), each)
        cells, b, odds = np.where(others[0] > 0, others, others.sum(axis=2, keepdims=True))[:, fold, self._band]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(odds > 0, b * self._odds / odds, b / cells)

    def _summed(self, index: Integers, count: int) -> Floats:
        return np.array([sums(index, term, count) for term in self._terms])


def band_rows(by_band: Floats, bands: list[str]) -> list[dict[str, Any]]:
    """The rows of `gvf_bands` for areas."""
    return [
        {
            "band": band,
            "b": b / cells,
            "cells": int(cells),
            "status": "ok",
            "percent_in_sample": 100 / (1 + odds / cells),
        }
        if cells
        else dict.fromkeys(BAND_COLUMNS[1:]) | {"band": band, "cells": 0, "status": "too_few_cells"}
        for band, (cells, b, odds) in zip(bands, by_band.T.tolist(), strict=True)
    ]


@dataclass(frozen=True)
class Fit:
    """The parameters, and how they were reached."""

    a: float
    b: float
    iterations: int
    converged: bool


def fit_free(x: Floats, relative_variance: Floats, start: Fit | None = None, tolerance: float = 1e-9) -> Fit | None:
    """Weighted least squares with weights 1 / prediction², iterated to its fixed point.

    That point minimizes Σ (v / prediction + log prediction), so Newton's step for that sum is taken where it
    is one of descent, and the plain reweighted step elsewhere. Steps are shortened to keep every
    prediction above 0. There is no fit unless the estimates differ in size.
    """
    if len(x) < MIN_CELLS or (ends := 1 / np.array([x.max(), x.min()]))[1] <= ends[0] * (1 + 1e-6):
        return None
    u, v = 1 / x, relative_variance
    powers = np.stack([np.ones(len(x)), u, u * u])
    a, b = (start.a, start.b) if start and (start.a + start.b * ends > 0).all() else (0.0, float(v @ x) / len(x))
    for iteration in range(1, MAX_ITERATIONS + 1):
        inverse = 1 / (a + b * u)
        ratio, weight = v * inverse, inverse * inverse
        r0, r1 = (powers[:2] @ ((ratio - 1) * inverse)).tolist()
        s0, s1, s2 = (powers @ (weight * (2 * ratio - 1))).tolist()
        if s0 <= 0 or s0 * s2 <= s1 * s1:
            s0, s1, s2 = (powers @ weight).tolist()
        if not (determinant := s0 * s2 - s1 * s1):
            break
        step_a, step_b = (s2 * r0 - s1 * r1) / determinant, (s0 * r1 - s1 * r0) / determinant
        change = max(abs((step_a + step_b * end) / (a + b * end)) for end in ends.tolist())  # it is greatest at an end
        length = 0.6 / max(change, 0.6)
        a, b = a + length * step_a, b + length * step_b
        if change < tolerance:
            return Fit(a, b, iteration, converged=True)
    return Fit(a, b, MAX_ITERATIONS, converged=False)


def fit_constrained(x: Floats, relative_variance: Floats, size: Floats) -> float:
    """b, when a = −b/N with each area's own N. The fixed point is then the mean of v / (1/x − 1/N)."""
    return float(np.mean(relative_variance / (1 / x - 1 / size))) if len(x) else np.nan


def standard_errors(a: Floats | float, b: float, x: Floats) -> Floats:
    """√(a x² + b x); 0 where that variance is negative."""
    return np.sqrt(np.maximum(x * (a * x + b), 0))


def gvf_row(cells: Observations, size: float, settings: Generalize) -> dict[str, Any]:
    """Both fits to the cells of a place of this `size`, with the configured one as `a` and `b`."""
    x, se, sizes, v = cells.estimate, cells.se, cells.size, (cells.se / cells.estimate) ** 2
    free, b = fit_free(x, v), fit_constrained(x, v, sizes)
    row: dict[str, Any] = dict.fromkeys(GVF_COLUMNS[1:])
    row |= {"cells": len(x), "size": size, "a_constrained": -b / size, "b_constrained": b, "status": "too_few_cells"}
    if free:
        row |= {"a_free": free.a, "b_free": free.b}
    if settings.gvf_constrained and len(x):
        row |= {"a": -b / size, "b": b, "iterations": 1, "status": "ok"}
        fitted = standard_errors(-b / sizes, b, x)
    elif free:
        row |= {"a": free.a, "b": free.b, "iterations": free.iterations}
        row["status"], fitted = ("ok" if free.converged else "not_converged", standard_errors(free.a, free.b, x))
    else:
        return row
    error = percentiles(np.abs(fitted / se - 1), [0.5])[0]
    return row | {"smallest": float(x.min()), "largest": float(x.max()), "median_error": error}
