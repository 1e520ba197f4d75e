"""Replicates that Deftly builds by perturbing whole clusters: half-samples, the bootstrap, and successive
differences.
"""

import numpy as np
from scipy import sparse

from deftly.config.design import Design
from deftly.design.assign.arrange import Arrangement
from deftly.design.variance.clusters import Clusters
from deftly.design.variance.hadamard import hadamard, next_order
from deftly.design.variance.structures import OfUnits, Stratified
from deftly.errors import InputError
from deftly.estimation.sample_design import BLOCK_VALUES, ByClasses, ByFactors, times
from deftly.estimation.totals import Matrix, by_columns
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import rows_by

MAX_FACTORS = 200_000_000


def half_samples(weights: Floats, clusters: Clusters, design: Design, random: np.random.Generator) -> ByFactors:
    """Balanced repeated replication, with Fay's factor ε: weights times 1 ± (1 − ε), and c = 1 / (R (1 − ε)²).

    A stratum with more than two clusters is split at random into halves. If they are unequal, each half's
    step is scaled by the root of the ratio of their sizes, which keeps the variance of a total unbiased.
    """
    sizes = clusters.sizes
    count = design.replicates or next_order(len(sizes) + 1)
    if count <= len(sizes):
        raise InputError(
            f"{count} half-samples cannot balance {len(sizes)} strata. "
            f"Set `replicates` to {next_order(len(sizes) + 1)}."
        )
    if len(sizes) == 1 and sizes[0] > 2:
        raise InputError("brr needs `strata`, at best with two clusters in each. Add them, or use the jackknife.")
    check_size(len(sizes), count)
    half = np.empty(len(clusters.stratum), np.intp)
    for members in rows_by(clusters.stratum):
        half[members] = (random.permutation(len(members)) if len(members) > 2 else np.arange(len(members))) % 2
    balance = np.sqrt(np.maximum(sizes // 2, 1) / (sizes - sizes // 2))
    steps = (1 - design.fay) * np.sqrt(clusters.correction)[:, None] * np.column_stack([balance, -1 / balance])
    factors = 1 + steps[:, :, None] * hadamard(count)[1 : len(sizes) + 1, None, :]
    classes = (2 * clusters.stratum + half)[clusters.of_record]
    coefficients = np.full(count, 1 / (count * (1 - design.fay) ** 2))
    structure = Stratified(clusters, weights, by_stratum=(sizes > 1).astype(int))
    return ByFactors(weights, classes, factors.reshape(-1, count), coefficients, structure)


class Bootstrap(ByClasses):
    """Rao and Wu's rescaled bootstrap: n_h − 1 clusters drawn with replacement from each stratum.

    A cluster drawn m times has the factor 1 + √(1 − f_h) (m n_h / (n_h − 1) − 1). Only m is kept, in one byte.
    """

    def __init__(self, weights: Floats, clusters: Clusters, design: Design, random: np.random.Generator) -> None:
        count, sizes = design.replicates or 500, clusters.sizes
        check_size(len(clusters.stratum), count)
        coefficients = np.full(count, 1 / (count - (design.center == "mean")))
        super().__init__(weights, coefficients, Stratified(clusters, weights, most=count - 1))
        self._cluster, self._draws = clusters.of_record, np.zeros((len(clusters.stratum), count), np.uint8)
        self._shrinking = (np.sqrt(clusters.correction) * (sizes > 1))[clusters.stratum]
        self._inflation = (sizes / np.maximum(sizes - 1, 1))[clusters.stratum]
        for start, size in zip(np.cumsum(sizes) - sizes, sizes, strict=True):
            step = max(BLOCK_VALUES // size, 1)
            for first in range(0, count if size > 1 else 0, step):
                draws = random.multinomial(size - 1, np.full(size, 1 / size), min(step, count - first))
                self._draws[start : start + size, first : first + step] = draws.T

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        cluster = self._cluster[rows]
        change = self._draws[cluster, replicates] * self._inflation[cluster, None] - 1
        return self.weights[rows, None] * (1 + self._shrinking[cluster, None] * change)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        cluster = self._cluster[rows]
        return by_columns(cluster, self.weights[rows] * self._shrinking[cluster], len(self._draws))

    def deviations(self, parts: Matrix) -> Floats:
        inflated = sparse.csr_array(
            (parts.data * self._inflation[parts.indices], parts.indices, parts.indptr), parts.shape
        )
        return times(inflated, self._draws) - parts.sum(axis=1)[:, None]


class SuccessiveDifferences(ByClasses):
    """Fay and Train's method: a unit with Hadamard rows a and b has the factor 1 + 2^−1.5 (h[a, r] − h[b, r]).

    Each unit's second row is the next unit's first, and the last unit closes the circle. With no more
    units than replicates, the variance of a total is ½ Σ (y_j − y_{j−1})² exactly.
    """

    def __init__(self, weights: Floats, arranged: Arrangement, design: Design, random: np.random.Generator) -> None:
        count, units = design.replicates or 80, len(arranged.unit_starts)
        if count < 4 or units < 2:
            raise InputError("sdr needs at least 4 `replicates` and 2 units. Check `replicates` and `unit`.")
        structure = OfUnits(arranged.by_record(np.arange(units), len(weights), 0), min(count, units) - 1)
        super().__init__(weights, np.full(count, 4 / count), structure)
        self._hadamard = hadamard(count)
        walk = _closed_walk(units, count, random)
        self._first = arranged.by_record(walk, len(weights), 0)
        self._second = arranged.by_record(np.roll(walk, -1), len(weights), 0)

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        difference = self._hadamard[self._first[rows], replicates] - self._hadamard[self._second[rows], replicates]
        return self.weights[rows, None] * (1 + 2**-1.5 * difference)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        """A part for each Hadamard row."""
        columns = np.column_stack([self._first[rows], self._second[rows]])
        return by_columns(columns, 2**-1.5 * self.weights[rows, None] * [1, -1], len(self._hadamard))

    def deviations(self, parts: Matrix) -> Floats:
        return times(parts, self._hadamard)


def check_size(rows: int, replicates: int) -> None:
    """Refuse a matrix of factors that would not fit in memory."""
    if rows * replicates > MAX_FACTORS:
        raise InputError(
            f"{replicates:,} replicates of {rows:,} clusters or records are over the limit of {MAX_FACTORS:,} "
            "weights. Ask for fewer `replicates`, or use taylor, sdr or a group method."
        )


def _closed_walk(steps: int, rows: int, random: np.random.Generator) -> Integers:
    """Rows in laps, each a fresh order of all of them, with no row following itself even at the join."""
    laps = [np.arange(rows)]
    while len(laps) * rows < steps:
        lap = random.permutation(rows)
        laps.append(np.roll(lap, 1) if lap[0] == laps[-1][-1] else lap)
    walk = np.concatenate(laps)[:steps]
    if walk[-1] == walk[0]:
        walk[-1] = 1 if walk[-2] != 1 else 2
    return walk
