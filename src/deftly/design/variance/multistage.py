"""Later stages of sampling.

A stage is a stratified sample of its own, whose strata lie within the clusters of the stage above. It adds its own
variance, times the sampling fractions of the stages above: V = V₁ + Σ f₁ V₂ + Σ f₁ f₂ V₃ + … So its terms, or its
replicates, simply follow those of the first stage.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from scipy import sparse

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.records.columns import column, numbers, spell
from deftly.design.variance.clusters import (
    Clusters,
    cluster_ids,
    find_clusters,
    has_values,
    population_sizes,
    strata_of,
)
from deftly.design.variance.jackknife import Jackknife
from deftly.design.variance.resampling import Bootstrap
from deftly.design.variance.structures import Stratified
from deftly.design.variance.taylor import Taylor
from deftly.errors import InputError
from deftly.estimation.sample_design import ByClasses, Linearized, Replicated, SampleDesign
from deftly.estimation.totals import Matrix
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, first_rows


class _InStages(SampleDesign):
    """The designs of several stages, side by side. Each has a part for each of its clusters."""

    def __init__(self, designs: Sequence[SampleDesign], stages: Sequence[Clusters]) -> None:
        first, self._designs = designs[0], designs
        self._edges = np.cumsum([0, *(len(stage.stratum) for stage in stages)])
        most = len(first.coefficients) - 1 if isinstance(first, Bootstrap) else None
        structure = Stratified(_first_sampled(stages), first.weights, most=most)
        structure.drops_one = first.structure.drops_one
        super().__init__(first.weights, np.concatenate([design.coefficients for design in designs]), structure)

    def loadings(self, rows: Integers) -> sparse.csr_array:
        return sparse.hstack([design.loadings(rows) for design in self._designs], format="csr")

    def deviations(self, parts: Matrix) -> Floats:
        return np.hstack([design.deviations(stage_parts) for design, stage_parts in self._split(parts)])

    def _split(self, parts: Matrix) -> Iterator[tuple[SampleDesign, sparse.csr_array]]:
        parts = sparse.csr_array(parts)
        for design, first, end in zip(self._designs, self._edges, self._edges[1:], strict=False):
            yield design, parts[:, first:end]


class _LinearizedStages(_InStages, Linearized):
    def variances(self, parts: Matrix) -> Floats:
        return np.sum([design.variances(stage_parts) for design, stage_parts in self._split(parts)], axis=0)


class _ReplicatedStages(_InStages, ByClasses):
    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        (start, stop, _), blocks = replicates.indices(len(self.coefficients)), []
        for design in self._designs:
            assert isinstance(design, Replicated)
            blocks.append(design.replicate_weights(rows, slice(max(start, 0), max(stop, 0))))
            start, stop = start - len(design.coefficients), stop - len(design.coefficients)
        return np.hstack(blocks)


def in_stages(
    weights: Floats, records: pa.Table, sample: Sample, design: Design, random: np.random.Generator
) -> SampleDesign:
    """Linearization, the jackknife or the bootstrap of a design that has later `stages`."""
    stages = stage_clusters(records, sample, design)
    if design.method == "taylor":
        return _LinearizedStages([Taylor(weights, stage) for stage in stages], stages)
    if design.method == "jackknife":
        return _ReplicatedStages([Jackknife(weights, stage) for stage in stages], stages)
    return _ReplicatedStages([Bootstrap(weights, stage, design, random) for stage in stages], stages)


def stage_clusters(records: pa.Table, sample: Sample, design: Design) -> list[Clusters]:
    """Each stage that counts. Its `correction` is its own 1 − f, times the sampling fractions above it."""
    stages, has_weight = [find_clusters(records, sample, design)], numbers(records, sample.weight) > 0
    reach = (1 - stages[0].correction)[stages[0].stratum]  # the chance that each cluster was selected
    for number, stage in enumerate(design.stages, 2):
        if not reach.any():  # a stage drawn with replacement already holds the variance of all below it
            break
        named = has_values(records, [*stage.cluster, *stage.strata]) & bool(stage.cluster)
        rows = np.flatnonzero((stages[-1].of_record >= 0) & (has_weight | named))
        parent = stages[-1].of_record[rows]
        stratum = crossed(parent, strata_of(records, sample, stage.strata, rows))
        cluster = crossed(stratum, cluster_ids(records, sample, stage.cluster, rows))
        cluster_stratum, firsts = stratum[first_rows(cluster)], first_rows(stratum)
        sizes, above = np.bincount(cluster_stratum), reach[parent[firsts]]
        place = _Place(records, design, number, rows[firsts])
        fraction = sizes / population_sizes(records, stage.population_size, rows, stratum, sizes, place.name, number)
        correction = above * (1 - fraction)
        if (lone := (sizes == 1) & (correction > 0)).any() and design.single_cluster in ("refuse", "collapse"):
            raise InputError(
                f"{place.name(int(lone.argmax()))} has only one selection at stage {number} ({lone.sum():,} such), so "
                "that stage's variance cannot be estimated there.\nRemove `stages` and `population_size`, which errs "
                "on the safe side; or set `single_cluster: certainty` to give these no variance of their own."
            )
        correction[lone & (design.single_cluster == "certainty")] = 0
        of_record = np.full(records.num_rows, -1)
        of_record[rows] = cluster
        stages.append(Clusters(of_record, cluster_stratum, correction, above * fraction == 1))
        reach = (above * fraction)[cluster_stratum]
    return stages


class _Place:
    """Names the strata of a later stage, given the first record of each."""

    def __init__(self, records: pa.Table, design: Design, number: int, firsts: Integers) -> None:
        above = (name for stage in design.stages[: number - 2] for name in (*stage.strata, *stage.cluster))
        self._columns = [*design.strata, *design.cluster, *above, *design.stages[number - 2].strata]
        self._records, self._firsts = records, firsts

    def name(self, stratum: int) -> str:
        row = int(self._firsts[stratum])
        codes = ";".join(f"{name}={spell(column(self._records, name)[row].as_py())}" for name in self._columns)
        return f"The cluster {codes}" if codes else "A cluster"


def _first_sampled(stages: Sequence[Clusters]) -> Clusters:
    """Each record's cluster at the first stage that was not taken whole. These give the degrees of freedom."""
    rows = np.flatnonzero(stages[-1].of_record >= 0)
    found, census, correction = np.zeros((3, len(rows)), np.intp), np.ones(len(rows), bool), np.zeros(len(rows))
    for depth, stage in enumerate(stages):
        assert stage.census is not None
        in_census = np.flatnonzero(census)
        cluster = stage.of_record[rows[in_census]]
        found[:, in_census] = np.full(len(in_census), depth), stage.stratum[cluster], cluster
        census[in_census] = stage.census[found[1, in_census]]
        correction[in_census] = stage.correction[found[1, in_census]]
    stratum, cluster, of_record = crossed(*found[:2]), crossed(*found), np.full(len(stages[0].of_record), -1)
    of_record[rows], firsts = cluster, first_rows(stratum)
    return Clusters(of_record, stratum[first_rows(cluster)], correction[firsts], census[firsts])
