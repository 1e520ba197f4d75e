"""The stratified drop-one jackknife."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from deftly.design.variance.clusters import Clusters
from deftly.design.variance.taylor import Taylor
from deftly.estimation.sample_design import ByClasses
from deftly.estimation.totals import Matrix, Totals
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import run_starts, sums


class Jackknife(ByClasses):
    """The jackknife JKn: a replicate drops one cluster and multiplies the rest of its stratum by n_h / (n_h − 1).

    Its coefficient is (1 − f_h) (n_h − 1) / n_h, and a total's deviation is −n_h / (n_h − 1) × (z_hi − z̄_h).
    """

    def __init__(self, weights: Floats, clusters: Clusters) -> None:
        self._clusters, self._taylor, sizes = clusters, Taylor(weights, clusters), clusters.sizes
        self._inflation = (sizes / np.maximum(sizes - 1, 1))[clusters.stratum]
        coefficients = (clusters.correction * (sizes - 1) / sizes)[clusters.stratum]
        super().__init__(weights, coefficients, self._taylor.structure)
        self.structure.drops_one = True

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        stratum, cluster = self._clusters.stratum, self._clusters.of_record[rows, None]
        dropped = np.arange(len(stratum))[replicates]
        factors = np.where(stratum[cluster] == stratum[dropped], self._inflation[dropped], 1)
        return self.weights[rows, None] * factors * (cluster != dropped)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        return self._taylor.loadings(rows)

    def deviations(self, parts: Matrix) -> Floats:
        deviations = -self._inflation * self._taylor.deviations(parts)
        lone = np.flatnonzero(self._inflation == 1)
        deviations[:, lone] = -parts[:, lone].toarray()
        return deviations

    def variances(self, parts: Matrix) -> Floats:
        """For a total, the jackknife is the ultimate-cluster estimator exactly."""
        return self._taylor.variances(parts)

    def shortcut(self, totals: Totals, formula: Callable[..., Floats]) -> tuple[Floats, Integers] | None:
        """A replicate changes only its own stratum, and all those that drop a cluster outside a cell are alike."""
        held = sum((abs(part) for part in totals.parts[1:]), abs(totals.parts[0]))
        if self.center == "mean" or not held.nnz:
            return None
        held.sort_indices()
        count, cluster = len(totals.full), held.indices
        cell = np.repeat(np.arange(count), np.diff(held.indptr))
        starts = run_starts(cell, self._clusters.stratum[cluster])
        run, z = np.cumsum(starts) - 1, np.array([part[cell, cluster] for part in totals.parts])
        a, in_stratum = self._inflation[cluster], np.array([sums(run, column) for column in z])
        outside = totals.full[cell[starts]].T + (a[starts] - 1) * in_stratum
        replicates = np.hstack([outside[:, run] - a * z, outside])
        others = self._clusters.sizes[self._clusters.stratum[cluster[starts]]] - np.bincount(run)
        cell, times = np.append(cell, cell[starts]), np.append(np.ones(len(run)), others)
        c = times * self.coefficients[np.append(cluster, cluster[starts])]
        replicates[np.abs(replicates) <= 1e-11 * np.abs(totals.full[cell].T)] = 0
        with np.errstate(all="ignore"):
            deviations = formula(*replicates) - formula(*totals.full.T)[cell]
            lost, whole = ~np.isfinite(deviations) & (c > 0), self.coefficients.sum()
            variance = sums(cell, c * np.where(np.isfinite(deviations), deviations, 0) ** 2, count)
            variance *= whole / (whole - sums(cell, c * lost, count)) if whole else 1
        return variance, sums(cell, times * lost, count).astype(int)
