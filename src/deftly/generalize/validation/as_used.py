"""Validation as used: each model against the direct errors of trial cells that it was not fitted to.

A cell's error is |predicted / direct − 1|. The predictions are those that the calculator would make.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from deftly.generalize.refined.area_step import AreaRegression
from deftly.generalize.refined.item_step import fit_items
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.refined.three_steps import fit
from deftly.generalize.trials.trial_file import StoredColumns, TrialCells
from deftly.generalize.validation.of_items import MODELS, UNDERSTATED
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.formulas import FLOOR_PERCENT, floored_total
from deftly.numerics.ordering import crossed, percentiles, rows_by
from deftly.words.codes import ALL

Row = dict[str, Any]
LEVELS, USES = ("area", "state"), ("total", "percent", "cross_total", "group_percent")
_FIGURES = ["cells", "median_error", "p90_error", "understated", "overstated", "median_ratio", "status"]
USE_COLUMNS = ["state", "model", "level", "use", *_FIGURES]
EXAMPLE_COLUMNS = [
    *("state", "level", "use", "area", "characteristic", "item", "characteristic2", "item2", "records", "contributing"),
    *("estimate", "base", "direct", "design_factor", "refined", "typical"),
]
FOLDS = 4
OVERSTATED = 1.5
EXAMPLES, EXAMPLE_RECORDS = 8, 30


@dataclass(frozen=True)
class HeldOutErrors(StoredColumns):
    """For each trial cell, the refined model's B × SE(Y/B); NaN where it cannot be held out."""

    share_se: Floats


@dataclass(frozen=True)
class HeldOutFactors(StoredColumns):
    """One characteristic's figures for each place. An area's come from other areas; a state's are as published."""

    factor: Floats
    b: Floats


def hold_out(trials: Trials) -> HeldOutErrors:
    """Fit the refined model afresh without each fold, and predict that fold's cells.

    A fold is a quarter of the areas, and of each state's own cross-tabulations and characteristics. An omitted area's
    b and t come from its cells of other characteristics than the one or ones being predicted.
    """
    cells, predicted = trials.cells, np.full(len(trials.cells), np.nan)
    state, in_state, is_alone = trials.state[cells.place], trials.is_state[cells.place], cells.ways == 1
    is_margin, alone = in_state & is_alone, cells.take(is_alone)
    area = crossed(cells.place * ~in_state)
    fold = np.where(
        in_state, state + np.where(is_alone, trials.characteristic[cells.items[:, 0]], cells.crossing), area
    )
    for held in range(FOLDS):
        out = fold % FOLDS == held
        if (tested := out & ~is_margin).any():
            model, tested_cells = fit(trials, ~tested), cells.take(tested)
            scale = model.level[trials.is_state]
            level, control = AreaRegression(trials, alone, model.factor * scale[:, None]).numbers(
                tested_cells.place, tested_cells.items
            )
            predicted[tested] = model.share_errors(trials, tested_cells, level * scale[state[tested]], control)
        if (tested := out & is_margin).any() and len(trials.state) > 2:  # with one area, there is nothing to go by
            factor, tested_cells = fit_items(trials, cells.take(is_alone & ~tested)), cells.take(tested)
            predicted[tested] = factor[
                1 * ~tested_cells.is_total, 1, state[tested], tested_cells.items[:, 0]
            ] * trials.reference(tested_cells)
    return HeldOutErrors(predicted)


@dataclass(frozen=True)
class Classic:
    """The classic tables. Matrices have a row for each characteristic, and a column for each place."""

    factor: Floats
    percent_factor: Floats
    """0 unless percentages have a factor of their own."""
    b: Floats
    crossed_floor: Floats
    rate: float
    adds_size: bool


