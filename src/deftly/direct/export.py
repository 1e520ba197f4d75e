"""Writing results and replicate weights for use in other software."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from deftly.data.storage.csv_tables import write_table
from deftly.data.storage.files import replacing
from deftly.data.storage.quick_csv import write_blocks
from deftly.data.storage.schemas import CODE, QUICK_WRITING
from deftly.direct.analysis import Analysis
from deftly.direct.weights_table import weights_table
from deftly.words.codes import file_stem


def write_weights(analysis: Analysis, folder: Path) -> None:
    """Write SAMPLE.parquet, with a row for each record in the order read, and SAMPLE.coefficients.csv."""
    weights, coefficients = weights_table(analysis.data)
    stem = file_stem(analysis.name)
    with replacing(folder / f"{stem}.parquet") as path:
        pq.write_table(weights, path)
    with replacing(folder / f"{stem}.coefficients.csv") as path:
        rows = ({"replicate": number, "coefficient": c} for number, c in enumerate(coefficients, 1))
        write_table(path, ["replicate", "coefficient"], rows)


def write_blocks_to(path: Path, columns: Sequence[str], blocks: Iterable[pa.Table]) -> None:
    """Write a table as Parquet if its name ends so, and otherwise as CSV."""
    with replacing(path) as temporary:
        if path.suffix.lower() != ".parquet":
            with temporary.open("wb") as file:
                write_blocks(file, columns, blocks)
            return
        blocks = iter(blocks)
        first = next(blocks, pa.table({name: pa.nulls(0) for name in columns}))
        schema = pa.schema(
            field.with_type(pa.float64()) if field.type == pa.null() else field for field in first.schema
        )
        codes = [field.name for field in schema if field.type in (CODE, pa.int64())]
        with pq.ParquetWriter(
            temporary, schema, compression="none", use_dictionary=codes, store_schema=False, **QUICK_WRITING
        ) as file:
            for block in chain([first], blocks):
                file.write_table(block.cast(schema))
