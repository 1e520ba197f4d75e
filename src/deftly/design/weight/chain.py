"""A sample's steps, applied in order to the full sample and to every replicate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample, columns_of
from deftly.config.weighting import Calibrate
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.classes import classes_of, nested, scope_columns
from deftly.design.weight.methods.influence import Influence
from deftly.design.weight.steps.adjustment import Adjustment
from deftly.design.weight.steps.calibrate import CalibrateStep
from deftly.design.weight.steps.nonresponse import NonresponseStep
from deftly.design.weight.steps.rounding import RoundStep
from deftly.design.weight.steps.trim import TrimStep
from deftly.errors import InputError, prefixed
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, sums

MAX_FACTORS = 60_000_000
DISTURBED = 0.01
"""A later step that moves a total further than this share from its control gets a caution."""

ReplicateSums = Callable[[Integers, Integers, int], Floats]
"""Given some records, the cell of each and the number of cells: each cell's base weight in each replicate."""


@dataclass(frozen=True)
class Factors:
    """The result of a weighting: what each record's base weight is multiplied by, in the sample and each replicate."""

    cell: Integers
    """Each record's row of `matrix`."""
    matrix: Floats
    """A column for the full sample, and then one for each replicate."""
    weights: Floats
    """Each record's final weight."""


@dataclass(frozen=True)
class Weighting:
    """The final factors, and the steps that led to them."""

    factors: Factors
    steps: list[tuple[Adjustment, Integers]]
    """Each step, and the cells that it was applied to."""
    cautions: list[Caution]

    def influence(self) -> Influence:
        """The derivatives of the whole chain, with a row for each cell."""
        influence = Influence.none(len(self.factors.matrix))
        for step, rows in self.steps:
            for tangent in step.tangents():
                influence = influence.then(tangent, rows, step.before.base[:, 0])
        return influence


def steps_of(sample: Sample, design: Design, seed: int = 0) -> dict[str, Adjustment]:
    """The steps in order, each under the name that messages give it."""
    steps: dict[str, Adjustment] = {}
    if known := design.calibrated_to:
        settings = Calibrate.model_construct(function="linear", margins=known.margins, amounts=known.expressions)
        steps["`calibrated_to`"] = CalibrateStep(sample, settings, held=known.within)
    previous = None
    for number, step in enumerate(sample.weighting, 1):
        name = f"Weighting step {number} ({step.kind})"
        with prefixed(f"{name}: "):
            if step.nonresponse:
                steps[name] = NonresponseStep(sample, step.nonresponse)
            elif step.calibrate:
                steps[name] = CalibrateStep(sample, step.calibrate)
            elif step.trim:
                steps[name] = TrimStep(sample, step.trim)
            else:
                steps[name] = RoundStep(sample, seed, previous if isinstance(previous, CalibrateStep) else None)
        previous = steps[name]
    if raking := design.calibrate:
        # Its limit counts rounds of raking, the last of which only confirms. Each other is worth ten of Newton's steps.
        given: dict[str, Any] = dict(raking) | {"max_iterations": 10 * (raking.max_iterations - 1)}
        with prefixed("`calibrate`: "):
            steps["`calibrate`"] = CalibrateStep(sample, Calibrate.model_construct(**given))
    return steps


def is_by_state(sample: Sample, design: Design) -> bool:
    """Whether each state can be weighted from its own records alone."""
    classes = [settings.classes for step in sample.weighting for settings in (step.nonresponse, step.trim) if settings]
    calibrations = [step for step in steps_of(sample, design).values() if isinstance(step, CalibrateStep)]
    return all(sample.state in nested(sample, group) for group in classes) and not any(
        "all" in step.scopes for step in calibrations
    )


