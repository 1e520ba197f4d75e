"""Fitting the refined model to trial cells, in three steps.

1. `item_step`: an item's factors are means of its own cells' ratios, drawn toward those of its like.
2. `area_step`: an area's b and t are a regression of what those factors leave over in its cells.
3. `crossing_step`: weight levels, sharings and m are a penalized least-squares fit to the crossed cells.

A ratio is a direct error over √(b Y (1 − Y/B)), with b as the weights give it.
"""

from dataclasses import dataclass, replace

import numpy as np

from deftly.generalize.refined.area_step import AreaRegression
from deftly.generalize.refined.cell_variance import ItemNumbers, design_effect, factor_in_place, main_effects
from deftly.generalize.refined.crossing_step import fit_crossings
from deftly.generalize.refined.item_step import WEIGHT_POWER, fit_items
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.trials.trial_file import TrialCells
from deftly.numerics.arrays import Booleans, Floats

MOST_CROSSED = 30_000


@dataclass(frozen=True)
class RefinedModel:
    """The model's numbers. Those of items have a row for each state and a column for each item."""

    factor: Floats
    """F, by [total, percentage] and [area, state]."""
    weight: Floats
    """u, by [area, state]."""
    sharing: Floats
    clustering: float
    level: Floats
    """For each place, the root of its b over the b that its weights give."""
    control: Floats

    def items_of(self, trials: Trials, cells: TrialCells, control: Floats) -> ItemNumbers:
        """The numbers of the cells' items, given t for each cell."""
        items, size = np.ascontiguousarray(cells.items.T), self.sharing.size
        at, present = trials.state[cells.place] * len(trials.codes) + items, items >= 0
        in_areas, in_state = (self.factor.take(at + (2 * ~cells.is_total + level) * size) for level in (0, 1))
        numbers = (
            trials.share.take(at),
            self.weight.take(at + trials.is_state[cells.place] * size),
            self.sharing.take(at),
            factor_in_place(in_areas, in_state, control),
        )
        return ItemNumbers(*(np.where(present, number, 1) for number in numbers))

    def share_errors(self, trials: Trials, cells: TrialCells, level: Floats, control: Floats) -> Floats:
        """The predicted B × SE(Y/B), given the level and the t of each cell's place."""
        items = self.items_of(trials, cells, control)
        effect = design_effect(items, main_effects(items.share, ~cells.is_total), self.clustering)
        return np.sqrt(effect) * level * trials.reference(cells)


def fit(trials: Trials, chosen: Booleans | bool = True) -> RefinedModel:
    """The model of some of the trials' cells."""
    cells, is_alone = trials.cells, trials.cells.ways == 1
    alone, crossed = cells.take(is_alone & chosen), np.flatnonzero(~is_alone & chosen)
    weight, factor = trials.weight_level**WEIGHT_POWER, fit_items(trials, alone)
    level, control = AreaRegression(trials, alone, factor).numbers(np.arange(len(trials.state)))
    excess = np.maximum((factor[1, 0] / weight[0]) ** 2 - 0.8, 0.05)  # what clustering seems to add to each item
    clustering = float(max(np.quantile(excess, 0.9), 1))
    model = RefinedModel(factor, weight, excess / clustering, clustering, level, control)
    if not len(crossed):
        return model
    cells = cells.take(crossed[:: len(crossed) // MOST_CROSSED + 1])
    ratio, precision = trials.ratios(cells)
    found = fit_crossings(
        model.items_of(trials, cells, control[cells.place]),
        clustering,
        cells,
        trials.state[cells.place],
        ratio / level[cells.place],
        precision,
        model.sharing.shape,
    )
    # A state's scale is meant for the interaction alone. Moving it into b, and out of F, saves printing it.
    return replace(
        model,
        factor=factor / found.scale[:, None],
        weight=weight * found.weight,
        sharing=model.sharing * found.sharing,
        clustering=clustering * found.clustering,
        level=level * found.scale[trials.state],
    )
