"""How far one characteristic's tables are from the direct errors of its totals, in areas that they have not seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.classic.averaging import AreaFactors
from deftly.generalize.classic.gvf import fit_constrained, fit_free, standard_errors
from deftly.generalize.item_area_matrix import Observations
from deftly.generalize.refined import item_factors
from deftly.generalize.validation.training import Training
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.formulas import srs_standard_error
from deftly.numerics.ordering import percentiles
from deftly.words.codes import ALL

MODELS = ("srs", "design_factor", "gvf", "refined")
SCORE_COLUMNS = ["cells", "median_error", "p90_error", "understated", "status"]
POINT_COLUMNS = ["state", "direct", "design_factor", "refined"]
POINTS = 12
"""How many of a state's cells in each characteristic are kept for the report's chart."""
MIN_AREAS = 3
UNDERSTATED = 0.8


@dataclass(frozen=True)
class HeldOut:
    """Cells, and each model's prediction (a row for each of `MODELS`) from the state's other areas."""

    cells: Observations
    predictions: Floats

    @cached_property
    def _complete(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.predictions).any(axis=0))

    @property
    def ratios(self) -> Floats:
        """Predicted over direct, for the cells that every model could predict."""
        return (self.predictions / self.cells.se).astype(np.float32).take(self._complete, axis=1)

    def points(self) -> list[dict[str, float]]:
        """A few cells, evenly spaced through the list."""
        chosen = self._complete[
            np.linspace(0, len(self._complete), min(POINTS, len(self._complete)), endpoint=False).astype(int)
        ]
        figures = np.column_stack([self.cells.se[chosen], self.predictions[1, chosen], self.predictions[3, chosen]])
        return [dict(zip(POINT_COLUMNS[1:], row, strict=True)) for row in figures.tolist()]


def validate(
    states: Mapping[str, Training], factors: Mapping[str, Floats], settings: Generalize
) -> tuple[dict[str, list[dict[str, Any]]], dict[str, Floats]]:
    """One characteristic's rows of `validation` and `validation_points`, and each state's ratios.

    A state's models are fitted within that state. The rows for `all` pool the states' errors.
    """
    ratios, points = {}, []
    for state, training in states.items():
        held = hold_out(training, factors[state], settings)
        ratios[state] = held.ratios
        points += [{"state": state} | point for point in held.points()]
    areas = {state: len(training.fold) for state, training in states.items()}
    pooled = ratios | {ALL: np.concatenate(list(ratios.values()), axis=1)}
    rows = [
        {"model": model, "state": state} | score(of_model, areas.get(state, max(areas.values())))
        for state, by_model in pooled.items()
        for model, of_model in zip(MODELS, by_model, strict=True)
    ]
    return {"validation": rows, "validation_points": points}, ratios


def hold_out(training: Training, factors: Floats, settings: Generalize) -> HeldOut:
    """Fit every model afresh without each fold, and predict that fold's cells. `factors` is `factors_without`."""
    matrix, cells, wider, fold = training.matrix, training.cells, training.wider, training.fold
    predictions = np.full((len(MODELS), len(cells)), np.nan)
    if len(fold) < MIN_AREAS or not len(cells):
        return HeldOut(cells, predictions)
    x, v, cell_fold = cells.estimate, (cells.se / cells.estimate) ** 2, fold[cells.area]
    predictions[0] = srs_standard_error(x, cells.size, settings.reference_rate)
    predictions[1] = np.hypot(predictions[0] * factors[cell_fold, cells.band], x * matrix.areas.size_cv[cells.area])
    free = None
    for held in range(training.tested_folds):
        out, rest = cell_fold == held, cell_fold != held
        if not out.any() or not rest.any():
            continue
        # The last fold's parameters are only where the iteration starts: it ends at this fold's own.
        if not settings.gvf_constrained and (free := fit_free(x[rest], v[rest], free, tolerance=1e-4)):
            predictions[2, out] = standard_errors(free.a, free.b, x[out])
        else:
            b = fit_constrained(x[rest], v[rest], cells.size[rest])
            predictions[2, out] = standard_errors(-b / cells.size[out], b, x[out])
        if model := item_factors.fit(wider.where(fold[wider.area] != held), len(matrix.items), len(settings.bands) + 1):
            predictions[3, out] = model.standard_errors(cells.where(out))
    return HeldOut(cells, predictions)


def score(ratios: Floats, areas: int) -> dict[str, Any]:
    """The figures of a row of `validation`, from one model's ratios. `areas` is the most that any state had."""
    if not len(ratios):
        status = "too_few_areas" if areas < MIN_AREAS else "too_few_cells"
        return dict.fromkeys(SCORE_COLUMNS) | {"cells": 0, "status": status}
    median, p90 = percentiles(np.abs(ratios - 1), [0.5, 0.9])
    understated = float(np.count_nonzero(ratios < UNDERSTATED) / len(ratios))
    return dict(zip(SCORE_COLUMNS, (len(ratios), median, p90, understated, "ok"), strict=True))


def factors_without(state: Training, settings: Generalize, fixed: float | None) -> Floats:
    """For each fold (rows) and band, the factor of the other folds' areas in that band; if none, in any band."""
    matrix, fold = state.matrix, state.fold
    training = fold[:, None] != np.arange(fold.max() + 1)
    if fixed:
        return np.full((training.shape[1], len(settings.bands) + 1), fixed)
    bands = np.column_stack(
        [matrix.areas.band[:, None] == np.arange(len(settings.bands) + 1), np.ones(len(fold), bool)]
    )
    sets = (training[:, :, None] & bands[:, None, :]).reshape(len(fold), -1)
    factors = AreaFactors(matrix, settings).average(sets).factor.reshape(training.shape[1], -1)
    return np.where(np.isnan(factors[:, :-1]), factors[:, -1:], factors[:, :-1])
