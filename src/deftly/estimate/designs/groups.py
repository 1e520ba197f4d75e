"""Random groups and the delete-a-group jackknife as replicate weights, for any statistic."""

import numpy as np
import pyarrow as pa

from deftly.arrays import Booleans, Floats, Integers
from deftly.assign.areas import measure_areas, read_counts
from deftly.assign.arrange import arrange, place_name
from deftly.assign.groups import assign_groups
from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.errors import InputError
from deftly.estimate.designs.base import Replicated
from deftly.estimate.group_formulas import group_formula


class Groups(Replicated):
    """Replicate i takes (or, for the jackknife, drops) group i in every area at once.

    Areas differ in their coefficient, by their finite population correction or by having few units. So
    each area's change of weights is multiplied by √(its coefficient / the common one), and the variance
    of a total within one area is exactly the one that the area estimates give.
    """

    def __init__(self, weights: Floats, records: pa.Table, sample: Sample, design: Design, seed: int) -> None:
        arranged = arrange(records, sample, design.order)
        areas = measure_areas(arranged, read_counts(sample))
        unit_group = assign_groups(records, arranged, design, sample.unit, seed)
        formula = group_formula(
            design, areas, arranged.area, np.repeat(unit_group, arranged.unit_sizes), arranged.weights
        )
        lone = np.isnan(formula.coefficient)
        if lone.all() or (lone.any() and design.single_cluster == "refuse"):
            raise InputError(
                f"All the records of {place_name(*areas.places[lone.argmax()])} are in one group "
                f"({lone.sum():,} such areas), so its variance cannot be estimated.\n"
                "Merge it with another area, or set `single_cluster: certainty` to give it no variance."
            )
        groups = formula.used.sum(axis=0) * ~lone
        common = formula.coefficient[groups == groups.max()].max()
        stretch = np.sqrt(np.nan_to_num(formula.coefficient) / (common or 1))
        self._labels = np.flatnonzero(formula.used[:, ~lone].any(axis=1))
        self._scale = (stretch * formula.scale)[self._labels].T
        self._base = (1 - stretch * formula.offset)[self._labels].T
        self._area = arranged.by_record(arranged.unit_area, len(weights), 0)
        self._group = arranged.by_record(unit_group, len(weights), 0)
        self._deletes = design.method == "group_jackknife"
        self.drops_one = self._deletes and len(arranged.unit_starts) <= design.groups
        super().__init__(weights, np.full(len(self._labels), common), int(groups.max()) - 1)

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        area, inside = self._area[rows], self._group[rows, None] == self._labels[replicates]
        factors = self._base[area, replicates] + inside * self._scale[area, replicates]
        return self.weights[rows, None] * np.where(np.abs(factors) < 1e-12, 0, factors)

    def reaches(self, rows: Integers) -> Booleans:
        held = np.unique(self._group[rows])
        inside = np.isin(self._labels, held)
        return (len(held) > 1) | ~inside if self._deletes else inside
