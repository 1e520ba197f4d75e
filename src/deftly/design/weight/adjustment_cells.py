"""Adjustment cells: sets of records that every step treats alike, so that the work is done once for each set."""

from dataclasses import dataclass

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
    lean: Floats
    """How far each column is moved toward weights that are known to be truer: 0 for the full sample, and 1/√Σc for a
    replicate. That adds the square of the difference that those weights would make to every variance."""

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
        base, factors = self.base[:, :1].copy(), self.factors[:, :1].copy()
        return AdjustmentCells(self.records, self.counts, base, factors, self.replicates[:1], self.lean[:1])

    def take(self, rows: Integers) -> "AdjustmentCells":
        """Some of the cells, in order."""
        if len(rows) == len(self.counts):
            return self
        return AdjustmentCells(
            self.records.take(rows), self.counts[rows], self.base[rows], self.factors[rows], self.replicates, self.lean
        )

    def name(self, column: int) -> str:
        """A column as a message names it."""
        return f"replicate {self.replicates[column]}" if column else "the full sample"
