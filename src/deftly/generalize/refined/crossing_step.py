"""The refined model's last step: what only crossed cells can show, by penalized Gauss-Newton least squares.

Every parameter is the logarithm of a correction to a starting value, with a normal prior about 0. Weight levels and
sharings have one for all items, one for each item, and one for each item in each state, so a state with few cells
borrows from the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from deftly.generalize.refined.cell_variance import ItemNumbers, design_effect, main_effects
from deftly.generalize.trials.trial_file import MOST_ITEMS, TrialCells
from deftly.numerics.arrays import Floats, Integers

WEIGHT_SPREADS, SHARING_SPREADS, SCALE_SPREADS = (0.1, 0.06, 0.03), (0.7, 0.5, 0.2), (0.5, 0.05)
CLUSTERING_SPREAD = 1.0
"""The priors' standard deviations, from the coarsest correction to the finest."""
OVERLAP = 3
"""Crossed cells share their records, so it takes about this many to tell as much as one."""
MOST_OWN = 150
"""Only so many items, and so many items in states, get corrections of their own: those with the most cells."""
ROUNDS = 5
_NUDGE = 1e-4


class Corrections(NamedTuple):
    """What the starting values are multiplied by."""

    weight: Floats
    sharing: Floats
    scale: Floats
    """Of the interaction's error, in each state."""
    clustering: float


def fit_crossings(
    items: ItemNumbers,
    clustering: float,
    cells: TrialCells,
    state: Integers,
    ratio: Floats,
    precision: Floats,
    shape: tuple[int, ...],
) -> Corrections:
    """The corrections that bring √D nearest to the cells' ratios. `shape` is the number of states and of items."""
    parts, present = main_effects(items.share, ~cells.is_total), np.ascontiguousarray(cells.items.T) >= 0
    state_item = np.where(present, state * shape[1] + cells.items.T, 0)

    def log_factor(logs: Floats) -> Floats:
        """`logs` has a row for each item's u, then for each one's s, then for the scale and for m."""
        weight, sharing, (scale, m) = np.split(np.exp(logs), [MOST_ITEMS, 2 * MOST_ITEMS])
        moved = ItemNumbers(items.share, items.weight * weight, items.sharing * sharing, items.factor / scale)
        return 0.5 * np.log(scale**2 * design_effect(moved, parts, clustering * m) + 1e-8)

    # Each of these matrices takes some parameters, in units of their priors, to the logarithms that they add up to.
    states, item = (index.ravel() for index in np.indices(shape))
    groupings = [0 * item, *(_most_used(key, key[state_item[present]]) for key in (item, np.arange(len(item))))]
    weight, sharing = _adder(groupings, WEIGHT_SPREADS), _adder(groupings, SHARING_SPREADS)
    scale = _adder([0 * states[:: shape[1]], states[:: shape[1]]], SCALE_SPREADS)
    blocks = [weight, sharing, scale, _adder([np.zeros(1, int)], [CLUSTERING_SPREAD])]
    everything, starts = sparse.block_diag(blocks, format="csr"), np.cumsum([0, *(block.shape[0] for block in blocks)])
    rows = np.vstack([state_item, state_item + starts[1], state + starts[2], 0 * state + starts[3]]).copy(order="C")
    used = np.vstack([present, present, np.ones((2, len(state)), bool)])

    parameters, root = np.zeros(everything.shape[1]), np.sqrt(precision / OVERLAP)
    for _ in range(ROUNDS):
        logs = (everything @ parameters)[rows] * used
        fitted = log_factor(logs)
        slopes = [(log_factor(logs + _NUDGE * unit[:, None]) - fitted) / _NUDGE for unit in np.eye(len(logs))]
        entries = ((np.array(slopes) * used * root).T.ravel(), rows.T.ravel(), np.arange(len(state) + 1) * len(rows))
        jacobian = sparse.csr_array(entries, shape=(len(state), starts[-1])) @ everything
        residuals = root * np.minimum(ratio / np.exp(fitted) - 1, 1.5)
        curvature = (jacobian.T @ jacobian).toarray() + np.eye(len(parameters))
        step = linalg.solve(curvature, jacobian.T @ residuals - parameters, assume_a="pos")
        parameters += step / max(np.abs(everything @ step).max(), 1)
    found = np.split(np.exp(everything @ parameters), starts[1:-1])
    return Corrections(found[0].reshape(shape), found[1].reshape(shape), found[2], float(found[3][0]))


def _most_used(key: Integers, uses: Integers) -> Integers:
    """The keys numbered anew from 0, or −1 for any that is not among the `MOST_OWN` most used."""
    counts = np.bincount(uses, minlength=key.max() + 1)
    most = np.argsort(-counts, kind="stable")[: min(MOST_OWN, np.count_nonzero(counts))]
    number = np.full(len(counts), -1)
    number[most] = np.arange(len(most))
    return number[key]


def _adder(groupings: list[Integers], spreads: Sequence[float]) -> sparse.csr_array:
    """A column for each group of each grouping, which holds its spread in the rows of the group's members."""
    columns = []
    for group, spread in zip(groupings, spreads, strict=True):
        inside = np.flatnonzero(group >= 0)
        entries = np.full(len(inside), spread), (inside, group[inside])
        columns.append(sparse.csr_array(entries, shape=(len(group), group.max() + 1)))
    return sparse.hstack(columns, format="csr")
