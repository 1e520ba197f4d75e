"""Replicate weights that come with the data. They may be negative, and are never clipped."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.data.records.columns import is_numeric, numbers, to_numpy
from deftly.data.records.stored import Records, as_stored
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import Replicated, less_full
from deftly.estimation.totals import Matrix
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.cell_sums import weighted_rows
from deftly.numerics.ordering import is_sorted, stable_order

HELD_BYTES = 600_000_000
"""If several states' weights would take more than this, each state's are read again whenever they are needed."""
_READ_VALUES = 1 << 25
_PLAIN_FACTORS = 3
_TILE = 1 << 14


class Supplied(Replicated):
    """Columns of replicate weights, with the publisher's coefficients or the method's usual ones.

    `states` holds the records in order, in one piece or several, each with its number of records. Their replicate
    weights are read when they are first needed.
    """

    def __init__(self, weights: Floats, states: Sequence[tuple[Records, int]], design: Design) -> None:
        coefficients = supplied_coefficients(design)
        super().__init__(weights, coefficients, design.df or len(coefficients) - 1)
        self.structure.subsamples = design.method.endswith("random_groups")
        self.structure.drops_one = design.method in ("jackknife", "multiphase_jackknife")
        self.center, self._columns = design.center, design.replicate_columns
        self._states, self._starts = [records for records, _ in states], np.cumsum([0, *(count for _, count in states)])
        self._order: Integers | None = None
        self._held: dict[int, np.ndarray] = {}
        self._weight_bytes = 2

    @cached_property
    def controls(self) -> bool:  # type: ignore[override]
        """Whether the replicates were adjusted, as calibration does. Until then a record has few different weights."""
        for matrix in map(self._matrix, range(len(self._states))):
            ordered = np.sort(matrix[:: max(len(matrix) // 500, 1)], axis=1)
            if ((ordered[:, 1:] != ordered[:, :-1]).sum(axis=1) >= _PLAIN_FACTORS).any():
                return True
        return False

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        weights = np.empty((len(rows), len(self._columns[replicates])))
        for state, chosen, state_rows in self._by_state(rows):
            weights[chosen] = self._matrix(state, replicates)[state_rows]
        return weights

    def parts(self, domains: Domains, values: Floats, full: Floats) -> list[Matrix]:
        totals = None
        for state, chosen, rows in self._by_state(domains.rows):
            add = partial(weighted_rows, domains.index[chosen], domains.count, values[chosen], rows=rows)
            each = [add(self._matrix(state, replicates)) for replicates in self._lots(state)]
            of_state = each[0] if len(each) == 1 else np.concatenate(each, axis=2)
            totals = of_state if totals is None else np.add(totals, of_state, out=totals)
        return less_full(np.zeros((*full.shape, len(self._columns))) if totals is None else totals, full)

    def reorder(self, order: Integers) -> None:
        """Keep these of one state's records, in this order."""
        assert len(self._states) == 1 and self._order is None
        self.weights, self._order = self.weights[order], order
        self._held.clear()

    def _holds(self, state: int) -> bool:
        fits = self._weight_bytes * len(self.weights) * len(self._columns) <= HELD_BYTES
        return fits or len(self._states) == 1 or state in self._held

    def _lots(self, state: int) -> list[slice]:
        """The replicates that are read at once."""
        count, records = len(self._columns), self._starts[state + 1] - self._starts[state]
        step = count if self._holds(state) else max(_READ_VALUES // int(records), 1)
        return [slice(first, first + step) for first in range(0, count, step)]

    def _matrix(self, state: int, replicates: slice = slice(None)) -> np.ndarray:
        if not self._holds(state):
            return weight_matrix(self._states[state], self._columns[replicates])
        if state not in self._held:
            self._held[state] = weight_matrix(self._states[state], self._columns, self._order)
            self._weight_bytes = max(self._weight_bytes, self._held[state].itemsize)
        return self._held[state][:, replicates]

    def _by_state(self, rows: Integers) -> Iterator[tuple[int, Integers | slice, Integers]]:
        """Each state that has some of `rows`, which of them lie in it, and their positions there."""
        if len(self._states) == 1:
            yield 0, slice(None), rows
            return
        order = None if is_sorted(rows) else stable_order(np.searchsorted(self._starts, rows, side="right"))
        ends = np.searchsorted(rows if order is None else rows[order], self._starts)
        for state in np.flatnonzero(np.diff(ends)).tolist():
            run = slice(ends[state], ends[state + 1])
            chosen = run if order is None else order[run]
            yield state, chosen, rows[chosen] - self._starts[state]


def supplied_coefficients(design: Design) -> Floats:
    """Each replicate's c in the variance Σ c (replicate − centre)²."""
    return np.array(design.supplied_coefficients)


def weight_matrix(records: Records, columns: list[str], order: Integers | None = None) -> np.ndarray:
    """A row of weights for each record, or for those in `order`. Whole numbers stay so, in two bytes where they fit."""
    table = as_stored(records, [name.upper() for name in columns])
    arrays = [_as_array(table, name) for name in table.column_names]
    kind = np.result_type(np.int16, *(_narrowest(chunk) for chunks in arrays for chunk in chunks))
    count, first = table.num_rows if order is None else len(order), 0
    if order is not None:
        place = np.full(table.num_rows, count)  # a last, spare row takes the records that are not kept
        place[order] = np.arange(count)
    matrix = np.empty((count + 1, len(columns)), kind)
    tile = np.empty((len(columns), _TILE + 32), kind)  # the padding keeps its rows on different lines of the cache
    for batch in pa.table([pa.chunked_array(chunks) for chunks in arrays], table.column_names).to_batches():
        chunks = list(map(to_numpy, batch.columns))
        for start in range(0, batch.num_rows, _TILE):
            size = min(_TILE, batch.num_rows - start)
            np.stack([chunk[start : start + size] for chunk in chunks], out=tile[:, :size], casting="unsafe")
            rows = slice(first, first := first + size)
            matrix[rows if order is None else place[rows]] = tile[:, :size].T
    return matrix[:count]


def _as_array(table: pa.Table, name: str) -> list[pa.Array]:
    return table[name].chunks if is_numeric(table[name]) else [pa.array(np.nan_to_num(numbers(table, name)))]


def _narrowest(chunk: pa.Array) -> type:
    values = to_numpy(chunk)
    if values.dtype.kind != "i":
        return np.float64
    if values.itemsize <= 2:
        return np.int16
    size = max(-int(values.min(initial=0)), int(values.max(initial=0)))
    return np.int16 if size < 1 << 15 else np.int32 if size < 1 << 31 else np.float64
