"""Weighted totals for many cells at once, with what a design needs to find their errors. Totals add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from deftly.numerics.arrays import Floats, Integers

Matrix = Any
"""An array, or a sparse matrix stored by rows."""
_WIDE = 10_000


@dataclass(frozen=True)
class Totals:
    """Each of some variables' totals in each cell."""

    full: Floats
    """Under the full-sample weights: a row for each cell, and a column for each variable."""
    parts: list[Matrix]
    """For each variable, a row for each cell. The columns are the design's own: its clusters' totals, or its
    replicates' totals less the full sample's."""

    @classmethod
    def stacked(cls, totals: Sequence[Totals]) -> Totals:
        """The cells of several, end to end."""
        parts = zip(*(total.parts for total in totals), strict=True)
        return cls(np.concatenate([total.full for total in totals]), list(map(stack, parts)))

    def take(self, domains: Integers | slice) -> Totals:
        """The totals of some cells."""
        return Totals(self.full[domains], [part[domains] for part in self.parts])

    def summed(self, into: Integers, count: int) -> Totals:
        """The totals of `count` larger cells, given the one that each cell falls in."""
        full, *parts = summed_rows([self.full, *self.parts], into, count)
        return Totals(full, parts)


def adder(index: Integers, count: int, values: Floats | None = None) -> scipy.sparse.csr_array:
    """The matrix that sums the rows which share an index, each times its value if any are given."""
    return _by_position(index, count, np.ones(len(index)) if values is None else values).tocsr()


def summed_rows(matrices: Sequence[Matrix], index: Integers, count: int) -> list[Matrix]:
    """In each matrix, the sums of the rows which share an index."""
    adding = _by_position(index, count, np.ones(len(index)))
    if not any(scipy.sparse.issparse(matrix) and matrix.shape[1] for matrix in matrices):
        return [product(adding, matrix) for matrix in matrices]
    adding = adding.tocsr()
    return [
        product(adding, matrix) if (joined := _end_to_end(adding, matrix)) is None else joined for matrix in matrices
    ]


def _end_to_end(adding: scipy.sparse.csr_array, matrix: Matrix) -> scipy.sparse.csr_array | None:
    """The sums, if each is only its rows put end to end, as when every state has clusters of its own."""
    if not (scipy.sparse.issparse(matrix) and matrix.shape[1] > _WIDE):
        return None
    rows = matrix[adding.indices]
    joined = scipy.sparse.csr_array(
        (rows.data, rows.indices, rows.indptr[adding.indptr]), (adding.shape[0], rows.shape[1])
    )
    return joined if joined.has_canonical_format else None


def _by_position(index: Integers, count: int, values: Floats) -> scipy.sparse.csc_array:
    return scipy.sparse.csc_array((values, index, np.arange(len(index) + 1)), shape=(count, len(index)))


def product(first: scipy.sparse.csr_array, second: Matrix) -> Matrix:
    """A matrix product whose rows are in order, so that later sums round alike whatever the other rows hold."""
    if not second.shape[1]:
        return no_columns(first.shape[0])
    if scipy.sparse.issparse(second) and second.shape[1] > _WIDE and second.nnz:
        return _within_columns(first, second)
    result = first @ second
    if scipy.sparse.issparse(result):
        result.sort_indices()
    return result


def _within_columns(first: scipy.sparse.csr_array, second: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """SciPy takes time and memory for every column, but one state's records reach few of the nation's clusters."""
    low, high = int(second.indices.min()), int(second.indices.max())
    result = first @ scipy.sparse.csr_array(
        (second.data, second.indices - low, second.indptr), (second.shape[0], high - low + 1)
    )
    result.sort_indices()
    kind = np.int32 if max(second.shape[1], result.nnz) < 1 << 31 else np.int64
    entries = result.data, np.add(result.indices, low, dtype=kind), result.indptr.astype(kind)
    return scipy.sparse.csr_array(entries, (first.shape[0], second.shape[1]))


def scaled(matrix: Matrix, factors: Floats) -> Matrix:
    """Each row times its own factor."""
    if not scipy.sparse.issparse(matrix):
        return matrix * factors[:, None]
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def stack(matrices: Sequence[Matrix]) -> Matrix:
    """The rows of several matrices, end to end."""
    if not matrices[0].shape[1]:
        return no_columns(sum(matrix.shape[0] for matrix in matrices))
    return (
        scipy.sparse.vstack(matrices, format="csr") if scipy.sparse.issparse(matrices[0]) else np.concatenate(matrices)
    )


@lru_cache(maxsize=64)
def no_columns(rows: int) -> scipy.sparse.csr_array:
    """A matrix that holds nothing, as cluster counts do under supplied weights. SciPy is slow to make even these."""
    return scipy.sparse.csr_array((rows, 0))


def dense(matrix: Matrix) -> Floats:
    """The matrix as an array."""
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def row_sums(matrix: scipy.sparse.csr_array, entries: Floats) -> Floats:
    """Each row's sum of a figure for each of the matrix's stored entries."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.bincount(rows, entries, matrix.shape[0]).astype(float, copy=False)


def by_columns(columns: Integers, values: Floats, width: int) -> scipy.sparse.csr_array:
    """The matrix whose row i holds `values[i]` in `columns[i]`. Each may give one entry for a row, or several."""
    each = 1 if columns.ndim == 1 else columns.shape[1]
    starts = np.arange(len(columns) + 1) * each
    return scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(columns), width))
