"""Do the numbers in `group_column` fill the groups evenly? A group that is empty or small by design reads as error."""

from collections.abc import Iterator

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.columns import numbers
from deftly.design.guards.guarded_records import GuardedRecords, Summary

UNIT_SIZE = 3
"""Records in a unit, generously: they fall into a group together."""
LOPSIDED = 10
"""How many times chance's variance the groups' sizes may have."""
_DOUBT = "The random groups are not all of one size by design, so standard errors may be too large."


def columns(sample: Sample) -> list[str]:
    return [sample.design.group_column] if sample.design.has_groups and sample.design.group_column else []


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    values = guarded.weighted(numbers(guarded.records, columns(sample)[0])).astype(np.int64)
    sizes = np.bincount(values % sample.design.groups, minlength=sample.design.groups)
    return {"sizes": sizes.tolist(), "low": int(values.min()), "high": int(values.max())}


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    design, sizes = sample.design, np.sum([summary["sizes"] for summary in summaries], axis=0)
    name, k, filled = design.group_column, design.groups, int(np.count_nonzero(sizes))
    span = max(summary["high"] for summary in summaries) - min(summary["low"] for summary in summaries) + 1
    unit_size = UNIT_SIZE if sample.unit else 1
    empty_by_chance = k * np.exp(-sizes.sum() / unit_size / k)
    is_short = span == filled < k and sizes.sum() >= max(k, 2 * span)
    if is_short or k - filled > empty_by_chance + 3 * np.sqrt(empty_by_chance) + 0.5:
        yield Caution(
            "groups_unfilled",
            f"{name} fills only {filled:,} of the {k:,} groups, and the empty ones are read as sampling error. Set "
            f"`groups: {filled}`" + ("." if span == filled else f", and number the subsamples from 1 to {filled}."),
            _DOUBT,
        )
    elif design.method != "ratio_random_groups" and sizes.sum() >= 5 * k:  # the ratio form allows for a group's size
        excess = sizes.var(ddof=1) / sizes.mean() / unit_size
        is_indivisible = k < span <= 10 * k and span % k and sizes.sum() >= 5 * span
        if is_indivisible or excess > LOPSIDED:
            advice = (
                f"Set `groups` to {span} or to a number that divides it"
                if is_indivisible
                else "Name a column of random subsample numbers, or use `ratio_random_groups`"
            )
            yield Caution(
                "groups_unequal",
                f"{name} makes {k:,} groups of {sizes.min():,} to {sizes.max():,} records, and that difference is "
                f"read as sampling error in every total. {advice}.",
                _DOUBT,
            )
