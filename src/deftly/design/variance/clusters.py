"""Strata and first-stage clusters, and what is done about a stratum that has only one cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.config.source import LEFT_OUT
from deftly.data.records.arrow_arrays import is_present
from deftly.data.records.columns import coded, column, numbers, spell
from deftly.data.records.identifiers import identifier_keys
from deftly.design.assign.arrange import places
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, first_rows, stable_order, sums


@dataclass(frozen=True)
class Clusters:
    """Each record's first-stage cluster, and each cluster's stratum. Clusters are numbered in order of stratum."""

    of_record: Integers
    """Each record's cluster; -1 for one that is outside the design."""
    stratum: Integers
    """Each cluster's stratum."""
    correction: Floats
    """Each stratum's 1 − f; 0 for one that is taken with certainty."""
    census: Booleans | None = None
    """Whether each stratum was truly taken whole, as against waived by `single_cluster: certainty`."""

    @property
    def sizes(self) -> Integers:
        """n_h, the number of clusters in each stratum."""
        return np.bincount(self.stratum)

    def degrees_of_freedom(self, rows: Integers | None = None) -> int:
        """Clusters less strata, in the strata where `rows` lie; but no more than their own clusters less one."""
        if rows is None or not len(rows):
            return int((self.sizes - 1).sum())
        held = np.unique(self.of_record[rows])
        return max(min(int((self.sizes[np.unique(self.stratum[held])] - 1).sum()), len(held) - 1), 1)


def find_clusters(records: pa.Table, sample: Sample, design: Design, given: Integers | None = None) -> Clusters:
    """The design's strata and clusters. `given` clusters replace those that the design names.

    A cluster stays in the design when all its weights are 0, but a unit or a record does not, unless it
    is a cluster that a later phase passed over, or `keep` left it out.
    """
    named = [name for name in design.cluster if name.upper() != (sample.unit or "").upper()]
    inside = numbers(records, sample.weight) > 0
    if named or design.method == "multiphase_jackknife":
        inside |= has_values(records, [*design.strata, *design.cluster])
    if sample.keep:
        placed = has_values(records, [*design.strata, *design.cluster, *filter(None, [sample.unit])])
        inside |= placed & (numbers(records, LEFT_OUT) > 0)
    rows = np.flatnonzero(inside)
    stratum = strata_of(records, sample, design.strata, rows)
    identity = given[rows] if given is not None else cluster_ids(records, sample, design.cluster, rows)
    cluster = crossed(stratum, identity)
    if given is None and not named and cluster.max() > identity.max():
        raise InputError(
            f"Some {sample.unit} lies in two strata of {', '.join(design.strata)}, but a unit is sampled "
            "whole. Correct the strata, or name the `cluster`."
        )
    firsts = rows[first_rows(stratum)]
    names = [describe(records, design.strata, row) for row in firsts]
    cluster_stratum = stratum[first_rows(cluster)]
    sizes = np.bincount(cluster_stratum)
    population = population_sizes(records, design.population_size, rows, stratum, sizes, names.__getitem__)
    lone = (sizes == 1) & (population > 1)
    if lone.any() and (design.single_cluster == "refuse" or len(sizes) == 1):
        raise lone_error([names[h] for h in np.flatnonzero(lone)], "has only one cluster", can_collapse=len(sizes) > 1)
    if design.single_cluster == "collapse":
        merged = _collapse_sampled(lone, sizes == population, names)
        cluster_stratum = merged[cluster_stratum]
        sizes = np.bincount(merged, sizes)
        population = sums(merged, population)
    correction = 1 - sizes / population
    if design.single_cluster == "certainty":
        correction[lone] = 0
    of_record = np.full(records.num_rows, -1)
    order = stable_order(cluster_stratum)
    of_record[rows] = np.argsort(order)[cluster]
    return Clusters(of_record, cluster_stratum[order], correction, sizes == population)


def cluster_ids(records: pa.Table, sample: Sample, columns: Sequence[str], rows: Integers) -> Integers:
    """Number the clusters that `columns` name at `rows`: by default the units, or else the records."""
    columns = columns or ([sample.unit] if sample.unit else [])
    keys = [identifier_keys(records, name)[0][rows] for name in columns] or [rows]
    if not columns or _nested_in_state(sample, columns):
        keys.insert(0, places(records, sample.state).index[rows])
    return crossed(*keys)


