"""Is this a census's public use sample, whose weights fix each area's size, under a design that does not say so?"""

from collections.abc import Iterator

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.design.guards.guarded_records import GuardedRecords, Summary

CENSUS_COLUMNS = ("SUBSAMPL", "PWEIGHT", "HWEIGHT", "PWGT1", "HOUSWGT")
"""The subsample number and the weights of the 1990, 2000 and 2010 public use samples."""


def columns(sample: Sample) -> list[str]:
    design = sample.design
    if design.method != "ratio_random_groups" or not design.has_groups or design.fixed_sizes is not None:
        return []
    names = [] if sample.counts or sample.is_weighted() else [design.group_column, sample.weight]
    return [name for name in names if name and name.upper() in CENSUS_COLUMNS]


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    return {}


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    yield Caution(
        "sizes_may_be_fixed",
        f"{columns(sample)[0]} is a column of the Census Bureau's public use samples, whose weights fix each area's "
        "size. If this is one, write `fixed_sizes: true` under `design`, or the errors of large totals are too large. "
        "If it is not, write `fixed_sizes: false`.",
        "The areas' sizes were taken to vary with the sample, so the errors of large totals may be too large.",
    )
