"""The Polya posterior: simulated copies of the population, each of which is a set of replicate weights.

A record with weight w stands for itself and for w − 1 members who were not seen. With D a flat Dirichlet share for
each of the m units, a copy of the population holds on average

    1 + (w − 1) m D

like it, so the population's size is left free unless all units weigh the same. The unseen members are then drawn
by those shares, as whole units. With equal weights and no units this is Ghosh and Meeden's urn exactly.
"""

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.config.sample import Sample, columns_of
from deftly.data.records.columns import coded, is_numeric, numbers
from deftly.data.records.expressions import evaluate
from deftly.design.variance.clusters import cluster_ids
from deftly.design.variance.constrained import constrained_dirichlet, effective_draws
from deftly.design.variance.resampling import check_size
from deftly.errors import InputError
from deftly.estimation.sample_design import ByFactors
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import first_rows, ranks, stable_order, sums

ENOUGH_DRAWS = 0.25
"""A chain has converged if it is worth at least this share of as many independent draws."""


def posterior(
    records: pa.Table, sample: Sample, design: Design, weights: Floats, random: np.random.Generator
) -> ByFactors:
    """The copies as replicates. The design's weights are the posterior mean's."""
    rows = _in_order_of_content(records, sample, design, np.flatnonzero(weights))
    n, size, count = len(rows), weights.sum(), design.replicates or 1000
    check_size(n, count)
    if size - n < 1 or (design.weighted and weights[rows].min() < 1):
        raise InputError(
            "The Polya posterior needs weights of at least 1 that sum to the population's size. "
            "Use the full weights, or set `weighted: false`."
        )
    unit = cluster_ids(records, sample, [], rows)
    unit = ranks(first_rows(unit))[unit]
    units = int(unit.max()) + 1
    if units < 2:
        raise InputError("The Polya posterior needs at least two units. Check `unit`.")
    unseen = weights[rows] - 1 if design.weighted else np.full(n, size / n - 1)
    if design.constraints:
        gaps = _gaps(records, design, rows, unit, unseen)
        shares, kept = constrained_dirichlet(np.ones(units), gaps, ", ".join(design.constraints), count, random)
        copies, worth = 1 + unseen * units * shares[:, unit], effective_draws(kept)
        mean = copies.mean(axis=0)
    else:
        copies, worth = 1 + unseen * _multiples(sums(unit, unseen) / np.bincount(unit), count, random)[:, unit], count
        mean = 1 + unseen
    posterior_weights, classes = np.zeros(len(weights)), np.zeros(len(weights), np.intp)
    posterior_weights[rows], classes[rows] = mean, np.arange(n)
    factors, df = np.ascontiguousarray((copies / mean).T), max(min(int(worth), units) - 1, 1)
    built = ByFactors(posterior_weights, classes, factors, np.full(count, 1 / (count - 1)), df)
    built.center = "mean"
    built.controls = built.controls_means = bool(design.constraints)
    built.status = "not_converged" if worth < ENOUGH_DRAWS * count else None
    return built


def _multiples(unseen: Floats, count: int, random: np.random.Generator) -> Floats:
    """In each of `count` copies, how many times its `unseen` fellows each unit has."""
    expected = unseen * len(unseen) * random.dirichlet(np.ones(len(unseen)), count)
    total = expected.sum(axis=1, keepdims=True)
    draws = np.maximum(np.rint(total), 1)
    drawn = random.multinomial(draws[:, 0].astype(np.int64), expected / total) * (total / draws)
    return drawn / np.where(unseen > 0, unseen, 1)


def _gaps(records: pa.Table, design: Design, rows: Integers, unit: Integers, unseen: Floats) -> Floats:
    """For each unit and constraint, the a for which a copy has the known mean exactly when Σ D a = 0."""
    gaps = []
    for text, mean in design.constraints.items():
        gap = evaluate(text, records)[rows] - mean
        if np.isnan(gap).any():
            raise InputError(f"The constraint on {text} needs a value in every record. Constrain another variable.")
        gaps.append(gap.sum() + (unit.max() + 1) * sums(unit, unseen * gap))
    return np.column_stack(gaps)


def _in_order_of_content(records: pa.Table, sample: Sample, design: Design, rows: Integers) -> Integers:
    """`rows`, sorted by every column that an estimate may read, so that shuffling the file changes no draw."""
    content = (
        numbers(records, name) if is_numeric(records[name]) else coded(records, name).index
        for name in columns_of(sample.design_uses(design))
    )
    return rows[stable_order(*(ranks(values[rows]) for values in content))]