class Uses:
    """Each trial cell once for each use that it has, with every model's prediction."""

    def __init__(self, trials: Trials, refined: HeldOutErrors, classic: Classic) -> None:
        self._trials, found = trials, trials.cells
        totals, percents = np.flatnonzero(found.is_total), np.flatnonzero(found.is_percent)
        rows, is_percent = np.append(totals, percents), np.arange(len(totals) + len(percents)) >= len(totals)
        direct = np.where(is_percent, found.share_se[rows], found.se[rows])
        varies = direct > 0
        rows, is_percent, self._direct = rows[varies], is_percent[varies], direct[varies]
        cells = self._cells = found.take(rows)
        size_se = ~is_percent * cells.estimate * trials.places.size_cv[cells.place]
        self._predicted = np.vstack(
            [classic_errors(trials, cells, is_percent, size_se, classic), np.hypot(refined.share_se[rows], size_se)]
        )
        self._kind = len(USES) * trials.is_state[cells.place] + 2 * (cells.ways > 1) + is_percent
        self._rows = rows_by(trials.state[cells.place] * len(LEVELS) * len(USES) + self._kind)

    def scores(self, states: Sequence[str]) -> Iterator[Row]:
        """The rows of `validation_uses`. Those of `all` pool the states' cells."""
        ratios, areas = self._predicted / self._direct, np.bincount(self._trials.state) - 1
        for state, place, rows in self._groups(states):
            few = (areas.max() if state is None else areas[state]) < 2
            for model, of_model in zip(MODELS, ratios[:, rows], strict=True):
                yield (
                    place
                    | {"model": model}
                    | score(
                        of_model[np.isfinite(of_model)], few and (place["level"] == "area" or place["use"] in USES[:2])
                    )
                )

    def examples(self, states: Sequence[str], areas: Sequence[str], codes: Sequence[list[str]]) -> Iterator[Row]:
        """The rows of `trial_cells`: a few well-filled cells, from the most typical outward in even steps.

        `areas` has the code of every place, and `codes` each state's own spellings of its items.
        """
        trials, cells, ratio = self._trials, self._cells, self._predicted[3] / self._direct
        contributing = np.minimum(cells.records, cells.base_records - cells.records)
        usable = (contributing >= EXAMPLE_RECORDS) & (cells.ways <= 2) & trials.places.is_whole[cells.place]
        spelled = [dict(zip(rows.tolist(), code, strict=True)) for rows, code in zip(trials.rows, codes, strict=True)]
        for state, place, rows in self._groups(states):
            if state is None or not usable[rows].any():
                continue
            # A typical cell's two ratios are near the middle of their kind.
            logs = np.log(np.maximum(np.stack([ratio[rows], self._predicted[1, rows] / self._direct[rows]]), 1e-3))
            gaps = [np.abs(log - np.median(log[~np.isnan(log)])) for log in logs if not np.isnan(log).all()]
            order = rows[np.argsort(sum(gaps, np.zeros(len(rows))), kind="stable")]
            order = order[usable[order]]
            for rank, row in enumerate(order[:: -(-len(order) // EXAMPLES)], 1):
                unit = 100 / cells.base[row] if "percent" in place["use"] else 1
                first, second = (
                    (trials.names[trials.characteristic[item]], spelled[state][item]) if item >= 0 else ("", "")
                    for item in cells.items[row, :2].tolist()
                )
                counts = int(cells.records[row]), int(contributing[row]), cells.estimate[row], cells.base[row]
                errors = (unit * errors_of[row] for errors_of in (self._direct, self._predicted[1], self._predicted[3]))
                figures = areas[cells.place[row]], *first, *second, *counts, *errors, rank
                yield place | dict(zip(EXAMPLE_COLUMNS[3:], figures, strict=True))

    def _groups(self, states: Sequence[str]) -> Iterator[tuple[int | None, Row, Integers]]:
        kinds = [{"level": level, "use": use} for level in LEVELS for use in USES]
        for number, state in enumerate(states):
            for group, kind in enumerate(kinds, number * len(kinds)):
                yield number, {"state": state} | kind, self._rows[group] if group < len(self._rows) else np.arange(0)
        for group, kind in enumerate([] if ALL in states else kinds):
            yield None, {"state": ALL} | kind, np.flatnonzero(self._kind == group)


def classic_errors(
    trials: Trials, cells: TrialCells, is_percent: Booleans, size_se: Floats, classic: Classic
) -> Floats:
    """The errors with no factor, with the largest design factor, and with the largest b, in three rows."""
    items, odds = np.ascontiguousarray(cells.items.T), 1 / classic.rate - 1
    at, present = (trials.characteristic * len(trials.state)).take(items) + cells.place, items >= 0
    factors, b = (np.where(present, table.take(at), 0) for table in (classic.factor, classic.b))
    second = is_percent * classic.percent_factor.take(at[0])
    factors[0], b[0] = np.where(second > 0, second, factors[0]), np.maximum(b[0], odds * second**2)
    floor, edge = classic.crossed_floor[cells.place] * present[1], cells.base * FLOOR_PERCENT / 100
    y = np.where(
        is_percent,
        np.clip(cells.estimate, edge, cells.base - edge),
        floored_total(cells.estimate, cells.base, classic.rate),
    )
    srs, added = np.sqrt(odds * y * (1 - y / cells.base)), size_se * classic.adds_size
    by_b = np.maximum(b.max(axis=0), odds * floor**2) * cells.estimate * (1 - cells.estimate / cells.base)
    return np.stack([srs, np.hypot(np.maximum(factors.max(axis=0), floor) * srs, added), np.sqrt(by_b + added**2)])


def score(ratios: Floats, has_one_area: bool) -> Row:
    """The figures of a row of `validation_uses`, from one model's ratios of predicted to direct."""
    if not len(ratios):
        return dict.fromkeys(_FIGURES) | {"cells": 0, "status": "too_few_areas" if has_one_area else "too_few_cells"}
    errors, middle = percentiles(np.abs(ratios - 1), [0.5, 0.9]), percentiles(ratios, [0.5])
    shares = float(np.mean(ratios < UNDERSTATED)), float(np.mean(ratios > OVERSTATED))
    return dict(zip(_FIGURES, (len(ratios), *errors, *shares, *middle, "ok"), strict=True))
