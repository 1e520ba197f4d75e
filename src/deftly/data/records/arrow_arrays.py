"""Passing arrays between Arrow and NumPy.

PyArrow's own conversions import pandas, as does any Python value that is passed to one of its functions.
That takes longer than a small estimate.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.numerics.arrays import Booleans, Floats, Integers

Arrow = TypeVar("Arrow", pa.Array, pa.ChunkedArray, pa.RecordBatch, pa.Table)


def to_numpy(values: pa.Array | pa.ChunkedArray, missing: float = 0) -> np.ndarray:
    """A numeric Arrow column as an array with `missing` for null."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    name = str(values.type)
    dtype = np.dtype({"double": "float64", "float": "float32"}.get(name, name))
    if len(values) == 0:
        return np.empty(0, dtype)
    validity, data = values.buffers()
    end = values.offset + len(values)
    array = np.frombuffer(data, dtype, end)[values.offset :]
    if values.null_count == 0:
        return array
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=end, bitorder="little")
    return np.where(present[values.offset :].view(bool), array, dtype.type(missing))


def is_present(values: pa.Array | pa.ChunkedArray) -> Booleans:
    """Where a column is not null."""
    return to_numpy(values.is_valid().cast(pa.int8())) > 0


def from_numpy(values: np.ndarray, absent: Booleans | None = None) -> pa.Array:
    """Numbers or booleans, with a null wherever `absent` is true."""
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [_validity(absent), data])


def from_floats(values: Floats) -> pa.Array:
    """Floats, with a null for each NaN."""
    return from_numpy(values, np.isnan(values))


def from_texts(texts: Sequence[str | None]) -> pa.Array:
    """Text, with a null for each None."""
    absent = np.array([text is None for text in texts]) if None in texts else None
    filled = [text or "" for text in texts]
    whole = "".join(filled)
    lengths = map(len, filled) if whole.isascii() else (len(text.encode()) for text in filled)
    offsets = np.fromiter(accumulate(lengths, initial=0), np.int32, len(texts) + 1)
    buffers = [_validity(absent), pa.py_buffer(offsets), pa.py_buffer(whole.encode())]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def taken(values: Arrow, rows: Integers) -> Arrow:
    """Some rows of a column or a table."""
    return values.take(from_numpy(rows))


def table_with(columns: Mapping[str, np.ndarray | pa.Array | pa.ChunkedArray]) -> pa.Table:
    """A table whose columns may be arrays of numbers. NaN stays as it is."""
    return pa.table(
        {name: from_numpy(column) if isinstance(column, np.ndarray) else column for name, column in columns.items()}
    )


def constant(value: float | str) -> pa.Scalar:
    """One value, as Arrow's functions take it."""
    return (from_texts([value]) if isinstance(value, str) else from_numpy(np.array([value])))[0]


def blanked(values: pa.ChunkedArray, absent: pa.ChunkedArray) -> pa.ChunkedArray:
    """The values, with a null wherever `absent` is true."""
    return pc.if_else(absent, pa.nulls(1, values.type)[0], values)


def _validity(absent: Booleans | None) -> pa.Buffer | None:
    return _bits(~absent) if absent is not None and absent.any() else None


def _bits(flags: Booleans) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
