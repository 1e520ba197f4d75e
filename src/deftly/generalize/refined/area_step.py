"""The refined model's second step: each area's level and t, from what the items' factors leave over in its cells.

It is a ridge regression in each area, of y = ratio / F_area − 1 on 1 and x = F_state / F_area − 1. With intercept α and
slope β, the area's level is 1 + α and its t is β / (1 + α).
"""

import numpy as np

from deftly.generalize.refined.item_step import CONTROLLED, NEARLY_CONTROLLED
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.trials.trial_file import TrialCells
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, sums

CONTROL_SPREAD = 0.25
"""How far an area's t is expected to lie from 0, before its cells are seen."""
LEAST_LEVEL_SPREAD = 0.03
"""The same for α is estimated from the areas, but is at least this."""


class AreaRegression:
    """The regression's sums, by characteristic, so that an area's numbers can leave out what is predicted."""

    def __init__(self, trials: Trials, alone: TrialCells, factor: Floats) -> None:
        self._trials, cells = trials, alone.take(~trials.is_state[alone.place])
        in_areas, in_state = factor[1 * ~cells.is_total, :, trials.state[cells.place], cells.items[:, 0]].T
        usable = in_areas > NEARLY_CONTROLLED
        cells, in_areas, in_state = cells.take(usable), in_areas[usable], in_state[usable]
        ratio, precision = trials.ratios(cells)
        x, y = in_state / in_areas - 1, np.minimum(ratio / in_areas, 4) - 1
        # A characteristic's items repeat one another, and two items are one and the same test.
        areas, area = np.flatnonzero(np.bincount(cells.place)), crossed(cells.place)
        self._row = np.full(len(trials.state), len(areas))
        self._row[areas] = np.arange(len(areas))
        shape = len(areas) + 1, len(trials.names) + 1
        group = area * shape[1] + trials.characteristic[cells.items[:, 0]]
        terms = [sums(group, precision / 2 * term, shape[0] * shape[1]) for term in (1, x, x * x, y, x * y)]
        self._sums = np.reshape(terms, (5, *shape))
        n, _, _, total, _ = self._sums.sum(axis=2)[:, :-1]
        self.level_variance = max(float(np.mean((total / n) ** 2 - 1 / n)) if len(areas) else 0, LEAST_LEVEL_SPREAD**2)
        # t may not take any factor below half of what it is in a typical area.
        rise = np.where(factor[:, 0] > NEARLY_CONTROLLED, factor[:, 1] / np.maximum(factor[:, 0], CONTROLLED) - 1, 0)
        self._lowest = -0.5 / np.maximum(rise.max(axis=(0, 2), initial=0), 0.5)

    def numbers(self, place: Integers, without: Integers | None = None) -> tuple[Floats, Floats]:
        """The level and the t of these places. `without` has, for each, items whose characteristics are left out."""
        trials, row = self._trials, self._row[place]
        terms = self._sums.sum(axis=2)[:, row]
        for items in [] if without is None else without.T:
            terms -= self._sums[:, row, np.append(trials.characteristic, -1)[items]]
        n, x, xx, y, xy = terms
        n, xx = n + 1 / self.level_variance, xx + 1 / CONTROL_SPREAD**2
        alpha, beta = (xx * y - x * xy) / (n * xx - x * x), (n * xy - x * y) / (n * xx - x * x)
        level = np.maximum(1 + alpha, 0.1)
        is_whole = trials.is_state | (np.bincount(trials.state) == 2)[trials.state]  # a state, or its only area
        return level, np.where(is_whole[place], 1, np.clip(beta / level, self._lowest[trials.state[place]], 1))
