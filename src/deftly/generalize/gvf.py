"""Generalized variance functions: the relative variance of an estimate x is a + b/x."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deftly.arrays import Floats
from deftly.config.generalize import Generalize
from deftly.generalize.panel import Observations
from deftly.ordering import percentiles

GVF_COLUMNS = [
    *("state", "a", "b", "status", "cells", "smallest", "largest", "median_error", "iterations"),
    *("a_free", "b_free", "a_constrained", "b_constrained", "size"),
]
MIN_CELLS = 3
MAX_ITERATIONS = 200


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
    u, v = 1 / x, relative_variance
    if len(u) < MIN_CELLS or u.max() <= u.min() * (1 + 1e-6):
        return None
    ends, powers = np.array([u.min(), u.max()]), np.stack([np.ones(len(u)), u, u * u])
    a, b = (start.a, start.b) if start and (start.a + start.b * ends > 0).all() else (0.0, float(v @ x) / len(x))
    for iteration in range(1, MAX_ITERATIONS + 1):
        inverse = 1 / (a + b * u)
        ratio, weight = v * inverse, inverse * inverse
        r0, r1 = powers[:2] @ ((ratio - 1) * inverse)
        s0, s1, s2 = powers @ (weight * (2 * ratio - 1))
        if s0 <= 0 or s0 * s2 <= s1 * s1:
            s0, s1, s2 = powers @ weight
        step_a, step_b = (s2 * r0 - s1 * r1) / (s0 * s2 - s1 * s1), (s0 * r1 - s1 * r0) / (s0 * s2 - s1 * s1)
        change = np.abs((step_a + step_b * ends) / (a + b * ends)).max()
        length = min(1, 0.6 / change) if change else 1
        a, b = a + length * step_a, b + length * step_b
        if change < tolerance:
            return Fit(float(a), float(b), iteration, converged=True)
    return Fit(float(a), float(b), MAX_ITERATIONS, converged=False)


def fit_constrained(x: Floats, relative_variance: Floats, size: Floats) -> float:
    """b, when a = −b/N with each area's own N. The fixed point is then the mean of v / (1/x − 1/N)."""
    return float(np.mean(relative_variance / (1 / x - 1 / size))) if len(x) else np.nan


def standard_errors(a: Floats | float, b: float, x: Floats) -> Floats:
    """√(a x² + b x); 0 where that variance is negative."""
    return np.sqrt(np.maximum(x * (a * x + b), 0))


def gvf_row(cells: Observations, size: float, settings: Generalize) -> dict[str, Any]:
    """Both fits to one state's cells, with the configured one as `a` and `b`. `size` is the state's N."""
    x, v = cells.estimate, (cells.se / cells.estimate) ** 2
    free, b = fit_free(x, v), fit_constrained(x, v, cells.size)
    row: dict[str, Any] = dict.fromkeys(GVF_COLUMNS[1:])
    row |= {"cells": len(x), "size": size, "a_constrained": -b / size, "b_constrained": b, "status": "too_few_cells"}
    if free:
        row |= {"a_free": free.a, "b_free": free.b}
    if settings.gvf_constrained and len(x):
        row |= {"a": -b / size, "b": b, "iterations": 1, "status": "ok"}
        fitted = standard_errors(-b / cells.size, b, x)
    elif free:
        row |= {"a": free.a, "b": free.b, "iterations": free.iterations}
        row["status"], fitted = ("ok" if free.converged else "not_converged", standard_errors(free.a, free.b, x))
    else:
        return row
    error = percentiles(np.abs(fitted / cells.se - 1), [0.5])[0]
    return row | {"smallest": float(x.min()), "largest": float(x.max()), "median_error": error}
