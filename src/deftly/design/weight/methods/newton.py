"""Calibration: w = d F(x′λ), with λ such that Σ w x = t (Deville and Särndal, 1992).

Newton's method repeats λ ← λ + (Σ d F′(x′λ) x x′)⁻¹ (t − Σ w x). Every block and replicate has its own λ and stops
in its own time, so that no result depends on which others are solved beside it.
"""

from typing import NamedTuple

import numpy as np

from deftly.design.weight.methods.blocks import Blocks, Stack
from deftly.design.weight.methods.distances import Function
from deftly.numerics.arrays import Floats

EXACT = 1e-12
"""The gap that is aimed for, whatever is accepted, so that a controlled total's variance vanishes."""
_RIDGE = 1e-12
_PATIENCE = 20
_OVERSHOOT = 0.05
_HALVINGS = 60
_VALUES_AT_ONCE = 1 << 21


class Solution(NamedTuple):
    """What Newton's method reached, with a column for each replicate."""

    factors: Floats
    """F(x′λ), for each row."""
    multipliers: Floats
    """λ, for each variable."""
    gaps: Floats
    """How far each variable's total is from its control, as a share of it."""


def calibrate(
    blocks: Blocks,
    weights: Floats,
    controls: Floats,
    function: Function,
    start: Floats | None = None,
    iterations: int = 100,
) -> Solution:
    """Calibrate every column of `weights`. No variable may be collinear with the others. λ begins at `start`."""
    shape = (len(controls), weights.shape[1])
    found = Solution(np.ones_like(weights), np.zeros(shape), np.zeros(shape))
    start = np.zeros(len(controls)) if start is None else start
    for stack in blocks.stacks(weights.shape[1]):
        stack_columns = stack.columns
        step = max(_VALUES_AT_ONCE // (len(stack.rows) + stack.columns.size * stack.columns.shape[1]), 1)
        for first in range(0, weights.shape[1], step):
            some = slice(first, first + step)
            with np.errstate(all="ignore"):
                solved = _solve(
                    stack,
                    weights[stack.rows, some],
                    controls[stack_columns],
                    function,
                    start[stack_columns],
                    iterations,
                )
            found.factors[stack.rows, some], found.multipliers[stack_columns, some], found.gaps[stack_columns, some] = (
                solved
            )
    return found


def _solve(stack: Stack, d: Floats, controls: Floats, function: Function, start: Floats, iterations: int) -> Solution:
    """Arrays about variables are blocks × variables × replicates."""

    def at(multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        factors, slopes = function(stack.x @ multipliers.reshape(controls.size, -1))
        return factors, slopes, controls[:, :, None] - stack.totals(d * factors)

    multipliers = np.repeat(start[:, :, None], d.shape[1], axis=2)
    factors, slopes, shortfall = at(multipliers)
    # A total of positive and negative amounts may be near 0, and cannot be met more closely than its terms allow.
    scale = np.maximum(np.abs(controls)[:, :, None], (abs(stack.x).T @ np.abs(d)).reshape(shortfall.shape) / 1000)
    scale[scale == 0] = 1
    if np.abs(shortfall / scale).max() <= EXACT:
        return Solution(factors, multipliers, np.abs(shortfall / scale))
    ridge = _RIDGE * (stack.x.power(2).T @ np.abs(d)).reshape(shortfall.shape).transpose(0, 2, 1)
    ridge[ridge == 0] = 1
    best, idle = np.full((len(controls), d.shape[1]), np.inf), np.zeros((len(controls), d.shape[1]), int)
    for _ in range(iterations):
        gap = np.abs(shortfall / scale).max(axis=1)
        idle, best = np.where(gap < 0.99 * best, 0, idle + 1), np.fmin(best, gap)
        active = (gap > EXACT) & (idle < np.where(gap < 1000 * EXACT, 1, _PATIENCE))
        if not active.any():
            break
        products, diagonal = stack.cross_products(d * slopes)[active], np.arange(controls.shape[1])
        products[:, diagonal, diagonal] += ridge[active]
        step = np.zeros_like(multipliers)
        step.transpose(0, 2, 1)[active] = np.linalg.solve(products, shortfall.transpose(0, 2, 1)[active, :, None])[
            ..., 0
        ]
        # A step is halved while it goes past the lowest point of the convex function that λ minimizes.
        descent = (step * shortfall).sum(axis=1)
        for _ in range(_HALVINGS):
            factors, slopes, shortfall = at(multipliers + step)
            too_far = active & ~((step * shortfall).sum(axis=1) / descent > -_OVERSHOOT)
            if not too_far.any():
                break
            step *= np.where(too_far, 0.5, 1)[:, None, :]
        multipliers += step
    return Solution(factors, multipliers, np.nan_to_num(np.abs(shortfall / scale), nan=np.inf))
