"""The step that makes weights whole."""

import zlib
from dataclasses import replace

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.classes import classes_of, code_keys, scope_columns, units_of
from deftly.design.weight.equations import HOLDING, Equations
from deftly.design.weight.methods.blocks import Blocks
from deftly.design.weight.methods.influence import Tangent, diagonal
from deftly.design.weight.methods.rounding import whole_weights
from deftly.design.weight.steps.adjustment import Adjustment
from deftly.design.weight.steps.calibrate import CalibrateStep
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import first_rows, rows_by, stable_order
from deftly.words.codes import canonical

_MET = 1e-7
"""A total within this share of its control has not been moved."""


class RoundStep(Adjustment):
    """Rounding at random, in one draw for the full sample. Each replicate takes the same ratio for a record.

    Drawing again in each replicate would add noise that the coefficients multiply many times over. After a
    `calibration`, records are drawn in the order of its margins, and the replicates are held to the rounded totals.
    They lean toward the controls, so that a total which rounding has moved gets that gap as its standard error.
    """

    kind = "round"

    def __init__(self, sample: Sample, seed: int, calibration: CalibrateStep | None) -> None:
        self._sample, self._seed, self._calibration = sample, seed, calibration

    def keys(self, records: pa.Table) -> list[Integers]:
        return [np.arange(records.num_rows)]

    def _factors(self, cells: AdjustmentCells) -> Floats:
        weights = cells.base[:, 0] * cells.factors[:, 0]
        ratios = self._drawn(cells, weights) / weights
        factors, self._tangents = cells.factors * ratios[:, None], [Tangent.fixed(diagonal(ratios))]
        if self._calibration:
            equations, kept = self._calibration.equations, np.flatnonzero(self._calibration.after)
            blocks = Blocks(equations.blocks.x[kept], equations.blocks.of_row[kept], equations.blocks.of_column)
            rounded, cells = blocks.x.T @ (weights * ratios), replace(cells, factors=factors)
            self._tangents.append(Equations(blocks, equations.variables, rounded).solve(cells.full_sample, HOLDING)[1])
            gaps = blocks.x.T @ weights - rounded
            leaning = rounded + cells.lean[-1] * gaps * (np.abs(gaps) > _MET * np.abs(rounded))
            factors[:, 1:] *= Equations(blocks, equations.variables, leaning).solve(cells, HOLDING)[0][:, 1:]
        return factors

    def _drawn(self, cells: AdjustmentCells, weights: Floats) -> Floats:
        unit = units_of(cells.records, self._sample)
        drawn_as: Integers = np.arange(len(weights))
        if calibration := self._calibration:
            kept = np.flatnonzero(calibration.after)
            places, place = calibration.places.each, calibration.places.index[kept]
            keys = [variable.index[kept] for variable in calibration.variables]
            if calibration.settings.per_unit:
                keys, drawn_as = [np.bincount(unit)[unit]], first_rows(unit)[unit]
        else:
            classes = classes_of(cells.records, self._sample, scope_columns(self._sample, "area"))
            places, place, keys = classes.each, classes.index, []
        order = stable_order(*keys, *code_keys(cells.records, self._sample, scope_columns(self._sample, "area")), unit)
        order, whole = order[drawn_as[order] == order], np.zeros(len(weights))
        for one_place, rows in zip(places, rows_by(place[order]), strict=False):
            name = f"{canonical(one_place.state)}/{canonical(one_place.area)}"
            start = np.random.default_rng([self._seed, zlib.crc32(name.encode())]).random()
            whole[order[rows]] = whole_weights(weights[order[rows]], start)
        return whole[drawn_as]

    def tangents(self) -> list[Tangent]:
        return self._tangents

    def labels(self) -> pa.Array:
        side = np.sign(np.round(self.after / self.before.factors[:, 0] - 1, 12)).astype(int)
        return pa.array(["rounded down", "already whole", "rounded up"]).take(side + 1)
