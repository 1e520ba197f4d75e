"""How a statistic that is no function of a few totals meets a design: by its linearized values, or made again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, from_scores, in_replicates
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated, SampleDesign
from deftly.estimation.totals import Totals
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import stable_order

Refit = Callable[[int, Integers, Floats], Floats]
"""From a cell, its records' positions and a column of weights for each replicate, to terms × replicates."""
MOST_REFITS = 2000
"""A jackknife with more replicates than this changes the weights so little that linearized values give the same."""


def refitted(design: SampleDesign, domains: Domains, estimate: Floats, scores: Floats, refit: Refit) -> Measured:
    """The statistic, which is made again in each replicate.

    A random group is too small a sample for that. There each replicate takes one step from the full sample's
    estimate, by the mean of its linearized values.
    """
    if not isinstance(design, Replicated):
        return from_scores(design, domains, estimate, scores, None)
    terms, count, weights = estimate.shape[1], len(design.coefficients), design.weights_of(domains)
    order, ends = stable_order(domains.index), np.append(0, np.cumsum(domains.sizes))
    measured = from_scores(design, domains, estimate, scores, lambda some: None)
    structure, scores = design.structure, np.nan_to_num(scores)

    def in_cell(cell: int) -> Floats:
        positions, cluster_counts = order[ends[cell] : ends[cell + 1]], measured.cluster_counts[[cell * terms]]
        rows, moved = domains.rows[positions], np.full((terms, count), np.nan)
        if np.isnan(estimate[cell]).any():
            return moved
        if structure.subsamples or (structure.drops_one and count > MOST_REFITS):
            totals: Totals = design.totals(
                Domains.one(rows), np.column_stack([np.ones(len(positions)), scores[positions]])
            )
            size = totals.full[0, 0]
            return in_replicates(
                design, totals, cluster_counts, lambda n, *z: np.stack(z, axis=-1) * size / n[..., None]
            )[0].T
        scaling, step = structure.scaling(cluster_counts), max(4 * BLOCK_VALUES // len(positions), 1)
        for some in (slice(first, first + step) for first in range(0, count, step)):
            replicates = design.replicate_weights(rows, some)
            if scaling:
                replicates = weights[positions, None] + scaling.pull * (replicates - weights[positions, None])
            with np.errstate(all="ignore"):
                moved[:, some] = refit(cell, positions, replicates) - estimate[cell, :, None]
        return moved * np.where(scaling.reached, scaling.scale, np.nan) if scaling else moved

    def deviations(some: Integers) -> Floats:
        cells, place = np.unique(some // terms, return_inverse=True)
        return np.array(list(map(in_cell, cells.tolist()))).reshape(-1, terms, count)[place, some % terms]

    return replace(measured, deviations=deviations)
