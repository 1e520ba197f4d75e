"""The step that trims."""

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.config.weighting import Trim
from deftly.data.records.columns import numbers
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.classes import classes_of, code_keys
from deftly.design.weight.methods.blocks import indicators
from deftly.design.weight.methods.influence import Tangent, diagonal, reciprocals
from deftly.design.weight.methods.trimming import trim
from deftly.design.weight.steps.adjustment import Adjustment
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import ranks, sums


class TrimStep(Adjustment):
    """Trimming. A replicate that doubles a record stands for a sample that holds it twice, so its limits double.

    Cutting every replicate's weights at the same limit would cut away the very variation that they measure.
    """

    kind = "trim"

    def __init__(self, sample: Sample, settings: Trim) -> None:
        self._sample, self._settings = sample, settings

    def keys(self, records: pa.Table) -> list[Integers]:
        return [*code_keys(records, self._sample, self._settings.classes), ranks(numbers(records, self._sample.weight))]

    def _factors(self, cells: AdjustmentCells) -> Floats:
        self._classes = classes_of(cells.records, self._sample, self._settings.classes)
        index, least, most = self._classes.index, self._settings.min or -np.inf, self._settings.max or np.inf
        low, high = least / cells.base_weight, most / cells.base_weight
        trimmed = trim(cells.factors, cells.base, low, high, index)
        for column, number in np.argwhere(~trimmed.is_kept.T)[:1]:
            in_class = index == number
            mean = (
                cells.weights[in_class, column].sum()
                / (cells.base[in_class, column] / cells.base_weight[in_class]).sum()
            )
            key, limit, way = ("min", least, "Lower") if mean < least or most == np.inf else ("max", most, "Raise")
            raise InputError(
                f"in {self._classes.each[number]}, the weights average {mean:,.6g} in {cells.name(column)}, so "
                f"they cannot keep their sum with `{key}: {limit:g}`. {way} it, or list fewer `classes`."
            )
        self._scale = trimmed.scale[index, 0]
        self._side = np.sign(self._scale * cells.factors[:, 0] - trimmed.values[:, 0]).astype(int)
        return trimmed.values

    def tangents(self) -> list[Tangent]:
        """A class's λ solves Σ d (g − h) = 0."""
        index, count, h, free = self._classes.index, len(self._classes), self.before.factors[:, 0], self._side == 0
        slopes, terms, term_slopes = (
            indicators(index, count, slopes) for slopes in (h * free, self.after - h, self._scale * free - 1)
        )
        inverse = reciprocals(sums(index, self.before.weights[:, 0] * free, count))
        return [Tangent(diagonal(self._scale * free), slopes, terms, term_slopes, inverse)]

    def labels(self) -> pa.Array:
        return pa.array(["raised to the limit", "within the limits", "cut to the limit"]).take(self._side + 1)

    def marks(self) -> dict[str, Floats]:
        return {"trimmed": self.before.counts * (self._side != 0)}
