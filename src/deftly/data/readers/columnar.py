"""Tables whose columns already have types: Parquet files and frames in memory."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.readers.streams import Stream, damaged
from deftly.data.records.columns import spell

if TYPE_CHECKING:
    import pandas as pd

BATCH_RECORDS = 1 << 20
BATCH_VALUES = 1 << 25


class ParquetReader(Reader):
    """A Parquet file."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        try:
            with stream.on_disk() as path, pq.ParquetFile(path) as file:
                self._metadata = file.metadata
                super().__init__(stream.name, file.schema_arrow.names, ["Parquet"])
        except (pa.ArrowException, OSError) as error:
            raise damaged(stream.name, error) from None

    def batches(self, columns: Columns) -> Iterator[Batch]:
        names, before = self.spelled(columns), 0
        size = min(BATCH_RECORDS, BATCH_VALUES // len(names))
        with self._stream.on_disk() as path, pq.ParquetFile(path, metadata=self._metadata, pre_buffer=False) as file:
            try:
                for batch in file.iter_batches(size, columns=names):
                    yield self.by_record(pa.table([batch[name] for name in names], list(columns)), before)
                    before += batch.num_rows
            except (pa.ArrowException, OSError) as error:
                raise damaged(self.name, error) from None

    def bounds(self, name: str) -> tuple[str, str] | None:
        if self._metadata.num_columns != len(self.columns):  # some column has parts
            return None
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        known = [group.column(self.columns.index(name)).statistics for group in groups]
        if not known or not all(
            bounds and bounds.has_min_max and bounds.has_null_count and not bounds.null_count for bounds in known
        ):
            return None
        return spell(min(bounds.min for bounds in known)), spell(max(bounds.max for bounds in known))


class FrameReader(Reader):
    """A pandas frame."""

    def __init__(self, frame: "pd.DataFrame") -> None:
        super().__init__("the frame", [str(name) for name in frame.columns], ["pandas frame"])
        self._frame = frame

    def batches(self, columns: Columns) -> Iterator[Batch]:
        arrays = [from_series(self._frame.iloc[:, self.columns.index(name)]) for name in columns]
        yield self.by_record(pa.table(arrays, list(columns)), 0)


def from_series(values: "pd.Series") -> pa.Array:
    """A pandas column in Arrow; as text if it mixes numbers and text."""
    if "interval" in str(getattr(values.dtype, "categories", values).dtype):  # as `pandas.cut` makes
        values = values.astype("string")
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(values.astype("string"), from_pandas=True)
