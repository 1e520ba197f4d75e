"""What every kind of step gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from deftly.cautions import Caution
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.methods.influence import Tangent
from deftly.numerics.arrays import Floats, Integers

Row = dict[str, Any]


class Adjustment(ABC):
    """A step as it was applied to the cells that still had a weight. It keeps only the full sample's figures."""

    kind: str
    cautions: Sequence[Caution] = ()
    before: AdjustmentCells
    after: Floats
    """The full sample's factors, after the step."""

    def run(self, cells: AdjustmentCells) -> Floats:
        """The factors after the step, in the full sample and in every replicate."""
        self.before = cells.full_sample
        factors = self._factors(cells)
        self.after = factors[:, 0].copy()
        return factors

    @abstractmethod
    def keys(self, records: pa.Table) -> list[Integers]:
        """Whole numbers for each record, which are equal for records that the step treats alike."""

    @abstractmethod
    def _factors(self, cells: AdjustmentCells) -> Floats: ...

    @abstractmethod
    def tangents(self) -> list[Tangent]:
        """The derivatives of the step's parts, in order."""

    @abstractmethod
    def labels(self) -> pa.Array:
        """For each cell, what decided its adjustment."""

    def rows(self, final: Floats) -> Iterator[tuple[str, Row]]:
        """The step's rows of the weighting tables, each after its table's name, given the last step's factors."""
        return iter(())

    def marks(self) -> dict[str, Floats]:
        """For some columns of the table of steps, what each cell adds to them."""
        return {}
