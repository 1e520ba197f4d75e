"""Each area's sampling rate: against its census count, and against the correction that random groups take."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.design.assign.areas import AreaKey, read_counts
from deftly.design.assign.arrange import places
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.numerics.ordering import run_starts, sums
from deftly.words.codes import canonical
from deftly.words.wording import counted

Row = dict[str, Any]
COUNT_TOLERANCE = 0.25
UNDERSTATEMENT = 0.05


def columns(sample: Sample) -> list[str]:
    if not (sample.counts or sample.design.has_groups):
        return []
    return [name for name in (sample.weight, sample.area) if name]


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    areas, weights = places(guarded.records, sample.area), guarded.weights
    index = guarded.weighted(areas.index)
    starts = np.flatnonzero(run_starts(index))  # an area's records mostly lie together, and runs are quick to sum
    runs = (
        np.diff(starts, append=len(index)),
        *(np.add.reduceat(amounts, starts) for amounts in (weights, weights * weights)),
    )
    totals = np.column_stack([sums(index[starts], run) for run in runs])
    by_area = {canonical(code): row for code, row in zip(areas.codes, totals.tolist(), strict=False) if row[0]}
    return {"state": guarded.state, "areas": by_area}


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    merged: dict[AreaKey, list[float]] = {}
    for summary in summaries:
        for area, area_sums in summary["areas"].items():
            earlier = merged.get(place := (summary["state"], area), [0, 0, 0])
            merged[place] = [one + other for one, other in zip(earlier, area_sums, strict=True)]
    counts, rows = read_counts(sample) or {}, []
    for place, (records, weight, squares) in merged.items():
        size = counts.get(place) or weight
        rate, kish = 100 * records / size, records * squares / weight**2
        rows.append({"records": records, "weight": weight, "size": size, "percent_in_sample": rate, "kish": kish})
    if not sample.weighting:  # adjusted weights are held against the counts later, in the table of areas
        yield from against_counts(rows)
    yield from _of_correction(sample, rows)


def against_counts(areas: Sequence[Row]) -> Iterator[Caution]:
    """Whether the `weight` of each area is near its `size`."""
    if far := sum(abs(row["weight"] / row["size"] - 1) > COUNT_TOLERANCE for row in areas):
        text = f"{_where(far)}, the sum of weights is over {COUNT_TOLERANCE:.0%} away from the census count."
        yield Caution("counts_far_from_weights", f"{text} Check that `counts` is about the same records.", text)


def _of_correction(sample: Sample, areas: Sequence[Row]) -> Iterator[Caution]:
    """The correction comes from the base weights, whatever steps follow."""
    design = sample.design
    if not (design.has_groups and design.fpc) or design.method == "group_jackknife":
        return
    full = sum(abs(row["percent_in_sample"] - 100) < 1e-6 for row in areas)
    if full and (full < len(areas) or sample.counts or sample.expected_population):  # else the scale is in doubt
        text = f"{_where(full)} the sample is a complete count, so standard errors are 0."
        advice = "If the weights are not meant to sum to the population, set `fpc: false`."
        yield Caution("complete_count", f"{text} {advice}", text)
    if design.fpc is True and (mixed := sum(map(_is_understated, areas))):
        text = (
            f"{_where(mixed)} the weights differ so much that the correction 1 − n/N understates standard errors "
            f"by over {UNDERSTATEMENT:.0%}."
        )
        yield Caution("mixed_rates", f"{text} `fpc: weights` corrects that.", text)


def _is_understated(area: Row) -> bool:
    """Where the correction leaves almost nothing, it is the weights' scale that is in doubt."""
    by_weights = 1 - area["records"] / area["weight"] / area["kish"]
    return 0.1 < 1 - area["percent_in_sample"] / 100 < (1 - UNDERSTATEMENT) ** 2 * by_weights


def _where(count: int) -> str:
    return f"In {counted(count, 'area')}"
