"""Do the declared clusters nest as first-stage clusters do: within states, and around whole units?"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import coded, column, is_numeric, spell, to_numpy
from deftly.data.records.identifiers import identifier_keys
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed, first_rows
from deftly.words.codes import canonical

LISTED = 200
"""How many of a state's lowest cluster codes are compared with those of the other states."""
SHARED = 0.2
"""The share of clusters that may lie across a border."""
_OCCASION = re.compile(r"YEAR|MONTH|QUARTER|WAVE|ROUND|CYCLE|^SAMPLE$|^YR$|_YR$")
_TOO_SMALL = "Standard errors may take too little account of the sample's clustering, and so be too small."


def columns(sample: Sample) -> list[str]:
    design, unit = sample.design, [sample.unit] if sample.unit else []
    if _ignores_units(sample):
        return unit
    return [*design.strata, *design.cluster] if len(_levels(sample)) > 1 or _may_span_states(sample) else []


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    records, design = guarded.records, sample.design
    found: Summary = {"state": guarded.state, "records": len(guarded.rows)}
    if _ignores_units(sample):
        return found | {"units": _count(guarded.weighted(identifier_keys(records, sample.unit or "")[0]))}
    if len(levels := _levels(sample)) > 1:
        stratum = [np.zeros(len(guarded.rows), np.int8)]
        stratum += [guarded.weighted(coded(records, name).index) for name in design.strata]
        ids = {name: guarded.weighted(identifier_keys(records, name)[0]) for name in levels}
        found["strata"], found["clusters"] = _count(*stratum), _count(*stratum, *ids.values())
        found["levels"] = {name: _count(*stratum, keys) for name, keys in ids.items() if not _are_years(keys)}
    if _may_span_states(sample):
        found["lowest"] = _lowest_clusters(guarded, [*design.strata, *design.cluster])
    return found


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    def total(key: str) -> int:
        return sum(summary[key] for summary in summaries)

    design, listed = sample.design, ", ".join(sample.design.cluster)
    if "units" in summaries[0] and total("records") > 1.1 * total("units"):
        yield Caution(
            "units_ignored",
            f"{design.method} takes every record as drawn alone, but records were sampled together in {sample.unit}. "
            "Standard errors are too small for whatever a unit shares. Use `taylor`, which keeps units whole.",
            _TOO_SMALL,
        )
    if "levels" in summaries[0]:
        counts = {name: sum(summary["levels"].get(name, 0) for summary in summaries) for name in _levels(sample)}
        levels = [name for name, count in counts.items() if count > max(total("strata"), 2)]
        stages = [name for name in levels if total("clusters") >= 1.5 * counts[name]]
        if len(levels) > 1 and stages:
            yield Caution(
                "clusters_look_like_stages",
                f"`cluster: [{listed}]` makes a first-stage cluster of each combination, but the list looks like "
                f"stages of sampling, so standard errors may be far too small. If {stages[0]} was drawn first, write "
                f"`cluster: {stages[0]}`; later stages add little, and go under `stages`. If {stages[0]} was not "
                "sampled, move it to `strata`.",
                _TOO_SMALL,
            )
    if "lowest" in summaries[0]:
        states = Counter(
            code for _, code in {(summary["state"], code) for summary in summaries for code in summary["lowest"]}
        )
        if sum(count for count in states.values() if count > 1) > SHARED * states.total():
            yield Caution(
                "clusters_span_states",
                f"The same clusters of {listed} occur in several values of {sample.state}, and are taken as one. If "
                "the codes start again in each, standard errors are wrong: write "
                f"`strata: [{', '.join([sample.state or '', *design.strata])}]`.",
                "Clusters that share a code are taken as one, although they lie in different places. If they are "
                "not one, standard errors for those places together are wrong.",
            )


def _ignores_units(sample: Sample) -> bool:
    return bool(sample.unit) and sample.design.method in ("robust", "srs")


def _levels(sample: Sample) -> list[str]:
    """The columns of `cluster`, but for those that only say where or when it is."""
    settings = {name.upper() for name in (sample.state, sample.area, *sample.design.strata) if name}
    return [
        name for name in sample.design.cluster if name.upper() not in settings and not _OCCASION.search(name.upper())
    ]


def _may_span_states(sample: Sample) -> bool:
    named = {name.upper() for name in (*sample.design.strata, *sample.design.cluster)}
    nesting = {name.upper() for name in (sample.state, sample.area, sample.unit) if name}
    return bool(sample.state and sample.design.cluster and not named & nesting)


def _are_years(keys: Integers) -> bool:
    return bool(keys.min() >= 1900 and keys.max() <= 2100)


def _count(*keys: Integers) -> int:
    return int(crossed(*keys).max()) + 1


def _lowest_clusters(guarded: GuardedRecords, names: Sequence[str]) -> list[str]:
    """The full codes of the clusters with the lowest ids. Codes that start again in each state share those."""
    ids = column(guarded.records, names[-1])
    ids = ids if is_numeric(ids) else ids.cast(pa.string())
    distinct = pc.unique(ids).drop_null()
    lowest = distinct.take(pc.bottom_k_unstable(distinct, LISTED))
    inside = to_numpy(pc.is_in(ids, lowest).cast(pa.int8())) > 0
    table = guarded.take(names, guarded.rows[guarded.weighted(inside)])
    if not table.num_rows:
        return []
    firsts = first_rows(crossed(*(coded(table, name).index for name in table.column_names)))[: 5 * LISTED]
    return ["|".join(canonical(spell(code)) for code in row.values()) for row in taken(table, firsts).to_pylist()]
