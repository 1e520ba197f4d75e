"""The refined model as it is published: a row for each item, and a few numbers for each place."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from deftly.generalize.refined.cell_variance import SHARE_LIMITS
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.refined.three_steps import RefinedModel
from deftly.numerics.arrays import Floats, Integers
from deftly.words.codes import ALL

Row = dict[str, Any]
NUMBERS = [
    *("share", "sharing", "weight", "state_weight"),
    *("factor", "state_factor", "percent_factor", "state_percent_factor"),
]
ITEM_COLUMNS = ["state", "characteristic", "item", *NUMBERS, "cells", "status"]
CROSSED_FLOOR = 0.8
"""Under design factors, a crossed cell takes at least this share of the factor that its place's weights alone give.
Raking both margins leaves from 0.6 to 0.9 of that error."""


def item_rows(trials: Trials, model: RefinedModel, states: Sequence[str], codes: Sequence[list[str]]) -> Iterator[Row]:
    """The rows of `refined_items`. `codes` has each state's own spellings."""
    numbers = np.stack([trials.share, model.sharing, *model.weight, *model.factor.reshape(4, *model.sharing.shape)])
    state_item = (trials.state[trials.cells.place] * len(trials.codes) + trials.cells.items[:, 0])[
        trials.cells.ways == 1
    ]
    cells = np.bincount(state_item, minlength=model.sharing.size).reshape(model.sharing.shape)
    for number, (state, items) in enumerate(zip(states, trials.rows, strict=True)):
        yield from _rows(trials, state, items, codes[number], numbers[:, number, items], cells[number, items])
    if ALL not in states:
        everything = np.arange(len(trials.codes))
        yield from _rows(trials, ALL, everything, trials.codes, _national(trials, model, numbers), cells.sum(axis=0))


def _rows(
    trials: Trials, state: str, items: Integers, codes: list[str], numbers: Floats, cells: Integers
) -> Iterator[Row]:
    is_controlled = ~numbers[[NUMBERS.index("factor"), NUMBERS.index("state_factor")]].all(axis=0)
    statuses = np.select([cells == 0, is_controlled], ["borrowed", "controlled"], "ok").tolist()
    names = [trials.names[name] for name in trials.characteristic[items].tolist()]
    for row in zip([state] * len(codes), names, codes, *numbers.tolist(), cells.tolist(), statuses, strict=True):
        yield dict(zip(ITEM_COLUMNS, row, strict=True))


def _national(trials: Trials, model: RefinedModel, numbers: Floats) -> Floats:
    """The states' numbers, averaged by their parts in each item's variance. The nation's variance is their sum."""
    weight, b = trials.places.weight[trials.is_state], unit_variances(trials, model)[trials.is_state]
    part = b[:, None] * np.maximum(trials.estimate, 0) * (1 - trials.share) + 1e-300
    national = np.sqrt((numbers**2 * part).sum(axis=1) / part.sum(axis=0))
    national[0] = share = np.clip(trials.estimate.sum(axis=0) / weight.sum(), *SHARE_LIMITS)
    concentration = np.sqrt(part.sum(axis=0) / (b @ weight * share * (1 - share) + 1e-300))
    whole = [NUMBERS.index(name) for name in NUMBERS if name.startswith("state_")]
    national[whole] *= np.where(trials.estimate.sum(axis=0) > 0, concentration, 1)
    return national


def unit_variances(trials: Trials, model: RefinedModel) -> Floats:
    """Each place's b."""
    return trials.places.unit_variance * model.level**2


def place_numbers(trials: Trials, model: RefinedModel | None, rate: float) -> list[list[float]]:
    """The c, b, t and crossed floor of every place, and then of the nation. Without a model, b and t are NaN."""
    places, whole = trials.places, trials.is_state
    b = places.unit_variance if model is None else unit_variances(trials, model)
    weight = places.weight[whole]
    cv = np.append(places.size_cv, np.linalg.norm(places.size_cv[whole] * weight) / weight.sum())
    b = np.append(b, b[whole] @ weight / weight.sum())
    fitted = np.full((2, len(b)), np.nan) if model is None else np.stack([b, np.append(model.control, 1)])
    return np.column_stack([cv, *fitted, CROSSED_FLOOR * np.sqrt(b / (1 / rate - 1))]).tolist()


def percent_factors(rows: Sequence[Row]) -> dict[str, dict[str, list[float]]]:
    """For each characteristic that has a universe, and each state: the mean F of percentages, in areas and in whole."""
    narrow: dict[str, dict[str, list[tuple[float, float, float]]]] = {}
    for row in rows:
        if row["percent_factor"] != row["factor"]:
            numbers = row["share"], row["percent_factor"], row["state_percent_factor"]
            narrow.setdefault(row["characteristic"], {}).setdefault(row["state"], []).append(numbers)

    def mean(items: Floats) -> list[float]:
        return np.average(items[:, 1:], axis=0, weights=items[:, 0]).tolist()

    return {
        name: {state: mean(np.array(of_state)) for state, of_state in states.items()} for name, states in narrow.items()
    }
