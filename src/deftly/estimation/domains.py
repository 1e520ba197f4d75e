"""Domains: the sets of records for which figures are wanted, many at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import stable_order, sums


@dataclass(frozen=True)
class Domains:
    """Some of a design's records, each in one of `count` cells."""

    rows: Integers
    """Their positions among the design's records."""
    index: Integers
    """The cell of each, from 0."""
    count: int

    @classmethod
    def one(cls, rows: Integers) -> "Domains":
        """A single cell."""
        return cls(rows, np.zeros(len(rows), np.intp), 1)

    @cached_property
    def sizes(self) -> Integers:
        """The records in each cell."""
        return np.bincount(self.index, minlength=self.count)

    def sums(self, values: ArrayLike) -> Floats:
        """Each cell's sum of a value for each record."""
        return sums(self.index, values, self.count)

    def largest(self, values: Floats) -> Floats:
        """Each cell's largest value; −∞ for one with no records."""
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.index, values)
        return largest

    def blocks(self, step: int) -> Iterator[tuple["Domains", Integers | slice]]:
        """The cells, `step` at a time, and where each block's records stand among these."""
        if self.count <= step:
            yield self, slice(None)
            return
        order, ends = stable_order(self.index), np.append(0, np.cumsum(self.sizes))
        for first in range(0, self.count, step):
            last = min(first + step, self.count)
            positions = order[ends[first] : ends[last]]
            yield Domains(self.rows[positions], self.index[positions] - first, last - first), positions
