"""A portion of the records, and the bounded subsamples of it that keep the guards cheap."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.records.arrow_arrays import taken
from deftly.data.records.columns import numbers
from deftly.design.assign.arrange import places
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import stable_order
from deftly.words.codes import canonical

Summary = dict[str, Any]
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


class GuardedRecords:
    """Some records of one state. `rows` are those that have a weight, and `weights` are theirs."""

    def __init__(self, sample: Sample, records: pa.Table) -> None:
        self._sample, self.records = sample, records
        weights = numbers(records, sample.weight)
        self.rows = np.arange(len(weights)) if weights.all() else np.flatnonzero(weights)
        self.weights = self.weighted(weights)

    @cached_property
    def state(self) -> str:
        """The state's canonical code."""
        return canonical(places(self.records.slice(0, 1), self._sample.state).codes[0])

    def weighted(self, values: np.ndarray) -> np.ndarray:
        """The values of the records that have a weight."""
        return values if len(values) == len(self.rows) else values[self.rows]

    def take(self, columns: Sequence[str], rows: Integers) -> pa.Table:
        """A few records, at rising `rows`. Arrow's own `take` would first copy each column whole."""
        table = self.records.select(list(dict.fromkeys(map(str.upper, columns))))
        batches = table.to_batches()
        starts = np.cumsum([0, *(batch.num_rows for batch in batches)])
        parts = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        found = [
            taken(batch, part - start) for batch, part, start in zip(batches, parts, starts, strict=False) if len(part)
        ]
        return pa.Table.from_batches(found, table.schema).combine_chunks()

    def by_content(self, keys: Sequence[Floats], count: int) -> Integers:
        """Up to `count` of `rows`, evenly spread in the order of a hash of their `keys`. Place only breaks ties."""
        if len(self.rows) <= count:
            return self.rows
        hashes = np.zeros(len(self.rows), np.uint64)
        for key in keys:
            hashes ^= key.view(np.uint64)
            hashes ^= hashes >> np.uint64(32)
            hashes *= _SCRAMBLE
        order = stable_order((hashes >> np.uint64(32)).view(np.int64))
        return self.rows[np.sort(order[evenly(len(hashes), count)])]


def evenly(length: int, count: int) -> Integers:
    """Up to `count` positions, evenly spread over `length`."""
    count = min(count, length)
    return np.arange(count) * length // max(count, 1)


def pooled(summaries: Sequence[Summary], key: str) -> Floats:
    """One list of numbers from every summary, end to end."""
    return np.concatenate([np.asarray(summary[key], float) for summary in summaries])
