"""The declared schemas of the Parquet files that stages pass to each other, and how they are written."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from deftly.data.records.arrow_arrays import from_numpy, from_texts
from deftly.numerics.arrays import Integers

CODE = pa.dictionary(pa.int32(), pa.string())
"""Text with few distinct values. It is written from a dictionary, and reads back as plain text."""
QUICK_WRITING: dict[str, Any] = {"write_statistics": False, "write_batch_size": 1 << 14, "max_rows_per_page": 1 << 17}
_COMPRESSIBLE = ("records", "estimate", "group", "unit")


def _schema(nullable: Sequence[str] = (), **columns: pa.DataType) -> pa.Schema:
    return pa.schema([pa.field(name, kind, name in nullable) for name, kind in columns.items()])


PLACEMENT = _schema(row=pa.int32(), group=pa.int16())
AREAS = _schema(
    state=pa.string(),
    area=pa.string(),
    records=pa.int64(),
    units=pa.int64(),
    weight=pa.float64(),
    size=pa.float64(),
    squared_weight=pa.float64(),
)
ASSIGNMENT = _schema(
    ["group"], sample=CODE, state=CODE, area=CODE, unit=pa.string(), group=pa.int16(), records=pa.int32()
)
AREA_ESTIMATES = _schema(
    sample=CODE,
    state=CODE,
    area=CODE,
    characteristic=CODE,
    item=CODE,
    records=pa.int32(),
    estimate=pa.float64(),
    se=pa.float64(),
    srs_se=pa.float64(),
    design_factor=pa.float64(),
    status=CODE,
)
"""A figure that is undefined is NaN, and the status says why."""
RATIOS = _schema(srs=pa.float32(), design_factor=pa.float32(), gvf=pa.float32(), refined=pa.float32())
"""Each model's predicted over the direct standard error of a held-out cell."""


def repeated(codes: Sequence[str] | pa.Array, index: Integers) -> pa.Array:
    """`codes[index]` as a `CODE` column."""
    positions = from_numpy(np.asarray(index, np.int32))
    return pa.DictionaryArray.from_arrays(
        positions, codes if isinstance(codes, pa.Array) else from_texts(codes), safe=False
    )


def all_alike(code: str, count: int) -> pa.Array:
    """One code, `count` times."""
    return repeated([code], np.zeros(count, np.int32))


def table_of(schema: pa.Schema, columns: Sequence[Any]) -> pa.Table:
    """Columns, in the schema's order, as a table of its types."""
    arrays = (from_numpy(column) if isinstance(column, np.ndarray) else column for column in columns)
    return pa.Table.from_arrays(list(arrays), schema=schema)


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """A writer tuned for speed: codes are already dictionaries, and standard errors do not compress."""
    codes = [field.name for field in schema if field.type == CODE]
    compression = {name: "lz4" if name in _COMPRESSIBLE else "none" for name in schema.names}
    return pq.ParquetWriter(
        path, schema, compression=compression, use_dictionary=codes, store_schema=False, **QUICK_WRITING
    )


def write_parquet(path: Path, schema: pa.Schema, columns: Sequence[Any]) -> None:
    """Write one table."""
    with parquet_writer(path, schema) as writer:
        writer.write_table(table_of(schema, columns))
