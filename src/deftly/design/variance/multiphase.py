"""Olson's jackknife for two- and three-phase samples, computed from stratum sums.

There is a replicate for each first-phase cluster k, whether it was selected later or not, with
c_k = (n_h − 1) / n_h. It multiplies the final weight of cluster i by α_i (his equation 5):

- 0 for k itself, and 1 outside k's first-phase stratum h;
- n_h / (n_h − 1) in the rest of h;
- that times (n_g − 1) / n_g in k's second-phase stratum g, and times r_g / (r_g − 1) if k was selected.

A last phase whose strata cross the earlier ones adds a factor for each of its strata: Σα over the clusters
that were eligible, over Σα over those selected, divided by the same ratio in the full sample. That is his
equation 7 the right way up; with one stratum it is his equation 6.
"""

import numpy as np
from scipy import sparse

from deftly.design.variance.clusters import Clusters
from deftly.design.variance.phases import Phases, conditional_clusters
from deftly.design.variance.structures import Stratified
from deftly.estimation.sample_design import ByClasses
from deftly.estimation.totals import Matrix, adder, by_columns
from deftly.numerics.arrays import Floats, Integers


class MultiphaseJackknife(ByClasses):
    """Olson's jackknife. Its cost is the number of first-phase clusters times that of crossing strata."""

    def __init__(self, weights: Floats, phases: Phases, own_stratum: bool) -> None:
        self._phases = p = phases
        sizes = p.clusters.sizes[p.clusters.stratum]
        eligible, selected = np.bincount(p.nested)[p.nested], np.bincount(p.nested, p.in_nested)[p.nested]
        self._in_stratum = sizes / np.maximum(sizes - 1, 1)
        replaced = np.where(p.in_nested, selected / np.maximum(selected - 1, 1), 1)
        self._in_substratum = self._in_stratum * (eligible - 1) / eligible * replaced
        coefficients = p.clusters.correction[p.clusters.stratum] * (sizes - 1) / sizes
        super().__init__(weights, coefficients, _final_structure(p, weights))

        self._factors = np.ones((len(p.nested), p.crossing.max() + 1))
        for stratum in range(self._factors.shape[1]):
            members = p.crossing == stratum
            flags = np.column_stack([members, members & p.in_crossing]).astype(float)
            (before, after), (full_before, full_after) = self._adjusted_sums(flags).T, flags.sum(axis=0)
            adjusts = (after > 1e-9) & (members if own_stratum and self._factors.shape[1] > 1 else True)
            self._factors[adjusts, stratum] = before[adjusts] / after[adjusts] * full_after / full_before
        if own_stratum and self._factors.shape[1] > 1:
            self.status_of_totals = "unsound"  # the strata that it leaves unadjusted add variance that is not there

    def loadings(self, rows: Integers) -> sparse.csr_array:
        return by_columns(self._phases.clusters.of_record[rows], self.weights[rows], len(self.coefficients))

    def deviations(self, parts: Matrix) -> Floats:
        p, clusters = self._phases, parts.toarray().T
        totals = np.zeros_like(clusters)
        for stratum in np.unique(p.crossing[clusters.any(axis=1)]):
            totals += self._factors[:, [stratum]] * self._adjusted_sums(clusters * (p.crossing == stratum)[:, None])
        return np.ascontiguousarray(totals.T) - parts.sum(axis=1)[:, None]

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        p = self._phases
        cluster, dropped = p.clusters.of_record[rows, None], np.arange(len(p.nested))[replicates]
        alpha = np.where(p.clusters.stratum[cluster] == p.clusters.stratum[dropped], self._in_stratum[dropped], 1)
        alpha = np.where(p.nested[cluster] == p.nested[dropped], self._in_substratum[dropped], alpha)
        return self.weights[rows, None] * alpha * (cluster != dropped) * self._factors[dropped, p.crossing[cluster]]

    def _adjusted_sums(self, values: Floats) -> Floats:
        """Σ α_i values_i in each replicate, from a row of values for each cluster."""
        first, nested = self._phases.clusters.stratum, self._phases.nested
        strata, substrata = adder(first, first.max() + 1) @ values, adder(nested, nested.max() + 1) @ values
        stratum, substratum = strata[first], substrata[nested]
        return (
            (strata.sum(axis=0) - stratum)
            + self._in_stratum[:, None] * (stratum - substratum)
            + self._in_substratum[:, None] * (substratum - values)
        )


def _final_structure(phases: Phases, weights: Floats) -> Stratified:
    """Degrees of freedom are those of the final sample, in the strata of its last phase. No stratum's size is fixed."""
    final = conditional_clusters(phases)
    structure = Stratified(Clusters(final.of_record, final.stratum, np.zeros_like(final.correction)), weights)
    structure.drops_one = True
    return structure