def weigh(
    records: pa.Table,
    weights: Floats,
    sample: Sample,
    design: Design,
    seed: int,
    coefficients: Floats,
    replicate_sums: ReplicateSums,
) -> Weighting:
    """Apply every step. A replicate whose coefficient is 0 counts for nothing, and takes the full sample's factors."""
    steps, rows = steps_of(sample, design, seed), np.flatnonzero(weights)
    replicates = {name.upper() for name in design.replicate_columns}
    records = records.select([name for name in columns_of(sample.design_uses(design)) if name not in replicates])
    records = records if len(rows) == len(weights) else records.take(rows)
    index = crossed(np.zeros(len(rows), np.int8), *(key for step in steps.values() for key in step.keys(records)))
    counts, counted = np.bincount(index), np.append(True, coefficients > 0)
    columns = np.flatnonzero(counted)
    _check_size(len(counts), len(coefficients))
    example = np.empty(len(counts), np.intp)
    example[index] = np.arange(len(rows))
    base = np.column_stack([sums(index, weights[rows]), replicate_sums(rows, index, len(counts))])
    base = base if len(columns) == base.shape[1] else base[:, columns]
    lean = (columns > 0) * (coefficients.sum() or 1) ** -0.5
    cells = AdjustmentCells(records.take(example), counts, base, np.ones_like(base), columns, lean)
    applied: list[tuple[Adjustment, Integers]] = []
    for name, step in steps.items():
        live = np.flatnonzero(cells.factors[:, 0])
        with prefixed(f"{name}: "):
            factors = step.run(cells.take(live))
        factors[factors[:, 0] == 0] = 0
        cells.factors[live] = factors
        applied.append((step, live))
    _check_signs(cells, sample)

    matrix = np.zeros((len(counts) + 1, len(coefficients) + 1))  # the last row is for records with no base weight
    np.take(cells.factors, np.where(counted, np.cumsum(counted) - 1, 0), axis=1, out=matrix[:-1], mode="clip")
    cell = np.full(len(weights), len(counts), np.int32)
    cell[rows] = index
    final = weights * matrix[cell, 0]
    final = np.rint(final) if isinstance(applied[-1][0], RoundStep) else final
    cautions = [caution for step in steps.values() for caution in step.cautions]
    return Weighting(
        Factors(cell, matrix, final), applied, cautions + list(_disturbed(list(steps), applied, len(counts)))
    )


def _check_size(cells: int, replicates: int) -> None:
    if replicates and cells * replicates > MAX_FACTORS:
        raise InputError(
            f"Weighting {cells:,} kinds of record again in {replicates:,} replicates is over the limit of "
            f"{MAX_FACTORS:,} weights. Use taylor, or a method with fewer replicates, such as group_jackknife or sdr."
        )


def _check_signs(cells: AdjustmentCells, sample: Sample) -> None:
    negative = np.flatnonzero(cells.factors[:, 0] < 0)
    if len(negative) and not any(step.calibrate and step.calibrate.allow_negative for step in sample.weighting):
        place = classes_of(cells.records.take(negative[:1]), sample, scope_columns(sample, "area")).each[0]
        raise InputError(
            f"Linear calibration gave negative final weights to {cells.counts[negative].sum():,} records, the first "
            f"of them in {place}. Give it `bounds` such as [0.2, 5], use `function: raking`, or set "
            "`allow_negative: true`."
        )


def _disturbed(names: list[str], applied: list[tuple[Adjustment, Integers]], count: int) -> Iterator[Caution]:
    """The last calibration's controls should still hold, but for rounding."""
    factors = np.zeros(count)
    for step, live in applied:
        if not isinstance(step, RoundStep):
            factors[live] = step.after
    for name, (step, live) in reversed(list(zip(names, applied, strict=True))):
        if isinstance(step, CalibrateStep) and step.kind == "calibrate":
            controls = step.equations.controls
            gaps = np.abs(step.totals(factors[live]) - controls) / np.where(controls != 0, np.abs(controls), np.inf)
            if gaps.max(initial=0) > DISTURBED:
                variable = step.equations.variables[int(gaps.argmax())]
                yield Caution(
                    "controls_disturbed",
                    f"{name} met its controls, but a later step left {variable} in {variable.place} "
                    f"{gaps.max():.1%} away from "
                    "its own. Calibrate again at the end, with `bounds` if the weights must stay in range.",
                    "The final weights do not give every control total exactly.",
                )
            return
