"""What a design knows of where a cell's records lie: its degrees of freedom, and whether its size is fixed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from deftly.numerics.arrays import Booleans, Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ClusterCounts: TypeAlias = "csr_array"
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
    """The structure of replicate weights whose strata and clusters are not known."""

    subsamples = False
    """Whether the replicates are disjoint parts of the sample, as random groups are."""
    drops_one = False
    """Whether a replicate differs by one cluster, which is too little for a statistic that is not smooth."""

    width = 0
    """The number of columns in a `ClusterCounts`."""

    def __init__(self, df: int) -> None:
        self.df = df

    def membership(self, rows: Integers) -> ClusterCounts:
        """A row for each record, with a 1 in each column of a `ClusterCounts` that counts it."""
        raise NotImplementedError

    def strata_df(self, cluster_counts: ClusterCounts) -> Integers:
        """The design's degrees of freedom in the strata or areas that each domain lies in."""
        return np.full(cluster_counts.shape[0], self.df)

    def clusters_held(self, cluster_counts: ClusterCounts) -> Integers:
        """How many clusters, or random groups, hold each domain's records; 0 if they are not known."""
        return np.diff(cluster_counts.indptr)

    def degrees_of_freedom(self, cluster_counts: ClusterCounts) -> Integers:
        """Each domain's: those of its strata, but no more than its own clusters less one."""
        held = self.clusters_held(cluster_counts)
        return np.where(held > 0, np.minimum(np.maximum(held - 1, 1), self.strata_df(cluster_counts)), self.df)

    def is_lone(self, cluster_counts: ClusterCounts) -> Booleans:
        """Whether each cell lies in a single cluster, which shows nothing of how its mean would vary."""
        return self.clusters_held(cluster_counts) == 1

    def fixes(self, cluster_counts: ClusterCounts, is_flat: Booleans) -> Booleans:
        """Whether the selection itself fixes a variable's total over these records, given if it is the same in all."""
        return np.zeros(cluster_counts.shape[0], bool)

    def scaling(self, cluster_counts: ClusterCounts) -> ReplicateScaling | None:
        """None where every replicate is read as it is."""
        return None