def strata_of(records: pa.Table, sample: Sample, columns: Sequence[str], rows: Integers) -> Integers:
    """Number the strata that `columns` make at `rows`."""
    keys = [coded(records, name).index[rows] for name in columns] or [np.zeros(len(rows), np.int8)]
    if _nested_in_state(sample, columns):
        keys.insert(0, places(records, sample.state).index[rows])
    return crossed(*keys)


def has_values(records: pa.Table, columns: Sequence[str]) -> Booleans:
    """Where none of the columns is missing."""
    present = np.ones(records.num_rows, bool)
    for name in columns:
        present &= is_present(column(records, name))
    return present


def collapse(lone: Booleans, within: Integers | None = None) -> Integers:
    """New numbers for strata, with each `lone` one merged into the next, or the last into the one before.

    With `within`, strata merge only if they share its value.
    """
    within = np.zeros(len(lone), int) if within is None else within
    merged, number, waiting = np.empty(len(lone), np.intp), -1, False
    for stratum in range(len(lone)):
        follows = stratum > 0 and within[stratum] == within[stratum - 1]
        is_last = stratum + 1 == len(lone) or within[stratum] != within[stratum + 1]
        joins = follows and (waiting or (lone[stratum] and is_last))
        number += not joins
        merged[stratum], waiting = number, bool(lone[stratum]) and not joins
    return merged


def _collapse_sampled(lone: Booleans, census: Booleans, names: list[str]) -> Integers:
    """`collapse` among the strata that were sampled. One that was taken whole has no variance to lend or to gain."""
    sampled = np.flatnonzero(~census)
    if len(sampled) == 1 and lone.any():
        raise InputError(
            f"{names[sampled[0]]} has only one cluster, and every other stratum was taken whole, so there is none to "
            "merge it with.\nSet `single_cluster` to certainty (it adds no variance) or center (measure it from the "
            "mean of all clusters)."
        )
    merged, leader = collapse(lone[sampled]), np.arange(len(lone))
    leader[sampled] = sampled[np.searchsorted(merged, merged)]
    return np.unique(leader, return_inverse=True)[1]


def describe(records: pa.Table, columns: Sequence[str], row: int) -> str:
    """A record's stratum, as a message names it."""
    codes = [f"{name}={spell(column(records, name)[int(row)].as_py())}" for name in columns]
    return f"The stratum {';'.join(codes)}" if codes else "The sample"


def lone_error(names: list[str], what: str, can_collapse: bool = True) -> InputError:
    """The message for strata that are too small to have a variance."""
    more = f" ({len(names):,} such strata)" if len(names) > 1 else ""
    advice = (
        "Choose a policy with `single_cluster`: collapse (merge it with the next), certainty (it adds no "
        "variance) or center (measure it from the mean of all clusters)."
    )
    return InputError(
        f"{names[0]} {what}{more}, so its variance cannot be estimated.\n"
        + (advice if can_collapse else "Check `strata` and `cluster`, or merge such strata in the data.")
    )


def _nested_in_state(sample: Sample, columns: Sequence[str]) -> bool:
    nested = {name.upper() for name in (sample.area, sample.unit) if name}
    return bool(nested.intersection(map(str.upper, columns)))


def population_sizes(
    records: pa.Table,
    name: str | None,
    rows: Integers,
    stratum: Integers,
    sizes: Integers,
    place: Callable[[int], str],
    stage: int = 1,
) -> Floats:
    """Each stratum's one value of a column, or infinity with none. `place` names a stratum in an error."""
    if not name:
        return np.full(len(sizes), np.inf)
    values = numbers(records, name)[rows]
    low, high = np.full(len(sizes), np.inf), np.full(len(sizes), -np.inf)
    np.fmin.at(low, stratum, values)
    np.fmax.at(high, stratum, values)
    is_read = np.isfinite(low) | (stage == 1)  # a cluster that has no weight need not give its own size
    for h in np.flatnonzero(is_read & ((low != high) | (low < sizes)))[:1]:
        found = f"{low[h]:g}" if low[h] == high[h] else f"both {low[h]:g} and {high[h]:g}"
        taken, meaning = "clusters in the sample", "of clusters in the stratum's population"
        if stage > 1:
            taken, meaning = f"selections at stage {stage}", "that the stage selected from there"
        raise InputError(
            f"{place(h)} has {sizes[h]:,} {taken}, but {name} is {found}. "
            f"`population_size` is the number {meaning}, and not a fraction."
        )
    return low
