"""Calibration variables that fall into blocks, such as areas, each of which is a problem of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import stable_order

COLLINEAR = 1e-10
"""A variable is collinear with those before it if they leave less than this share of its sum of squares."""
_VALUES_AT_ONCE = 1 << 17
_MOST_PAIRS = 1 << 23


@dataclass(frozen=True)
class Stack:
    """Some blocks with the same number of variables, so that their equations are solved in one call."""

    rows: Integers
    columns: Integers
    """A row for each block, which lists its variables."""
    x: sparse.csr_array
    """The rows' values, with the variables numbered in the order of `columns`."""
    block: Integers
    """The block of each row, from 0."""

    def totals(self, weights: Floats) -> Floats:
        """Σ w x, as blocks × variables × replicates."""
        return (self.x.T @ weights).reshape(*self.columns.shape, -1)

    def cross_products(self, weights: Floats) -> Floats:
        """Σ w x x′, as blocks × replicates × variables × variables."""
        count, width = self.columns.shape
        if self._pairs is not None:
            return (self._pairs @ weights).reshape(count, width, width, -1).transpose(0, 3, 1, 2)
        products = np.zeros((count, weights.shape[1], width, width))
        for replicate, column in enumerate(weights.T):
            found = (self.x.T @ times_rows(self.x, column)).tocoo()
            products[found.row // width, replicate, found.row % width, found.col % width] = found.data
        return products

    @cached_property
    def _pairs(self) -> sparse.csc_array | None:
        """A column for each row, which holds its x x′; None if that would take too much memory."""
        x, (count, width) = self.x, self.columns.shape
        sizes = np.diff(x.indptr).astype(np.intp)
        starts = np.append(0, np.cumsum(sizes**2))
        if starts[-1] > _MOST_PAIRS:
            return None
        row = np.repeat(np.arange(len(sizes)), sizes**2)
        first, second = x.indptr[row] + np.divmod(np.arange(starts[-1]) - starts[row], sizes[row])
        place = x.indices[first].astype(np.intp) * width + x.indices[second] % width
        return sparse.csc_array((x.data[first] * x.data[second], place, starts), shape=(count * width**2, len(sizes)))


@dataclass(frozen=True)
class Blocks:
    """A row of `x` is 0 but for the variables of its own block."""

    x: sparse.csr_array
    of_row: Integers
    of_column: Integers

    def keeping(self, columns: Booleans) -> "Blocks":
        """The blocks, with only some of the variables."""
        return (
            self if columns.all() else Blocks(self.x[:, np.flatnonzero(columns)], self.of_row, self.of_column[columns])
        )

    def stacks(self, replicates: int = 1) -> Iterator[Stack]:
        """Every block that has variables, in stacks that fit in the processor's cache."""
        count = int(self.of_row.max(initial=-1)) + 1
        widths, heights = (np.bincount(index, minlength=count) for index in (self.of_column, self.of_row))
        order = stable_order(widths)
        rank = np.argsort(order)
        rows, columns = stable_order(rank[self.of_row]), stable_order(rank[self.of_column])
        position, widths, heights = np.argsort(columns), widths[order], heights[order]
        batch = np.cumsum((heights + widths**2 // 8) * replicates) // _VALUES_AT_ONCE
        edges = [0, *(np.flatnonzero(np.diff(batch) | np.diff(widths)) + 1), count]
        row_at, column_at = np.append(0, np.cumsum(heights)), np.append(0, np.cumsum(widths))
        for first, last in pairwise(edges):
            if last > first and widths[first]:
                block_rows, variables = rows[row_at[first] : row_at[last]], columns[column_at[first] : column_at[last]]
                x = self.x[block_rows]
                x = sparse.csr_array(
                    (x.data, position[x.indices] - column_at[first], x.indptr), shape=(len(block_rows), len(variables))
                )
                yield Stack(block_rows, variables.reshape(last - first, -1), x, rank[self.of_row[block_rows]] - first)

    def inverse(self, weights: Floats) -> tuple[sparse.csr_array, Booleans]:
        """(Σ w x x′)⁻¹ over the variables that are not collinear with earlier ones, and which those are."""
        size = self.x.shape[1]
        free, entries = np.zeros(size, bool), [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for stack in self.stacks():
            products = stack.cross_products(weights[stack.rows, None])[:, 0]
            root = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
            root = np.where(root > 0, root, 1)
            scale = root[:, :, None] * root[:, None, :]
            free[stack.columns] = is_free = _independent(products / scale)
            both = is_free[:, :, None] & is_free[:, None, :]
            inverse = np.linalg.inv(np.where(both, products / scale, np.eye(is_free.shape[1]))) / scale
            block, row, column = np.nonzero(both & (inverse != 0))
            entries.append((inverse[block, row, column], stack.columns[block, row], stack.columns[block, column]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(size, size)), free


def times_rows(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    """Each row times its own factor."""
    matrix = matrix.tocsr()
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def indicators(index: Integers, count: int, values: Floats | None = None) -> sparse.csr_array:
    """The matrix whose row i has a 1, or `values[i]`, in column `index[i]`; or nothing where that is −1."""
    values = np.ones(len(index)) if values is None else np.asarray(values, float)
    held = (index >= 0) & (values != 0)
    return sparse.csr_array((values[held], index[held], np.append(0, np.cumsum(held))), shape=(len(index), count))


def _independent(correlations: Floats) -> Booleans:
    """Cholesky's method on a stack of matrices, passing over each variable that has nothing of its own left."""
    lower, free = np.zeros_like(correlations), np.zeros(correlations.shape[:2], bool)
    for k in range(correlations.shape[1]):
        left = correlations[:, k:, k] - (lower[:, k:, :k] @ lower[:, k, :k, None])[:, :, 0]
        free[:, k] = left[:, 0] > COLLINEAR
        lower[:, k:, k] = left / np.sqrt(np.where(free[:, k], left[:, 0], np.inf))[:, None]
    return free
