"""Replicates in which every step of the weighting was done again."""

import numpy as np
from scipy import sparse

from deftly.cautions import Caution
from deftly.design.weight.chain import Factors
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import Replicated, less_full
from deftly.estimation.structure import ClusterCounts, ReplicateScaling, Structure
from deftly.estimation.totals import Matrix
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, first_rows

_MANY_REPLICATES = 200


class Reweighted(Replicated):
    """Another design's weights, times the factor of each record's adjustment cell in each replicate."""

    def __init__(self, base: Replicated, factors: Factors) -> None:
        super().__init__(factors.weights, base.coefficients, base.structure)
        self._base, self._cell, self._factors = base, factors.cell, factors.matrix[:, 1:]
        self.center, self.controls, self.controls_means = base.center, base.controls, base.controls_means
        self.status, self.status_of_totals = base.status, base.status_of_totals
        self.cautions: list[Caution] = list(getattr(base, "cautions", []))
        self.is_halved = isinstance(base, Halved)

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        return self._base.replicate_weights(rows, replicates) * self._factors[self._cell[rows], replicates]

    def parts(self, domains: Domains, values: Floats, full: Floats) -> list[Matrix]:
        """Where replicates are many and adjustment cells few, it is quicker to total a domain's cells."""
        if len(self.coefficients) < _MANY_REPLICATES or 8 * len(self._factors) > len(self.weights):
            return super().parts(domains, values, full)
        pair = crossed(domains.index, self._cell[domains.rows])
        firsts, totals, done = first_rows(pair), np.zeros((*full.shape, len(self.coefficients))), 0
        for block, in_block in Domains(domains.rows, pair, len(firsts)).blocks(self.step):
            some, done = firsts[done : done + block.count], done + block.count
            factors = self._factors[self._cell[domains.rows[some]], None, :]
            np.add.at(totals, domains.index[some], _replicate_totals(self._base, block, values[in_block]) * factors)
        return less_full(totals, full)


class Halved(Replicated):
    """Random groups, recast so that a replicate halves one group's weights and raises the others' a little.

    A group alone is too small to be weighted: it lacks classes, and its factors are wild. So each replicate's change
    of weights is multiplied by ε = −1 / (2 (k − 1)), and its coefficient divided by ε². That leaves the variance of
    a total under the base weights exactly as it was. Halving lies between linearization, which understates the
    variance when controls are many, and dropping the group, which overstates it.
    """

    def __init__(self, groups: Replicated) -> None:
        self._groups, self._pull = groups, -0.5 / (len(groups.coefficients) - 1)
        structure = _Mild(groups.structure, len(groups.coefficients))
        super().__init__(groups.weights, groups.coefficients / self._pull**2, structure)
        self.center, self.controls, self.status = groups.center, groups.controls, groups.status
        self.cautions: list[Caution] = list(getattr(groups, "cautions", []))

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        weights = self._groups.replicate_weights(rows, replicates) * self._pull
        weights += (1 - self._pull) * self.weights[rows, None]
        return weights

    def parts(self, domains: Domains, values: Floats, full: Floats) -> list[Matrix]:
        return [self._pull * self._groups.deviations(part) for part in self._groups.parts(domains, values, full)]


class _Mild(Structure):
    """The groups' structure, but for replicates that are so near the sample that a statistic is in effect linear."""

    def __init__(self, groups: Structure, count: int) -> None:
        super().__init__(groups.df)
        self._groups, self._count, self.width = groups, count, groups.width

    def membership(self, rows: Integers) -> sparse.csr_array:
        return self._groups.membership(rows)

    def strata_df(self, cluster_counts: ClusterCounts) -> Integers:
        return self._groups.strata_df(cluster_counts)

    def clusters_held(self, cluster_counts: ClusterCounts) -> Integers:
        return self._groups.clusters_held(cluster_counts)

    def fixes(self, cluster_counts: ClusterCounts, is_flat: Booleans) -> Booleans:
        return self._groups.fixes(cluster_counts, is_flat)

    def scaling(self, cluster_counts: ClusterCounts) -> ReplicateScaling:
        """A domain that lies in one group still has no variance."""
        ones, of_groups = np.ones(cluster_counts.shape[0]), self._groups.scaling(cluster_counts)
        scale = np.where(of_groups.is_linear, of_groups.scale * of_groups.pull, 1) if of_groups else ones
        reached = of_groups.reached.sum(axis=1) > 1 if of_groups else ones > 0
        return ReplicateScaling(ones, scale, np.repeat(reached[:, None], self._count, axis=1), ones > 0)


def replicate_sums(design: Replicated, rows: Integers, index: Integers, count: int) -> Floats:
    """The weight of each of `count` sets of records in each replicate."""
    blocks = Domains(rows, index, count).blocks(4 * design.step)
    return np.concatenate(
        [_replicate_totals(design, block, np.ones((len(block.rows), 1)))[:, 0] for block, _ in blocks]
    )


def _replicate_totals(design: Replicated, domains: Domains, values: Floats) -> Floats:
    """As cells × variables × replicates, and exactly 0 where a replicate has dropped all of a cell's records."""
    totals = design.totals(domains, values)
    found = design.replicate_totals(totals)
    found[np.abs(found) < 1e-12 * np.abs(totals.full)[:, :, None]] = 0
    return found
