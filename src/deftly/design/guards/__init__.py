"""Guards hold a sample's declared design against its data.

Each portion of the records is `summarize`d apart, and the summaries are then `judge`d together, so that no guard
needs the whole sample at once. A portion lies within one state, and keeps the file's order. Every guard is a module
with those two functions and `columns`, which names none where the guard does not apply.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.design.assign.arrange import places
from deftly.design.guards import (
    census_sizes,
    first_stage,
    nesting,
    nines,
    order,
    rates,
    runs,
    scale,
    subsamples,
    values,
    variation,
)
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.numerics.ordering import rows_by

_GUARDS = {
    guard.__name__.rpartition(".")[2]: guard
    for guard in (scale, rates, variation, nesting, first_stage, subsamples, census_sizes, runs, order, values, nines)
}


def columns(sample: Sample) -> list[str]:
    """The columns that `summarize` reads, in upper case."""
    names = [sample.weight, sample.state, *(name for guard in _GUARDS.values() for name in guard.columns(sample))]
    return sorted({name.upper() for name in names if name})


def summarize(sample: Sample, records: pa.Table) -> Summary:
    """What the guards need to know of one portion of the records. It is small, and JSON can hold it."""
    guarded = GuardedRecords(sample, records)
    if not len(guarded.rows):
        return {"values": values.summarize(sample, guarded)} if values.columns(sample) else {}
    with np.errstate(all="ignore"):
        return {key: guard.summarize(sample, guarded) for key, guard in _GUARDS.items() if guard.columns(sample)}


def judge(sample: Sample, summaries: Iterable[Summary]) -> list[Caution]:
    """The cautions that the configuration states, and those that the summaries of all the portions give."""
    found, summaries = [Caution(name, text, text) for name, text in sample.cautions.items()], list(summaries)
    for key, guard in _GUARDS.items():
        if of_guard := [summary[key] for summary in summaries if key in summary]:
            with np.errstate(all="ignore"):
                found += guard.judge(sample, of_guard)
    return found


def examine(sample: Sample, records: pa.Table) -> list[Caution]:
    """The cautions of a whole sample that is in memory."""
    records = records.select(columns(sample))
    states = rows_by(places(records, sample.state).index)
    return judge(sample, (summarize(sample, records.take(rows) if len(states) > 1 else records) for rows in states))
