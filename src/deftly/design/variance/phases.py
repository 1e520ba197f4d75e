"""Which stratum each first-phase cluster had in the later phases, and whether it was selected."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from deftly.config.design import Design, Phase
from deftly.config.sample import Sample
from deftly.data.records.expressions import holds
from deftly.design.variance.clusters import (
    Clusters,
    collapse,
    describe,
    find_clusters,
    has_values,
    lone_error,
    strata_of,
)
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, first_rows, stable_order


@dataclass(frozen=True)
class Phases:
    """Each first-phase cluster's later strata and selection. A phase that the sample lacks selects everything."""

    clusters: Clusters
    nested: Integers
    """The stratum in a second phase whose strata divide those of the first."""
    in_nested: Booleans
    crossing: Integers
    """The stratum in a last phase whose strata take no heed of the first; -1 if it was not eligible."""
    in_crossing: Booleans

    @property
    def degrees_of_freedom(self) -> int:
        """The clusters of the final sample, less the strata of its last phase."""
        last = self.nested if np.array_equal(self.in_crossing, self.in_nested) else self.crossing
        return int(self.in_crossing.sum()) - len(np.unique(last[self.in_crossing]))


class _PhaseReader:
    def __init__(self, records: pa.Table, sample: Sample, design: Design, clusters: Clusters) -> None:
        self._records, self._sample, self._policy = records, sample, design.single_cluster
        self._rows = np.flatnonzero(clusters.of_record >= 0)
        self._cluster = clusters.of_record[self._rows]
        self._firsts = first_rows(self._cluster)

    def read(self, phase: Phase, eligible: Booleans) -> tuple[Integers, Booleans]:
        """Each cluster's stratum, -1 if it was not eligible, and whether it was selected."""
        selected = self._per_cluster(holds(phase.selected, self._records)[self._rows], phase.selected)
        stratum = strata_of(self._records, self._sample, phase.strata, self._rows)
        stratum = self._per_cluster(stratum, ", ".join(phase.strata))
        known = has_values(self._records, phase.strata)[self._rows[self._firsts]]
        if (selected & ~eligible).any():
            raise InputError(f"A cluster has {phase.selected} but was not in the phase before. Correct the file.")
        if (eligible & ~known).any():
            raise InputError(
                f"A cluster in the running for {phase.selected} has no stratum in {', '.join(phase.strata)}. "
                "Give it one."
            )
        numbered = np.full(len(stratum), -1)
        numbered[eligible] = crossed(stratum[eligible])
        return numbered, selected

    def enlarge(self, phase: Phase, stratum: Integers, selected: Booleans, within: Integers | None = None) -> Integers:
        """Apply the policy to strata from which fewer than two clusters were drawn."""
        eligible = np.flatnonzero(stratum >= 0)
        while (lone := too_thin(stratum[eligible], selected[eligible])).any():
            firsts = eligible[first_rows(stratum[eligible])]
            merged = collapse(lone, None if within is None else within[firsts])
            if self._policy != "collapse" or merged[-1] == len(lone) - 1:
                rows = self._rows[self._firsts[firsts[lone]]]
                names = [describe(self._records, phase.strata, row) for row in rows]
                error = lone_error(names, f"has fewer than two clusters with {phase.selected}", can_collapse=False)
                hint = "" if self._policy == "collapse" else " Or set `single_cluster: collapse`."
                raise InputError(f"{error}{hint}")
            stratum = np.where(stratum >= 0, merged[stratum], -1)
        return stratum

    def _per_cluster(self, values: np.ndarray, name: str) -> np.ndarray:
        if (values != values[self._firsts][self._cluster]).any():
            raise InputError(f"{name} differs between the records of one cluster. Check `cluster` and `phases`.")
        return values[self._firsts]


def too_thin(stratum: Integers, selected: Booleans) -> Booleans:
    """The strata that were subsampled, and gave fewer than two clusters."""
    drawn = np.bincount(stratum, selected)
    return (drawn < 2) & (drawn < np.bincount(stratum))


def find_phases(records: pa.Table, sample: Sample, design: Design, weights: Floats) -> Phases:
    """The phases of a design, with strata collapsed as its policy says."""
    clusters = find_clusters(records, sample, design)
    reader = _PhaseReader(records, sample, design, clusters)
    everything = np.ones(len(clusters.stratum), bool)
    second, in_second = reader.read(design.phases[0], everything)
    if crossed(clusters.stratum, second).max() == second.max():
        if design.single_cluster == "collapse":
            clusters = _collapse_first_phase(clusters, in_second)
        nested = reader.enlarge(design.phases[0], crossed(clusters.stratum, second), in_second, clusters.stratum)
        phases = Phases(clusters, nested, in_second, np.where(in_second, 0, -1), in_second)
        last = design.phases[1] if len(design.phases) == 2 else None
    elif len(design.phases) == 1:
        phases, last = Phases(clusters, clusters.stratum, everything, second, in_second), design.phases[0]
    else:
        raise InputError(
            "With three phases, the second one's strata must divide the first one's. "
            f"Start its `strata` with {', '.join(design.strata)}."
        )
    if last:
        crossing, selected = reader.read(last, phases.in_nested)
        phases = replace(phases, crossing=reader.enlarge(last, crossing, selected), in_crossing=selected)
    certain = phases.clusters.correction[phases.clusters.stratum] == 0
    passed_over = np.isin(phases.crossing, phases.crossing[phases.in_nested & ~phases.in_crossing])
    if (certain & passed_over).any():
        raise InputError(
            "A cluster that was certain in the first phase was subsampled in a later one, and would have no "
            "replicate to show that. Put such clusters in one stratum, or use `single_cluster: collapse`."
        )
    if (stray := (weights > 0) & ~phases.in_crossing[clusters.of_record]).any():
        raise InputError(
            f"{stray.sum():,} records have a {sample.weight} but were not selected in the last phase. "
            "`weight` is the final weight: make it 0 or blank for them."
        )
    return phases


def conditional_clusters(phases: Phases) -> Clusters:
    """The final sample as if it had one phase, stratified as its last phase was."""
    last = phases.nested if np.array_equal(phases.in_crossing, phases.in_nested) else phases.crossing
    kept = np.flatnonzero(phases.in_crossing)
    kept = kept[stable_order(last[kept])]
    number = np.full(len(last) + 1, -1)
    number[kept] = np.arange(len(kept))
    stratum = crossed(last[kept])
    return Clusters(number[phases.clusters.of_record], stratum, np.ones(stratum[-1] + 1))


def _collapse_first_phase(clusters: Clusters, selected: Booleans) -> Clusters:
    """Merge first-phase strata that are too thin for their second-phase strata to be merged within them."""
    while (lone := too_thin(clusters.stratum, selected)).any() and len(lone) > 1:
        merged = collapse(lone)
        clusters = Clusters(clusters.of_record, merged[clusters.stratum], np.ones(merged[-1] + 1))
    return clusters
