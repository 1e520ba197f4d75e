"""Writing a stream of typed records to disk, apart for each state."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.data.ingest.request import ColumnRequest
from deftly.data.readers.limits import MAX_STATES
from deftly.data.records.arrow_arrays import from_numpy
from deftly.data.records.columns import coded, numbers
from deftly.data.records.stored import packed
from deftly.errors import InputError
from deftly.numerics.threads import in_order
from deftly.words.codes import ALL, canonical, fullest

BUFFER_BYTES = 1 << 27


@dataclass
class Partition:
    """One state's records from one input file."""

    code: str
    files: list[str] = field(default_factory=list)
    records: int = 0
    weight: float = 0.0


class _StateWriter:
    def __init__(self, folder: Path, number: int, code: str, request: ColumnRequest) -> None:
        self.partition = Partition(code)
        self.waiting: list[pa.Table] = []
        self._folder, self._number, self._request = folder, number, request
        self._files = ExitStack()
        self._schema: pa.Schema | None = None

    def flush(self) -> None:
        """Write what waits. A file has one schema, so a change in any column starts another."""
        for _, tables in groupby(self.waiting, lambda table: table.schema):
            records = pa.concat_tables(tables)
            stored = packed(records, self._schema)
            if self._schema is None or not self._schema.equals(stored.schema, check_metadata=True):
                self._open(stored.schema)
            self._stream.write_table(stored)
            self.partition.records += records.num_rows
            self.partition.weight += float(numbers(records, self._request.weight).sum())
        self.waiting = []

    def close(self) -> None:
        self._files.close()

    def _open(self, schema: pa.Schema) -> None:
        self.close()
        self.partition.files.append(f"{self._number}.{len(self.partition.files)}.arrows")
        file = self._files.enter_context(pa.OSFile(str(self._folder / self.partition.files[-1]), "wb"))
        self._stream, self._schema = self._files.enter_context(pa.ipc.new_stream(file, schema)), schema


def write_by_state(batches: Iterable[pa.Table], request: ColumnRequest, folder: Path) -> dict[str, Partition]:
    """Write the records into `folder` in their own order, and say which files hold each state."""
    writers: dict[str, _StateWriter] = {}
    waiting = 0

    def flush() -> None:
        list(in_order(_StateWriter.flush, writers.values()))

    try:
        for batch in batches:
            for code, records in _by_state(batch, request.state):
                if (key := canonical(code)) not in writers:
                    _check_count(len(writers) + 1, request.state)
                    writers[key] = _StateWriter(folder, len(writers), code, request)
                writers[key].partition.code = fullest(writers[key].partition.code, code)
                writers[key].waiting.append(records)
            if (waiting := waiting + batch.get_total_buffer_size()) > BUFFER_BYTES:
                flush()
                waiting = 0
        flush()
    finally:
        for writer in writers.values():
            writer.close()
    return {key: writer.partition for key, writer in writers.items()}


def _by_state(records: pa.Table, state: str | None) -> Iterator[tuple[str, pa.Table]]:
    if state is None:
        yield ALL, records
        return
    states = coded(records, state)
    _check_count(len(states.codes), state)
    if (states.index[1:] < states.index[:-1]).any():
        records = records.take(from_numpy(np.argsort(states.index, kind="stable")))
    ends = np.cumsum(np.bincount(states.index.astype(np.intp) + 1, minlength=len(states.codes) + 1))
    for code, start, end in zip(states.codes, ends[:-1], ends[1:], strict=True):
        yield code, records.slice(start, end - start)


def _check_count(states: int, column: str | None) -> None:
    if states > MAX_STATES:
        raise InputError(
            f"{column} has over {MAX_STATES} values, and each would get a report. "
            "If it is the weighting area, give it as `area` and not as `state`."
        )
