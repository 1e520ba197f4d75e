"""Linearization: the ultimate-cluster estimator, and the simple random sample that it is compared with."""

import numpy as np
import pyarrow as pa
from scipy import sparse

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.records.expressions import evaluate
from deftly.design.variance.clusters import Clusters, cluster_ids, find_clusters
from deftly.design.variance.structures import OfUnits, Stratified
from deftly.estimation.sample_design import Linearized
from deftly.estimation.totals import Matrix, by_columns, product, row_sums, scaled
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import ranks, run_starts, stable_order


class Taylor(Linearized):
    """V = Σ_h (1 − f_h) n_h / (n_h − 1) Σ_i (z_hi − z̄_h)², where z_hi is a cluster's weighted total.

    A stratum with one cluster is measured from the mean of all clusters, unless it is certain.
    """

    def __init__(self, weights: Floats, clusters: Clusters) -> None:
        self._clusters, self._sizes = clusters, clusters.sizes
        self._stratum_coefficients = clusters.correction * self._sizes / np.maximum(self._sizes - 1, 1)
        self._strata = by_columns(clusters.stratum, np.ones(len(clusters.stratum)), len(self._sizes))
        super().__init__(weights, self._stratum_coefficients[clusters.stratum], Stratified(clusters, weights))

    def loadings(self, rows: Integers) -> sparse.csr_array:
        return by_columns(self._clusters.of_record[rows], self.weights[rows], len(self.coefficients))

    def deviations(self, parts: Matrix) -> Floats:
        parts = sparse.csr_array(parts)
        centres = product(parts, self._strata).toarray() / self._sizes
        centres[:, self._sizes == 1] = parts.sum(axis=1)[:, None] / self._sizes.sum()
        return parts.toarray() - centres[:, self._clusters.stratum]

    def variances(self, parts: Matrix) -> Floats:
        """The variances, from only the clusters that hold a cell's records: the others' totals are 0."""
        parts = sparse.csr_array(parts)
        parts.sort_indices()
        count, z, stratum = parts.shape[0], parts.data, self._clusters.stratum[parts.indices]
        figure = np.repeat(np.arange(count), np.diff(parts.indptr))
        starts = run_starts(figure, stratum)
        run, figure, stratum = np.cumsum(starts) - 1, figure[starts], stratum[starts]
        n_h, c_h, grand = self._sizes[stratum], self._stratum_coefficients[stratum], row_sums(parts, z) / parts.shape[1]
        centre = np.where(n_h > 1, np.bincount(run, z) / n_h, grand[figure])
        squares = np.bincount(run, (z - centre[run]) ** 2) + (n_h - np.bincount(run)) * centre**2
        lone_elsewhere = self._stratum_coefficients[self._sizes == 1].sum() - np.bincount(
            figure, c_h * (n_h == 1), count
        )
        return np.bincount(figure, c_h * squares, count) + np.maximum(lone_elsewhere, 0) * grand**2


class SimpleRandom(Linearized):
    """The variance that the same records would give if they had been drawn at random, with replacement.

    V = W² s² / n, where s² is the weighted variance of the linearized values. A total draws on the whole sample,
    since the number of records that fall in its domain is left to chance. Any other statistic takes the n and W of
    its domain's own records (the IPUMS note's equations 3 and 4).
    """

    def __init__(self, weights: Floats) -> None:
        count, self._weight = int(np.count_nonzero(weights)), weights.sum()
        self._coefficient = self._weight / (count - 1) if count > 1 else np.nan
        structure = OfUnits(np.arange(len(weights)), count - 1)
        super().__init__(weights, np.full(len(weights), self._coefficient), structure)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        """A part for each record, and a last one for their total."""
        columns, weights = np.column_stack([rows, np.full(len(rows), len(self.weights))]), self.weights[rows]
        return by_columns(columns, np.column_stack([np.sqrt(weights), weights]), len(self.weights) + 1)

    def deviations(self, parts: Matrix) -> Floats:
        parts = sparse.csr_array(parts).toarray()
        return parts[:, :-1] - parts[:, -1:] * np.sqrt(self.weights) / self._weight

    def variances(self, parts: Matrix) -> Floats:
        is_total = parts.indices == len(self.weights)
        squares, total = row_sums(parts, parts.data**2 * ~is_total), row_sums(parts, parts.data * is_total)
        spread = squares - total**2 / self._weight
        return self._coefficient * np.where(spread < 1e-12 * squares, 0, spread)

    def within_domains(self, parts: Matrix, records: Integers, weight: Floats) -> Matrix:
        return scaled(parts, np.sqrt(weight / np.where(records > 1, records - 1, np.nan) / self._coefficient))


def robust(records: pa.Table, sample: Sample, design: Design, weights: Floats) -> Taylor:
    """The sandwich estimator: every record is its own cluster, whatever the unit."""
    return Taylor(weights, find_clusters(records, sample, design, given=np.arange(records.num_rows)))


def synthetic(records: pa.Table, sample: Sample, design: Design, weights: Floats) -> Taylor:
    """Jolliffe's design: all units sorted by `sort_by`, cut into runs, and only then nested in the strata."""
    rows = np.flatnonzero(weights)
    unit = cluster_ids(records, sample, [], rows)
    smallest = np.full(unit.max() + 1, np.nan)
    np.fmin.at(smallest, unit, evaluate(design.sort_by or "", records)[rows])
    run = np.argsort(stable_order(ranks(smallest))) // design.cluster_size
    clusters = np.full(records.num_rows, -1)
    clusters[rows] = run[unit]
    return Taylor(weights, find_clusters(records, sample, design, given=clusters))
