"""What a design knows of where a cell's records lie: its degrees of freedom, and whether its size is fixed."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from deftly.design.variance.clusters import Clusters
from deftly.estimation.totals import by_columns, row_sums
from deftly.numerics.arrays import Booleans, Floats, Integers

ClusterCounts: TypeAlias = sparse.csr_array
"""For each cell, a row that counts its records in each of the design's clusters, groups or areas."""


@dataclass(frozen=True)
class ReplicateScaling:
    """How replicates are read for a statistic that is not a total. Each array has a row for each cell.

    The statistic is taken at the totals T + pull × (T_r − T), and its deviation is then multiplied by `scale`.
    """

    pull: Floats
    scale: Floats
    reached: Booleans
    """Whether each replicate holds the cell at all."""
    is_linear: Booleans
    """Whether the pull is so slight that the statistic is in effect linearized."""


class Structure:
    """That of replicate weights whose strata and clusters are not known."""

    subsamples = False
    """Whether the replicates are disjoint parts of the sample, as random groups are."""
    drops_one = False
    """Whether a replicate differs by one cluster, which is too little for a statistic that is not smooth."""

    width = 0
    """The number of columns in a `ClusterCounts`."""

    def __init__(self, df: int) -> None:
        self.df = df

    def membership(self, rows: Integers) -> sparse.csr_array:
        """A row for each record, with a 1 in each column of a `ClusterCounts` that counts it."""
        raise NotImplementedError

    def degrees_of_freedom(self, cluster_counts: ClusterCounts, is_total: bool) -> Integers:
        """For an estimate in each cell."""
        return np.full(cluster_counts.shape[0], self.df)

    def is_lone(self, cluster_counts: ClusterCounts) -> Booleans:
        """Whether each cell lies in a single cluster, which shows nothing of how its mean would vary."""
        return np.diff(cluster_counts.indptr) == 1

    def fixes(self, cluster_counts: ClusterCounts, is_flat: Booleans) -> Booleans:
        """Whether the selection itself fixes a variable's total over these records, given if it is the same in all."""
        return np.zeros(cluster_counts.shape[0], bool)

    def scaling(self, cluster_counts: ClusterCounts) -> ReplicateScaling | None:
        """None where every replicate is read as it is."""
        return None


class Stratified(Structure):
    """Strata of clusters. A domain has the degrees of freedom of the strata that it lies in, which are by default
    their clusters less one; but no more than its own clusters less one, nor more than `most`.
    """

    def __init__(
        self, clusters: Clusters, weights: Floats, by_stratum: Integers | None = None, most: int | None = None
    ) -> None:
        self._clusters, self.width = clusters, len(clusters.stratum)
        self._df = clusters.sizes - 1 if by_stratum is None else by_stratum
        self._records = np.bincount(clusters.stratum[clusters.of_record[weights > 0]], minlength=len(self._df))
        self._strata = by_columns(clusters.stratum, np.ones(len(clusters.stratum)), len(self._df))
        super().__init__(int(min(self._df.sum(), np.inf if most is None else most)))

    def membership(self, rows: Integers) -> sparse.csr_array:
        return by_columns(self._clusters.of_record[rows], np.ones(len(rows)), self.width)

    def degrees_of_freedom(self, cluster_counts: ClusterCounts, is_total: bool) -> Integers:
        strata, held = cluster_counts @ self._strata, np.diff(cluster_counts.indptr)
        own = np.minimum(row_sums(strata, self._df[strata.indices].astype(float)).astype(int), held - 1)
        return np.where(held > 0, np.maximum(np.minimum(own, self.df), 1), self.df)

    def fixes(self, cluster_counts: ClusterCounts, is_flat: Booleans) -> Booleans:
        """So it is for records in strata that were taken whole, and for a flat variable over whole strata."""
        strata, census = cluster_counts @ self._strata, self._clusters.census
        sampled = np.ones(strata.nnz, bool) if census is None else ~census[strata.indices]
        waived = self._clusters.correction[strata.indices] == 0
        in_part = sampled & (waived | (strata.data < self._records[strata.indices]))
        return (row_sums(strata, sampled * 1.0) == 0) | (is_flat & (row_sums(strata, in_part * 1.0) == 0))


class OfUnits(Structure):
    """Units with no strata. A domain has no more degrees of freedom than its own units less one."""

    def __init__(self, unit: Integers, df: int) -> None:
        super().__init__(df)
        self._unit, self.width = unit, int(unit.max(initial=0)) + 1

    def membership(self, rows: Integers) -> sparse.csr_array:
        return by_columns(self._unit[rows], np.ones(len(rows)), self.width)

    def degrees_of_freedom(self, cluster_counts: ClusterCounts, is_total: bool) -> Integers:
        held = np.diff(cluster_counts.indptr)
        return np.where(held > 0, np.clip(held - 1, 1, self.df), self.df)
