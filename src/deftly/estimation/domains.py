"""Cells: the sets of records for which figures are wanted, many at once, and the codes that name them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from deftly.data.records.arrow_arrays import constant, from_texts, taken
from deftly.data.records.code_order import ranked
from deftly.data.records.columns import Coded, index_type
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, stable_order, sums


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
            own = order[ends[first] : ends[last]]
            yield Domains(self.rows[own], self.index[own] - first, last - first), own


@dataclass(frozen=True)
class Keys:
    """The codes of `count` cells: a column for each variable that they are classified by."""

    columns: tuple[Coded, ...]
    count: int

    @classmethod
    def stacked(cls, parts: Sequence["Keys"]) -> "Keys":
        """The cells of several states end to end, with each code spelled in one way."""
        columns = zip(*(part.columns for part in parts), strict=True)
        return cls(tuple(map(_stacked, columns)), sum(part.count for part in parts))

    def take(self, positions: Integers) -> "Keys":
        """The cells at these positions."""
        return Keys(tuple(Coded(column.index[positions], column.codes) for column in self.columns), len(positions))

    def grouped(self, kept: Sequence[int] | None = None) -> tuple["Keys", Integers]:
        """The distinct combinations of the `kept` columns, by default all, and the one that each cell falls in."""
        columns = self.columns if kept is None else [self.columns[position] for position in kept]
        return combinations(columns, self.count)

    def domains(self, names: Sequence[str]) -> pa.Array:
        """The cells as tables write them, such as `SEX=1;RAC1P=2`."""
        texts = [
            taken(from_texts([f"{name}={code}" for code in column.codes]), column.index)
            for name, column in zip(names, self.columns, strict=True)
        ]
        return pc.binary_join_element_wise(*texts, constant(";")) if texts else pa.repeat(constant(""), self.count)


def cells_by(columns: Sequence[Coded], inside: Booleans) -> tuple[Domains, Keys]:
    """A cell for each combination of codes that occurs `inside`. With no columns, one cell, even if it is empty."""
    for column in columns:
        if column.index.min(initial=0) < 0:
            inside = inside & (column.index >= 0)
    rows = np.arange(len(inside)) if inside.all() else np.flatnonzero(inside)
    if len(rows) < len(inside):
        columns = [Coded(column.index[rows], column.codes) for column in columns]
    keys, index = combinations(columns, len(rows))
    return Domains(rows, index, keys.count), keys


def combinations(columns: Sequence[Coded], length: int) -> tuple[Keys, Integers]:
    """The combinations of codes that occur, in order, and the number of each row's. No code may be missing."""
    shape = [len(column.codes) for column in columns]
    if not columns:
        return Keys((), 1), np.zeros(length, np.intp)
    if 0 < math.prod(shape) <= 4 * length + 4096:  # few enough to be counted, which is quicker than sorting
        index: np.ndarray = columns[0].index.astype(index_type(math.prod(shape)))
        for column in columns[1:]:
            index *= len(column.codes)
            np.add(index, column.index, out=index, casting="unsafe")
        index = index.astype(np.intp)
        occurs = np.zeros(math.prod(shape), bool)
        occurs[index] = True
        found: tuple[Integers, ...] = np.unravel_index(np.flatnonzero(occurs), shape)
        index = index if occurs.all() else (np.cumsum(occurs) - 1).take(index)
    else:
        index = crossed(*(column.index for column in columns))
        example = np.empty(index.max(initial=-1) + 1, np.intp)
        example[index] = np.arange(length)
        found = tuple(column.index[example] for column in columns)
    narrow = (Coded(own.astype(index_type(len(c.codes))), c.codes) for own, c in zip(found, columns, strict=True))
    return Keys(tuple(narrow), len(found[0])), index


def _stacked(columns: Sequence[Coded]) -> Coded:
    if all(column.codes == columns[0].codes for column in columns[1:]):
        return Coded(np.concatenate([column.index for column in columns]), columns[0].codes)
    ranks, shown = ranked([code for column in columns for code in column.codes])
    lookups = np.split(ranks.astype(index_type(len(shown))), np.cumsum([len(column.codes) for column in columns]))
    return Coded(
        np.concatenate([lookup[column.index] for lookup, column in zip(lookups, columns, strict=False)]), shown
    )
