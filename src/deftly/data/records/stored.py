"""Typed records on disk, as ingest leaves them for the later stages.

They are uncompressed Arrow streams, since decoding Parquet would take longer than most of what is done with a column.
To save room, whole numbers are stored in the narrowest type that holds them, and widened again when they are read.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.columns import as_text, is_numeric

_TYPE = b"type"
"""The key under which a narrowed field keeps its own type."""


class StoredRecords:
    """Records on disk that are read a few columns at a time. Like a table, it has `select`."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._positions: dict[Path, dict[str, int]] = {}
        for path in paths:
            with pa.OSFile(str(path)) as file:
                self._positions[path] = {name: i for i, name in enumerate(pa.ipc.open_stream(file).schema.names)}

    def select(self, columns: Sequence[str]) -> pa.Table:
        """The named columns of every record. Only their pages are read, and they are let go with the table."""
        return concatenate(list(map(_widened, self._of_each_file(columns))))

    def _of_each_file(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        for path, positions in self._positions.items():
            chosen = pa.ipc.IpcReadOptions(included_fields=[positions[name] for name in columns], use_threads=False)
            with pa.memory_map(str(path)) as file:
                yield pa.ipc.open_stream(file, options=chosen).read_all().select(list(columns))


Records = StoredRecords | pa.Table
"""Whatever `select`s columns by their upper-case names."""


def as_stored(records: StoredRecords | pa.Table, columns: Sequence[str]) -> pa.Table:
    """The named columns, for a reader to whom the width of a whole number does not matter."""
    if type(records) is not StoredRecords:  # a subclass makes its columns in its own way
        return records.select(columns)
    return concatenate(list(records._of_each_file(columns)))


def packed(records: pa.Table, earlier: pa.Schema | None) -> pa.Table:
    """Records as they are stored. A column is no narrower than in the `earlier` schema, so that a file can go on.

    They are copied, and keep nothing of the table that they were cut from. A change in another state's records
    then leaves their bytes alone.
    """
    fields, columns = [], []
    for field, values in zip(records.schema, records.columns, strict=True):
        before, marks = earlier.field(field.name).type if earlier else pa.int8(), {}
        if pa.types.is_dictionary(field.type):
            whole = values.combine_chunks()
            used = whole.indices.dictionary_encode()
            indices = narrowed(used.indices, getattr(before, "index_type", before))
            array = pa.DictionaryArray.from_arrays(indices, whole.dictionary.take(used.dictionary), safe=False)
            marks = {_TYPE: "codes"}
        elif field.type in (pa.int32(), pa.int64()):
            array, marks = pa.concat_arrays(narrowed(values, before).chunks), {_TYPE: str(field.type)}
        else:
            array = pa.concat_arrays(values.chunks)
        fields.append(pa.field(field.name, array.type, metadata=marks))
        columns.append(array)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def narrowed(values: pa.Array | pa.ChunkedArray, least: pa.DataType) -> pa.Array | pa.ChunkedArray:
    """Whole numbers in the narrowest type that holds them, but none narrower than `least`."""
    sizes = [np.min_scalar_type(-abs(bound.as_py() or 0) - 1).itemsize for bound in pc.min_max(values).values()]
    size = max(*sizes, least.byte_width if pa.types.is_integer(least) else 1)
    return values.cast(pa.from_numpy_dtype(f"i{min(size, values.type.byte_width)}"), safe=False)


def _widened(records: pa.Table) -> pa.Table:
    for position, field in enumerate(records.schema):
        if stored_type := (field.metadata or {}).get(_TYPE):
            kind = (
                pa.dictionary(pa.int32(), pa.string())
                if stored_type == b"codes"
                else pa.type_for_alias(stored_type.decode())
            )
            records = records.set_column(position, field.name, records[position].cast(kind))
    return records


def concatenate(tables: list[pa.Table]) -> pa.Table:
    """Tables end to end. A column whose type differs between them takes one that holds them all."""
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    return pa.table({name: _unified([table[name] for table in tables]) for name in tables[0].column_names})


def _unified(parts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    if len({part.type for part in parts}) > 1:
        if all(pa.types.is_integer(part.type) for part in parts):
            parts = [part.cast(pa.int64()) for part in parts]
        elif all(map(is_numeric, parts)):
            parts = [part.cast(pa.float64(), safe=False) for part in parts]
        else:
            parts = list(map(as_text, parts))
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
