"""Random groups and the delete-a-group jackknife as replicate weights, for any statistic."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.design.assign.areas import measure_areas, read_counts
from deftly.design.assign.arrange import arrange, place_name
from deftly.design.assign.dealing import assign_groups
from deftly.design.variance.area_sizes import free_sizes
from deftly.design.variance.group_formulas import group_formula
from deftly.errors import InputError
from deftly.estimation.sample_design import ByClasses, times
from deftly.estimation.structure import ClusterCounts, ReplicateScaling, Structure
from deftly.estimation.totals import Matrix, by_columns, row_sums
from deftly.numerics.arrays import Booleans, Floats, Integers

_SLIGHT = 1e-4
"""A pull that linearizes a statistic."""
_SHORT_SHARE = 0.02
"""A domain is linearized when areas with too few units hold more than this share of its records."""
_OWED_SHARE = 0.1
"""And when a replicate's negative weights could take this share from the domain's smallest group."""


class Groups(ByClasses):
    """Group replicates: replicate i takes (or, for the jackknife, drops) group i in every area at once.

    Areas differ in their coefficient, by their finite population correction or by having few units. So
    each area's change of weights is stretched by √(its coefficient / the common one), and the variance
    of a total within one area is exactly the one that the area estimates give. The exception is an area whose size
    nothing fixes: there the ratio form gives way to classic groups, so that a total has the variance of that size too.
    """

    def __init__(self, weights: Floats, records: pa.Table, sample: Sample, design: Design, seed: int) -> None:
        arranged = arrange(records, sample, design.order)
        areas = measure_areas(arranged, read_counts(sample))
        unit_group = assign_groups(records, arranged, design, sample.unit, seed)
        group, is_free = np.repeat(unit_group, arranged.unit_sizes), free_sizes(sample, design, areas)
        formula = group_formula(design, areas, arranged.area, group, arranged.weights, classic=is_free)
        lone = np.isnan(formula.coefficient)
        if lone.all() or (lone.any() and design.single_cluster == "refuse"):
            raise InputError(
                f"All the records of {place_name(*areas.places[lone.argmax()])} are in one group "
                f"({lone.sum():,} such areas), so its variance cannot be estimated.\n"
                "Merge it with another area, or set `single_cluster: certainty` to give it no variance."
            )
        groups, coefficient = formula.used.sum(axis=0) * ~lone, np.nan_to_num(formula.coefficient)
        varied = groups * (coefficient > 0)
        common = coefficient[varied == varied.max()].max()
        stretch, labels = np.sqrt(coefficient / (common or 1)), np.flatnonzero(formula.used[:, ~lone].any(axis=1))
        # The ratio form inflates an area to its census count, but these weights estimate what the sample's own do.
        is_ratio = (design.method == "ratio_random_groups") & ~is_free
        inflation = np.where(is_ratio, areas.size / areas.weight, 1)
        self._scale, self._offset = (
            np.ascontiguousarray((matrix * stretch / inflation)[labels].T) for matrix in (formula.scale, formula.offset)
        )
        self._area = arranged.by_record(arranged.unit_area.astype(np.int32), len(weights), 0)
        replicate = np.minimum(np.searchsorted(labels, unit_group), len(labels) - 1)  # a lone area's may be no label
        self._group = arranged.by_record(replicate.astype(np.int32), len(weights), 0)
        self._varying = weights
        if formula.weights is not arranged.weights:
            self._varying = np.zeros(len(weights))
            self._varying[arranged.rows] = formula.weights
        uneven = np.bincount(arranged.area, ~np.isclose(formula.weights, arranged.weights)) > 0
        is_known = sample.counts is not None or bool(design.fixed_sizes)
        is_counted = is_ratio & is_known & np.isclose(areas.size, areas.weight, rtol=1e-4)
        is_census, controlled = ~lone & (coefficient == 0), np.where(is_counted, areas.records, np.inf)
        facts = _AreaFacts(groups, stretch, self._offset.max(axis=1), uneven, is_census, controlled)
        structure = _InGroups(self._area, self._group, formula.used[labels].T, facts)
        structure.subsamples = design.method != "group_jackknife"
        structure.drops_one = not structure.subsamples and len(arranged.unit_starts) <= design.groups
        super().__init__(weights, np.full(len(labels), common), structure)

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        area, inside = self._area[rows], self._group[rows, None] == np.arange(len(self.coefficients))[replicates]
        change = inside * self._scale[area, replicates] - self._offset[area, replicates]
        weights = self.weights[rows, None] + self._varying[rows, None] * change
        return np.where(np.abs(weights) < 1e-12 * self.weights[rows, None], 0, weights)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        """A part for each group, Σ scale_i X_i over the areas, and one for each area's Y."""
        area, group, weights = self._area[rows], self._group[rows], self._varying[rows]
        columns = np.column_stack([group, len(self.coefficients) + area])
        return by_columns(
            columns, np.column_stack([weights * self._scale[area, group], weights]), sum(self._scale.shape)
        )

    def deviations(self, parts: Matrix) -> Floats:
        count = len(self.coefficients)
        return parts[:, :count].toarray() - times(parts[:, count:], self._offset)


