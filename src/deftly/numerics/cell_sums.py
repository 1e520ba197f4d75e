"""The sums over each cell's records that take the time. Each is written plainly, and again as a compiled loop.

Both forms add in the order of the records, so they agree to the last bit, and small inputs need not wait for Numba.
"""

from __future__ import annotations

import itertools
import math
import sys
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.compiled import compiled

WORTH_COMPILING = 20_000
"""With fewer records than this, the plain forms are used, until Numba has been loaded anyway."""


def _is_small(records: int) -> bool:
    return records < WORTH_COMPILING and "numba" not in sys.modules


def weighted_rows(index: Integers, count: int, values: Floats, matrix: np.ndarray, rows: Integers) -> Floats:
    """Σ values[i, k] × matrix[rows[i]] over each cell's records i, as cells × variables × the matrix's columns."""
    if _is_small(len(rows)) and len(rows) * matrix.shape[1] < 1 << 22:
        return plain_weighted_rows(index, count, values, matrix, rows)
    totals = _aligned_zeros(values.shape[1], count, matrix.shape[1])
    _add_rows(index.astype(np.intp, copy=False), _read_only(values), matrix, rows.astype(np.intp, copy=False), totals)
    return totals.transpose(1, 0, 2)


def plain_weighted_rows(index: Integers, count: int, values: Floats, matrix: np.ndarray, rows: Integers) -> Floats:
    """The plain form of `weighted_rows`."""
    block, starts = matrix[rows].astype(float), np.arange(len(rows) + 1)
    return np.stack(
        [scipy.sparse.csc_array((y, index, starts), shape=(count, len(rows))) @ block for y in values.T], axis=1
    )


@compiled
def _add_rows(index: Integers, values: Floats, matrix: np.ndarray, rows: Integers, totals: Floats) -> None:
    if values.shape[1] == 2:  # as for a mean or a ratio, where each weight need be read only once
        first, second = totals[0], totals[1]
        for i in range(len(rows)):
            cell, row, y, x = np.uint64(index[i]), np.uint64(rows[i]), values[i, 0], values[i, 1]
            if y != 0 or x != 0:
                for r in range(matrix.shape[1]):
                    weight = np.float64(matrix[row, r])
                    first[cell, r] += y * weight
                    second[cell, r] += x * weight
        return
    for i in range(len(rows)):
        cell, row = np.uint64(index[i]), np.uint64(rows[i])
        for k in range(values.shape[1]):
            value = values[i, k]
            if value != 0:
                for r in range(matrix.shape[1]):
                    totals[k, cell, r] += value * matrix[row, r]


def _read_only(values: Floats) -> Floats:
    """Numba would compile a loop once for arrays that can be written to, and again for those that cannot."""
    view = np.ascontiguousarray(values, float).view()
    view.flags.writeable = False
    return view


def _aligned_zeros(*shape: int) -> Floats:
    """An array that begins with a line of the cache, since a store that straddles two takes longer."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)


class Moments(NamedTuple):
    """What a cell's own records show, whatever the design. Each has a row for each cell."""

    records: np.ndarray
    weight: Floats
    """Σ w."""
    squares: Floats
    """Σ w², over the records whose first variable is not 0."""
    totals: Floats
    """Σ w y, for each variable y."""
    nonzero: np.ndarray
    """The records whose y is not 0."""
    absolute: Floats
    """Σ w |y|."""
    scatter: Floats
    """Σ w (y − ȳ)(x − x̄), for each pair of variables."""
    largest: Floats
    """The largest w |y|."""
    highest: Floats
    """The largest |y|."""


def moments(index: Integers, count: int, values: Floats, weights: Floats) -> Moments:
    """The moments of each cell's values."""
    if _is_small(len(index)):
        return plain_moments(index, count, values, weights)
    cell, variable, scatter = _add_moments(
        index.astype(np.intp, copy=False), count, _read_only(values), _read_only(weights)
    )
    (records, weight, squares), (totals, nonzero, absolute, largest, highest) = cell.T, variable.T
    return Moments(
        records.astype(int), weight, squares, totals, nonzero.astype(int), absolute, scatter, largest, highest
    )


def plain_moments(index: Integers, count: int, values: Floats, weights: Floats) -> Moments:
    """The plain form of `moments`."""
    each, weighted = partial(in_each_cell, index, count), weights[:, None] * values
    weight, totals = each(np.add, weights), each(np.add, weighted)
    centred = values - totals[index] / weight[index, None]
    return Moments(
        records=np.bincount(index, minlength=count),
        weight=weight,
        squares=each(np.add, weights * weights * (values[:, 0] != 0)),
        totals=totals,
        nonzero=each(np.add, (values != 0).astype(int)),
        absolute=each(np.add, np.abs(weighted)),
        scatter=each(np.add, (weights[:, None] * centred)[:, :, None] * centred[:, None, :]),
        largest=each(np.maximum, np.abs(weighted)),
        highest=each(np.maximum, np.abs(values)),
    )


def in_each_cell(index: Integers, count: int, operation: np.ufunc, terms: np.ndarray) -> np.ndarray:
    """Each cell's rows of `terms`, put together from 0 by an operation such as `np.add`."""
    result = np.zeros((count, *terms.shape[1:]), terms.dtype)
    for column in itertools.product(*map(range, terms.T.shape[:-1])):  # NumPy is quick only with single columns
        operation.at(result.T[column], index, terms.T[column])
    return result


@compiled
def _add_moments(index: Integers, count: int, values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    width = values.shape[1]
    cell, variable, scatter = np.zeros((count, 3)), np.zeros((width, count, 5)), np.zeros((count, width, width))
    for i in range(len(index)):
        c, w = np.uint64(index[i]), weights[i]
        cell[c, 0] += 1
        cell[c, 1] += w
        cell[c, 2] += w * w * (values[i, 0] != 0)
    for k in range(width):
        column = variable[k]
        for i in range(len(index)):
            c, w, y = np.uint64(index[i]), weights[i], values[i, k]
            column[c, 0] += w * y
            column[c, 1] += y != 0
            column[c, 2] += abs(w * y)
            column[c, 3] = max(column[c, 3], abs(w * y))
            column[c, 4] = max(column[c, 4], abs(y))
    means = variable[:, :, 0] / cell[:, 1]
    for k in range(width):
        for i in range(len(index)):
            c = np.uint64(index[i])
            weighted = weights[i] * (values[i, k] - means[k, c])
            if weighted != 0:
                for j in range(width):
                    scatter[c, k, j] += weighted * (values[i, j] - means[j, c])
    return cell, variable, scatter
