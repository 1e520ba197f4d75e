"""A design whose variance takes account of the weighting: by replicates that were weighted again, or linearized."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.ingest.checks import check_population
from deftly.design.variance.corrections import check_correction
from deftly.design.variance.residuals import LEAN, Residuals
from deftly.design.variance.reweighted import Halved, Reweighted, replicate_sums
from deftly.design.weight.chain import Weighting, is_by_state, weigh
from deftly.design.weight.steps.calibrate import CalibrateStep
from deftly.design.weight.stored_factors import read_factors
from deftly.estimation.sample_design import Linearized, Replicated, SampleDesign
from deftly.numerics.ordering import sums

RECORDS_FOR_A_CONTROL = 20
"""Raking within each random group is unsound when a group has fewer records than this for each control."""


def weighted(
    base: SampleDesign, records: pa.Table, sample: Sample, design: Design, seed: int, stored: Sequence[Path] = ()
) -> SampleDesign:
    """The design after the sample's weighting, if it has any. `stored` holds that of these records, state by state."""
    if not sample.is_weighted(design):
        return base
    if stored and isinstance(base, Replicated):
        factors, facts = read_factors(stored)
        built = Reweighted(Halved(base) if facts["halved"] else base, factors)
        built.controls, built.status = built.controls or facts["controls"], facts["status"]
        return built
    return weigh_design(base, records, sample, design, seed)[0]


def weigh_design(
    base: SampleDesign, records: pa.Table, sample: Sample, design: Design, seed: int
) -> tuple[Reweighted | Residuals, Weighting]:
    """Do the weighting. Returns the design that carries it, and the account of it."""
    steps = partial(weigh, records, base.weights, sample, design, seed)
    built: Reweighted | Residuals
    if isinstance(base, Replicated):
        replicates = Halved(base) if _needs_halving(base, sample, design) else base
        weighting = steps(replicates.coefficients, partial(replicate_sums, replicates))
        is_idle = np.allclose(weighting.factors.matrix[:-1], 1, rtol=0, atol=1e-11)
        built = Reweighted(base if is_idle else replicates, weighting.factors)
        if base.structure.subsamples and not (built.is_halved or is_idle) and _has_thin_groups(weighting):
            built.status = "unsound"
            built.cautions.append(_THIN_GROUPS)
        if base.center == "mean" and _leaves_known_gaps(sample):
            built.cautions.append(_GAPS_NOT_COUNTED)
    else:
        assert isinstance(base, Linearized)
        # One replicate that is the sample itself shows what merging and rounding are known to have cost.
        count = int(_leaves_known_gaps(sample))
        weighting = steps(
            np.full(count, LEAN**-2),
            lambda rows, cell, cells: sums(cell, base.weights[rows], cells)[:, None][:, :count],
        )
        built = Residuals(base, weighting.factors, weighting.influence())
    built.controls |= any(isinstance(step, CalibrateStep) for step, _ in weighting.steps)
    built.cautions += [*weighting.cautions, *check_correction(weighting, base.weights, records, sample, design)]
    if sample.weighting and not is_weighted_apart(sample):
        check_population(sample, float(built.weights.sum()), is_final=True)
    return built, weighting


def is_weighted_apart(sample: Sample) -> bool:
    """Whether each state's replicates can be read and weighted with no need of the others'."""
    design = sample.design
    if design.replicate_prefix is None or not sample.is_weighted():
        return design.replicate_prefix is not None
    return not design.method.endswith("random_groups") and is_by_state(sample, design)


def _leaves_known_gaps(sample: Sample) -> bool:
    """Whether the weighting merges items, or rounds after a calibration, and so may miss controls that it knows."""
    steps = sample.weighting
    return any(step.calibrate and step.calibrate.merge for step in steps) or any(
        before.calibrate and step.round for before, step in pairwise(steps)
    )


def _needs_halving(base: Replicated, sample: Sample, design: Design) -> bool:
    """`design.calibrate` alone rakes each random group by itself, as long as the groups are true subsamples."""
    if not base.structure.subsamples or sample.weighting or design.calibrated_to:
        return base.structure.subsamples
    rows = np.flatnonzero(base.weights)
    blocks = (rows[first : first + base.step] for first in range(0, len(rows), base.step))
    return any((base.replicate_weights(block) < -1e-9 * base.weights[block, None]).any() for block in blocks)


def _has_thin_groups(weighting: Weighting) -> bool:
    step, groups = weighting.steps[-1][0], weighting.factors.matrix.shape[1] - 1
    assert isinstance(step, CalibrateStep)
    estimated = len(step.equations.variables) - len(step.variables) * len(step.places)
    return bool(step.before.counts.sum() < RECORDS_FOR_A_CONTROL * groups * estimated)


_GAPS_NOT_COUNTED = Caution(
    "gaps_lost_about_mean",
    "Merging or rounding leaves some totals off their controls. Replicates that are centred on their own mean cannot "
    "show that, so those errors are too small, or 0. Remove `center: mean`.",
    "The errors of totals that the weighting merged or rounded are too small.",
)
_THIN_GROUPS = Caution(
    "raked_in_thin_groups",
    f"`design.calibrate` rakes each random group by itself, and these groups have under {RECORDS_FOR_A_CONTROL} "
    "records for each control, so the standard errors are too large. Move it to `weighting`, as a step "
    "`- calibrate: {margins: ..., controls: ...}`, which rakes the whole sample in every replicate.",
    "Each random group was raked by itself, and is small for that, so the standard errors may be too large.",
)
