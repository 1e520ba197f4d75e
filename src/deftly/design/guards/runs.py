"""Do a synthetic design's runs survive its strata? A run that spans strata is split, and many strata leave none."""

from collections.abc import Iterator

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.columns import coded
from deftly.data.records.expressions import evaluate
from deftly.data.records.identifiers import identifier_keys
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.numerics.ordering import crossed, first_rows, ranks, stable_order
from deftly.schema import expression
from deftly.words.codes import canonical

UNITS = 2000
"""How many of a portion's units are looked at."""
SURVIVING = 0.12
"""The least share of a unit's fellows that should stay in its run. Jolliffe's own four regions leave about 0.15."""


def columns(sample: Sample) -> list[str]:
    design = sample.design
    if design.method != "synthetic":
        return []
    sorting = (name for name, _ in expression.uses(design.sort_by or ""))
    return [sample.weight, *design.strata, *sorting, *filter(None, [sample.unit])]


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    """The sort value and stratum of a random subsample of the units."""
    records, design = guarded.records, sample.design
    unit = crossed(guarded.weighted(identifier_keys(records, sample.unit)[0]) if sample.unit else guarded.rows)
    smallest = np.full(unit.max() + 1, np.nan)
    np.fmin.at(smallest, unit, guarded.weighted(evaluate(design.sort_by or "", records)))
    chosen = np.random.default_rng(0).permutation(len(smallest))[:UNITS]
    rows, strata = guarded.rows[first_rows(unit)[chosen]], [coded(records, name) for name in design.strata]
    is_by_area = (sample.area or "").upper() in map(str.upper, design.strata)
    codes = ([canonical(stratum.codes[index]) for index in stratum.index[rows]] for stratum in strata)
    return {
        "units": len(smallest),
        "positions": chosen.tolist(),
        "values": np.nan_to_num(smallest[chosen], nan=np.finfo(float).max).tolist(),
        "strata": list(map("|".join, zip([guarded.state * is_by_area] * len(rows), *codes, strict=True))),
    }


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    rate, size = min(len(summary["values"]) / summary["units"] for summary in summaries), sample.design.cluster_size
    kept = [(number, summary, round(rate * summary["units"])) for number, summary in enumerate(summaries)]
    values, positions, strata = (
        ranks(np.array([entry for _, summary, count in kept for entry in summary[key][:count]]))
        for key in ("values", "positions", "strata")
    )
    order = stable_order(values, np.repeat(*np.array([(number, count) for number, _, count in kept]).T), positions)
    left = len(order) / (crossed(np.arange(len(order)) // size, strata[order]).max() + 1)
    if len(order) > size and left - 1 < SURVIVING * (size - 1):
        yield Caution(
            "runs_fall_apart",
            f"The synthetic design's runs of {size} are split by the strata of {', '.join(sample.design.strata)} into "
            f"clusters of about {left:.1f}, so they add almost no clustering, and standard errors may be too small. "
            "Use a few broad `strata`, such as regions, or none.",
            "The design that stands in for the sample's clusters holds almost no clustering, so standard errors may "
            "be too small.",
        )
    else:
        yield Caution(
            "design_is_synthetic",
            f"The synthetic design makes up its clusters by sorting on {sample.design.sort_by}, so standard errors are "
            "a rough guide, and may be too large or too small. Use replicate weights or the true clusters if you can.",
            "The sample's true clusters are not known, and made-up ones stand in for them. Standard errors are a rough "
            "guide, and may be too large or too small.",
        )