class _AreaFacts(NamedTuple):
    groups: Integers
    """k; 0 where there is no variance."""
    stretch: Floats
    offset: Floats
    """The largest, once stretched. Past 1, a replicate gives the records outside its group negative weights."""
    uneven: Booleans
    """Whether its records have corrections of their own."""
    census: Booleans
    controlled: Floats
    """Its number of records, where the weights match its census count; otherwise infinite."""


class _InGroups(Structure):
    """The groups' structure. Its cluster counts are a cell's records in each group, and then in each area."""

    def __init__(self, area: Integers, group: Integers, used: Booleans, facts: _AreaFacts) -> None:
        super().__init__(int(facts.groups.max()) - 1)
        self._area, self._group, self._used, self._count = area, group, used.astype(float), used.shape[1]
        self.width = sum(used.shape)
        self._groups, self._stretch, self._offset, self._uneven, self._census, self._controlled = facts

    def membership(self, rows: Integers) -> sparse.csr_array:
        columns = np.column_stack([self._group[rows], self._count + self._area[rows]])
        return by_columns(columns, np.ones(columns.shape), self.width)

    def strata_df(self, cluster_counts: ClusterCounts) -> Integers:
        areas = cluster_counts[:, self._count :]
        df = row_sums(areas, np.maximum(self._groups - 1.0, 0)[areas.indices]).astype(int)
        return np.where(np.diff(areas.indptr) > 0, np.minimum(df, self.df), self.df)

    def clusters_held(self, cluster_counts: ClusterCounts) -> Integers:
        return np.diff(cluster_counts[:, : self._count].indptr)

    def fixes(self, cluster_counts: ClusterCounts, is_flat: Booleans) -> Booleans:
        areas = cluster_counts[:, self._count :]
        sampled = 1.0 - self._census[areas.indices]
        in_part = sampled * (areas.data < self._controlled[areas.indices])
        return (row_sums(areas, sampled) == 0) | (is_flat & (row_sums(areas, in_part) == 0))

    def scaling(self, cluster_counts: ClusterCounts) -> ReplicateScaling:
        """A domain within one area takes that area's own groups as they are, as if it were the whole sample.

        Where areas lack some groups, or records have corrections of their own, a replicate is no true subsample
        and may weigh less than nothing. There the statistic is linearized.
        """
        sizes, areas, count = cluster_counts[:, : self._count].toarray(), cluster_counts[:, self._count :], self._count
        held = sizes > 0
        m, is_alone = held.sum(axis=1), np.diff(areas.indptr) == 1
        area = np.where(is_alone, row_sums(areas, areas.indices * 1.0), 0).astype(int)
        k, stretch = self._groups[area], self._stretch[area]
        # The groups that one area lacks are left out, and the variance is scaled up for them: undo that.
        share = k / count * (np.maximum(k - 1, 0) / (count - 1) if self.subsamples else 1)
        pull = np.where(is_alone & (stretch > 0), 1 / np.where(stretch > 0, stretch, 1), 1)
        scale = np.where(is_alone, stretch * np.sqrt(share), 1)
        short = row_sums(areas, areas.data * ((self._groups > 0) & (self._groups < count))[areas.indices])
        offsets = self._offset[areas.indices] * np.repeat(pull, np.diff(areas.indptr))
        owed = row_sums(areas, areas.data * np.maximum(offsets - 1, 0))
        is_linear = ~is_alone & (short > _SHORT_SHARE * row_sums(areas, areas.data))
        is_linear |= owed > _OWED_SHARE * count * sizes.min(axis=1, where=held, initial=np.inf)
        is_linear = (is_linear | (row_sums(areas, 1.0 * self._uneven[areas.indices]) > 0)) & (m > 1) & self.subsamples
        # The m groups that hold a linearized domain take m / (m − 1) in place of k / (k − 1).
        k = np.where(is_alone, np.maximum(k, 1), count)
        few = np.sqrt(m / np.maximum(m - 1, 1) * (k - 1) / k)
        reached = held if self.subsamples else ((m > 1)[:, None] | ~held) & (areas @ self._used > 0)
        return ReplicateScaling(
            np.where(is_linear, _SLIGHT, pull),
            np.where(is_linear, few / _SLIGHT, scale),
            reached | is_linear[:, None],
            is_linear,
        )
