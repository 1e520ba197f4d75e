"""Does the first stage show the sample's variance? It cannot with a handful of clusters, or if it is taken whole."""

from collections.abc import Iterator, Sequence

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.columns import coded, numbers, spell
from deftly.data.records.identifiers import identifier_keys
from deftly.design.guards.guarded_records import GuardedRecords, Summary, evenly
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed, first_rows, sums
from deftly.words.codes import canonical
from deftly.words.wording import counted

FEW, MANY_RECORDS = 3, 100
"""So few clusters, with so many records in each, are more often codes that start again in each stratum."""
LARGE_FRACTION = 0.2
"""The share of a stratum's clusters above which it matters whether the weights bear it out."""
SUBSAMPLED = 2
"""A mean weight of this many times N/n shows a later stage of sampling, or a wrong N."""
NOTICEABLE = 0.2
"""The share of the weight that may lie in strata whose variance is lost."""
_LOOKED_AT = 300
_TOO_SMALL = "Standard errors leave out a part of the sampling, and may be too small."


def columns(sample: Sample) -> list[str]:
    design = sample.design
    if design.replicate_prefix is not None or design.method not in ("taylor", "jackknife", "brr", "bootstrap"):
        return []
    if design.stages or not (design.cluster or _may_lose(sample)):
        return []
    return [sample.weight, *design.strata, *_ids(sample), *filter(None, [design.population_size])]


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    design, found = sample.design, Summary(records=len(guarded.rows))
    if design.cluster:
        some = guarded.rows[evenly(len(guarded.rows), _LOOKED_AT)]
        found["clusters"] = sorted(set(_labels(sample, guarded, [*design.strata, *design.cluster], some)))[: FEW + 1]
    if _may_lose(sample):
        records, weighted = guarded.records, guarded.weighted
        stratum = crossed(
            np.zeros(len(guarded.rows), np.int8), *(weighted(coded(records, name).index) for name in design.strata)
        )
        ids = [weighted(identifier_keys(records, name)[0]) for name in _ids(sample)] or [guarded.rows]
        firsts = guarded.rows[first_rows(stratum)]
        sizes = numbers(records, design.population_size)[firsts] if design.population_size else np.zeros(len(firsts))
        counts = np.bincount(stratum[first_rows(crossed(stratum, *ids))]), np.bincount(stratum)
        figures = np.column_stack([*counts, sums(stratum, guarded.weights), sizes])[np.argsort(firsts)]
        labels = _labels(sample, guarded, design.strata, np.sort(firsts))
        found["strata"] = dict(zip(labels, figures.tolist(), strict=True))
    return found


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    design = sample.design
    count = len({label for summary in summaries for label in summary.get("clusters", ())})
    records = sum(summary["records"] for summary in summaries)
    if 1 < count <= FEW and records >= MANY_RECORDS * count:
        yield Caution(
            "few_clusters",
            f"The {records:,} records lie in only {count} clusters of {', '.join(design.cluster)}, so standard errors "
            "are little better than guesses. If the codes start again in each stratum, name the `strata`.",
            "The sample has very few clusters, so its standard errors are themselves very uncertain.",
        )
    if _may_lose(sample):
        yield from _lost(sample, summaries)


def _lost(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    strata: dict[str, list[float]] = {}
    for summary in summaries:
        for label, (*added, size) in summary["strata"].items():
            strata[label] = [*np.add(strata.get(label, [0, 0, 0])[:3], added), size]
    design, (clusters, records, weight, size) = sample.design, np.array(list(strata.values())).T
    fraction = np.where(size > 0, np.minimum(clusters / size, 1), 0)
    belied = (fraction > LARGE_FRACTION) & (fraction * weight / records > SUBSAMPLED)
    if weight[belied].sum() > NOTICEABLE * weight.sum():
        first = belied.argmax()
        yield Caution(
            "fraction_belied_by_weights",
            f"By {design.population_size}, {list(strata)[first] or 'the sample'} holds {fraction[first]:.0%} of its "
            f"population's clusters, yet its weights average {weight[first] / records[first]:,.4g} "
            f"({counted(int(belied.sum()), 'such stratum', 'such strata')}). The finite population correction then "
            "takes away variance that is real. Check that `population_size` counts the population's clusters. If "
            "records were sampled within them, add `stages`, or remove `population_size`.",
            _TOO_SMALL,
        )
    waived = (clusters == 1) & (weight > SUBSAMPLED * records) & ~belied & (design.single_cluster == "certainty")
    if (share := weight[waived].sum() / weight.sum()) > NOTICEABLE:
        yield Caution(
            "certainty_hides_variance",
            f"`single_cluster: certainty` gives no variance to strata that hold {share:.0%} of the weight, although "
            "their weights show that they were sampled. Use `collapse`. If those clusters really were certain, make "
            "each a stratum, and what was drawn within it the `cluster`.",
            _TOO_SMALL,
        )


def _may_lose(sample: Sample) -> bool:
    return bool(sample.design.population_size) or sample.design.single_cluster == "certainty"


def _ids(sample: Sample) -> list[str]:
    return sample.design.cluster or ([sample.unit] if sample.unit else [])


def _labels(sample: Sample, guarded: GuardedRecords, names: Sequence[str], rows: Integers) -> list[str]:
    """The codes of some records, which are the same in every state unless they are nested in it."""
    nested = {name.upper() for name in (sample.area, sample.unit) if name} & set(map(str.upper, names))
    names = [*([sample.state] if sample.state and nested else []), *names]
    if not names:
        return [""] * len(rows)
    return [
        ";".join(f"{name}={canonical(spell(row[name.upper()]))}" for name in names)
        for row in guarded.take(names, rows).to_pylist()
    ]
