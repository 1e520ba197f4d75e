"""The refined model's first step: each item's factors, from the ratios of its own cells.

A factor starts at the item's weight level, and moves toward the mean ratio of ever finer groups of cells, as far as
each group's noise allows. So a rare item takes after its characteristic, and a state with few areas after the others.
"""

import numpy as np

from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.trials.trial_file import TrialCells
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import sums

SPREADS = {"sample": 0.3, "characteristic": 0.3, "item": 0.2, "state": 0.1, "item in state": 0.09}
"""How far the logarithm of a factor is expected to differ between these, before their cells are seen."""
WEIGHT_POWER = 0.375
"""u starts as this power of an item's mean weight. The root would be 0.5, but that mean is itself uncertain."""
CONTROLLED = 0.01
"""A smaller factor is 0."""
NEARLY_CONTROLLED = 0.2
"""Cells whose factor is below this tell nothing of their place."""


def fit_items(trials: Trials, alone: TrialCells) -> Floats:
    """F, by [total, percentage] and [area, state], from cells of one item."""
    totals, narrow = _factors(trials, alone.take(alone.is_total)), alone.take(~alone.is_total)
    if not len(narrow):
        return np.stack([totals, totals])
    has_universe = np.isin(trials.characteristic, trials.characteristic[narrow.items[:, 0]])
    return np.stack([totals, np.where(has_universe, _factors(trials, narrow), totals)])


def _factors(trials: Trials, cells: TrialCells) -> Floats:
    weight, in_state = trials.weight_level**WEIGHT_POWER, trials.is_state[cells.place]
    area_cells, state_cells = cells.take(~in_state), cells.take(in_state)
    in_areas, seen_in_areas = _drawn_together(trials, area_cells, weight[0])
    whole, seen = _drawn_together(trials, state_cells, in_areas * weight[1] / weight[0])
    # An item that is too rare to be tried is too rare to be controlled, whatever the others are.
    whole = np.where(seen | seen_in_areas, whole, np.maximum(whole, weight[1]))
    in_areas = np.where(seen_in_areas, in_areas, np.maximum(in_areas, whole * weight[0] / weight[1]))
    factors = np.stack([in_areas, whole])
    return factors * (factors >= CONTROLLED)


def _drawn_together(trials: Trials, cells: TrialCells, start: Floats) -> tuple[Floats, Booleans]:
    """Factors that move from `start` to the cells' ratios, in ever finer groups; and which have cells of their own."""
    state, item = np.indices(start.shape)
    groupings = {
        "sample": 0 * item,
        "characteristic": trials.characteristic[item],
        "item": item,
        "state": state,
        "item in state": state * start.shape[1] + item,
    }
    state_item = trials.state[cells.place] * start.shape[1] + cells.items[:, 0]
    ratio, precision = trials.ratios(cells)
    weight, factors = sums(state_item, precision, start.size), start.ravel()
    mean = sums(state_item, precision * ratio, start.size) / np.where(weight > 0, weight, 1)
    for name, grouping in groupings.items():
        is_coarse = name in ("sample", "state")
        counted = weight * (mean > NEARLY_CONTROLLED * start.ravel()) * (factors > CONTROLLED) if is_coarse else weight
        factors = factors * shrunken_means(grouping.ravel(), mean / factors, counted, SPREADS[name])[grouping.ravel()]
        factors = np.maximum(factors, CONTROLLED / 10)
    return factors.reshape(start.shape), weight.reshape(start.shape) > 0


def shrunken_means(group: Integers, ratio: Floats, precision: Floats, spread: float) -> Floats:
    """Each group's mean ratio, drawn toward 1 as far as its noise warrants, but by no more than one standard error.

    That limit (Efron and Morris's) lets a true exception, such as a controlled item, keep its own value.
    """
    weight = sums(group, precision) + 1e-12
    mean, noise = np.log(np.maximum((sums(group, precision * ratio) + 1e-12) / weight, 1e-4)), 1 / weight
    return np.exp(mean - np.clip(mean * noise / (noise + spread**2), -np.sqrt(noise), np.sqrt(noise)))
