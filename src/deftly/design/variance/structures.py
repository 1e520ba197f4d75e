"""The structures of designs whose strata, clusters or units are known."""

import numpy as np

from deftly.design.variance.clusters import Clusters
from deftly.estimation.structure import ClusterCounts, Structure
from deftly.estimation.totals import by_columns, row_sums
from deftly.numerics.arrays import Booleans, Floats, Integers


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

    def membership(self, rows: Integers) -> ClusterCounts:
        return by_columns(self._clusters.of_record[rows], np.ones(len(rows)), self.width)

    def strata_df(self, cluster_counts: ClusterCounts) -> Integers:
        strata = cluster_counts @ self._strata
        df = row_sums(strata, self._df[strata.indices].astype(float)).astype(int)
        return np.where(np.diff(strata.indptr) > 0, np.maximum(np.minimum(df, self.df), 1), self.df)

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

    def membership(self, rows: Integers) -> ClusterCounts:
        return by_columns(self._unit[rows], np.ones(len(rows)), self.width)
