"""Adjustment cells: sets of records that every step treats alike, so that the work is done once for each set."""

from dataclasses import dataclass, replace

import pyarrow as pa

from deftly.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class AdjustmentCells:
    """The cells' weights, with a row for each, and a column for the full sample and then for each replicate."""

    records: pa.Table
    """One record of each."""
    counts: Integers
    """The number of records in each."""
    base: Floats
    """The sum of their base weights."""
    factors: Floats
    """What the steps so far have multiplied those by."""
    replicates: Integers
    """The number of the replicate in each column; 0 is the full sample."""

    @property
    def weights(self) -> Floats:
        """The sums of the weights that the steps so far have given."""
        return self.base * self.factors

    @property
    def base_weight(self) -> Floats:
        """The base weight of one record. It is the same for all of a cell's, if any step reads it."""
        return self.base[:, 0] / self.counts

    @property
    def full_sample(self) -> "AdjustmentCells":
        """The cells without their replicates."""
        return replace(
            self, base=self.base[:, :1].copy(), factors=self.factors[:, :1].copy(), replicates=self.replicates[:1]
        )

    def take(self, rows: Integers) -> "AdjustmentCells":
        """Some of the cells, in order."""
        if len(rows) == len(self.counts):
            return self
        return AdjustmentCells(
            self.records.take(rows), self.counts[rows], self.base[rows], self.factors[rows], self.replicates
        )

    def name(self, column: int) -> str:
        """A column as a message names it."""
        return f"replicate {self.replicates[column]}" if column else "the full sample"
