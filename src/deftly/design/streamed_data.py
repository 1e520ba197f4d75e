"""A sample read straight from its files, with no workflow, holding as little of it as will do."""

import math
import tempfile
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, groupby
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution, restored
from deftly.config.sample import Sample
from deftly.data.ingest.partition import write_by_state
from deftly.data.ingest.scan import Scan
from deftly.data.records.columns import coded
from deftly.data.records.stored import Records, StoredRecords, concatenate, narrowed
from deftly.design import guards
from deftly.design.sample_data import RECORDS_AT_ONCE, SampleData, State
from deftly.design.weighted_records import WeightedRecords
from deftly.numerics.allocator import give_back
from deftly.numerics.ordering import run_starts
from deftly.words.codes import ALL, canonical, sort_key

T = TypeVar("T")
R = TypeVar("R")
IN_MEMORY_BYTES = 1 << 28
_LARGE_STATE = 400_000


class _ScatteredError(Exception):
    """A state's records do not lie together."""


class StreamedData(SampleData):
    """A sample in its files. Where states can be done apart and lie in order, each is let go once it is done.

    Otherwise the records are held in memory or, if they are many, sorted by state into a private temporary folder.
    """

    def __init__(self, sample: Sample, seed: int, in_order: bool = False, keeps: bool = False) -> None:
        """`in_order` holds every record in memory, in the order read. `keeps` says that they are needed twice."""
        self._most_held, self._streams = math.inf if in_order else IN_MEMORY_BYTES, not (in_order or keeps)
        super().__init__(sample, seed, pa.table({}))
        self.scan, self._as_found = Scan(sample), list[str]()

    @cached_property
    def records(self) -> Records:
        held, batches, size = [], self._batches(), 0
        for batch in batches:
            held.append(batch)
            if (size := size + batch.get_total_buffer_size()) > self._most_held:
                return self._stored(chain((held.pop(0) for _ in range(len(held))), batches))
        return concatenate(held)

    def states(self) -> Iterator[State]:
        if self._streams and self.is_apart and "records" not in vars(self):
            return self._as_read()
        _ = self.records
        return super().states()

    def over_states(
        self, work: Callable[[WeightedRecords], T], gather: Callable[[Iterator[T]], R], for_guards: bool = True
    ) -> R:
        try:
            return super().over_states(work, gather, for_guards)
        except _ScatteredError:
            _ = self.records
            return super().over_states(work, gather, for_guards)

    def cautions(self) -> list[Caution]:
        if self._as_found and "records" not in vars(self):
            found = guards.judge(self.sample, [self._summaries[key] for key in sorted(self._as_found, key=sort_key)])
            found += self._of_weighting()
        else:
            _ = self.records
            found = super().cautions()
        return [*restored(self.scan.warnings), *found]

    def cautions_so_far(self) -> list[Caution]:
        """The cautions, if the files have been read to their end; otherwise what reading them has shown."""
        return self.cautions() if self._as_found or "records" in vars(self) else restored(self.scan.warnings)

    def _batches(self) -> Iterator[pa.Table]:
        self.scan, self._summaries, self._noted = Scan(self.sample), {}, {}
        return (batch for path in self.sample.files for batch in self.scan.file(path))

    def _as_read(self) -> Iterator[State]:
        seen: dict[str, str] = {}
        for key, runs in groupby((run for batch in self._batches() for run in self._runs(batch)), lambda run: run[0]):
            if key in seen:
                raise _ScatteredError
            records = self._joined(table for _, table in runs)
            seen[key] = coded(records[:1], self.sample.state).codes[0] if self.sample.state else ALL
            yield State(seen[key], records, range(records.num_rows))
            del records
        self._as_found = list(seen.values())

    def _joined(self, batches: Iterator[pa.Table]) -> pa.Table:
        """One state's records. A large state's replicate weights are made small as they come."""
        held, done = list[pa.Table](), 0
        for batch in batches:
            held.append(batch)
            if sum(batch.num_rows for batch in held) > _LARGE_STATE:
                held[done:] = map(self._made_small, held[done:])
                done = len(held)
        if sum(batch.num_rows for batch in held) > RECORDS_AT_ONCE:
            give_back()
        return concatenate(held)

    def _made_small(self, records: pa.Table) -> pa.Table:
        columns = dict(zip(records.column_names, records.columns, strict=True))
        for name in map(str.upper, self.sample.design.replicate_columns):
            if pa.types.is_integer(columns[name].type):
                columns[name] = narrowed(columns[name], pa.int16())
        return pa.table(columns)

    def _runs(self, batch: pa.Table) -> Iterator[tuple[str, pa.Table]]:
        if not self.sample.state:
            yield ALL, batch
            return
        states = coded(batch, self.sample.state)
        starts = np.flatnonzero(run_starts(states.index)).tolist()
        if len(starts) > len(states.codes):
            raise _ScatteredError
        for start, end in zip(starts, [*starts[1:], batch.num_rows], strict=True):
            yield canonical(states.codes[states.index[start]]), batch.slice(start, end - start)

    def _stored(self, batches: Iterator[pa.Table]) -> Records:
        self._folder = tempfile.TemporaryDirectory(prefix="deftly-")
        parts = write_by_state(batches, self.scan.request, folder := Path(self._folder.name))
        states, paths, first = [], list[Path](), 0
        for key in sorted(parts, key=sort_key):
            files, count = [folder / name for name in parts[key].files], parts[key].records
            states.append(State(parts[key].code, StoredRecords(files), range(first, first + count)))
            paths, first = paths + files, first + count
        self._states = states
        return StoredRecords(paths)
