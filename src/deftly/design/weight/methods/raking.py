"""Raking in stages: each margin's items are scaled to their controls in turn (Deming and Stephan, 1940).

It settles on the weights that calibration with F = exp(u) gives. A round costs far less than one of Newton's steps,
but many are needed where margins are closely related, so a few rounds come first and Newton's method finishes.
"""

import numpy as np

from deftly.design.weight.methods.blocks import Blocks
from deftly.design.weight.methods.newton import EXACT
from deftly.numerics.arrays import Floats, Integers


def rake(blocks: Blocks, margin: Integers, weights: Floats, controls: Floats, rounds: int) -> tuple[Floats, bool]:
    """What the weights are multiplied by after at most so many rounds, and whether every control is then met.

    The variables are items, each of the given `margin`.
    """
    factors, all_met = np.ones_like(weights), True
    for stack in blocks.stacks(weights.shape[1]):
        columns, raked = stack.columns.ravel(), weights[stack.rows]
        stages = [np.flatnonzero(margin[columns] == number) for number in np.unique(margin[columns])]
        members = [stack.x[:, items] for items in stages]
        sums, scales = [member.T.tocsr() for member in members], np.ones((len(columns), weights.shape[1]))
        # Each row's item in each margin, from 1; 0 is for a row that is in none, and is never scaled.
        item = [(member @ np.arange(1, member.shape[1] + 1)).astype(np.intp) for member in members]
        is_met = False
        for _ in range(rounds):
            is_met = True
            for items, adding, of_cell in zip(stages, sums, item, strict=True):
                with np.errstate(all="ignore"):
                    ratios = controls[columns[items], None] / (adding @ raked)
                if (unmet := ~(np.abs(ratios - 1) <= EXACT / 2)).any():
                    ratios, is_met = np.where(unmet & (ratios > 0) & (ratios < np.inf), ratios, 1), False
                    raked *= np.vstack([np.ones(weights.shape[1]), ratios]).take(of_cell, axis=0)
                    scales[items] *= ratios
            if is_met:
                break
        all_met &= is_met
        factors[stack.rows] = np.exp(stack.x @ np.log(scales))
    return factors, all_met
