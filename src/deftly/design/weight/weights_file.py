"""The file of weights that an auditor opens: a row for each record, from its base weight to its replicate weights."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from deftly.config.sample import Sample
from deftly.data.records.columns import as_text, column
from deftly.design.assign.arrange import places
from deftly.design.weight.accounts import step_numbers
from deftly.design.weight.chain import Weighting
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import rows_by

MOST_WEIGHTS = 2_000_000_000
"""With more replicate weights than this, only the full sample's are written."""
MOST_AS_TEXT = 1_000_000
"""With no more weights than this, they are also written as CSV."""
_AT_ONCE = 1 << 21


def weight_tables(
    weighting: Weighting,
    records: pa.Table,
    base: Floats,
    sample: Sample,
    replicates: int,
    replicate_weights: Callable[[Integers], Floats] | None,
) -> Iterator[pa.Table]:
    """The rows in blocks, in the order of the records. `record` counts them from 1 in each state."""
    factors, states = weighting.factors, places(records, sample.state)
    record = np.zeros(len(base), np.int32)
    for rows in rows_by(states.index):
        record[rows] = np.arange(1, len(rows) + 1)
    steps = []
    for number, (step, live) in zip(step_numbers(weighting), weighting.steps, strict=True):
        position, after = np.full(len(factors.matrix), -1), np.zeros(len(factors.matrix))
        position[live], after[live] = np.arange(len(live)), step.after
        steps.append((f"step{number}", position, after, step.labels()))
    size = max(_AT_ONCE // (replicates + 16), 1)
    for first in range(0, len(base), size):
        rows = np.arange(first, min(first + size, len(base)))
        cell, final = factors.cell[rows], factors.weights[rows]
        columns = {"state": pa.array(states.codes, pa.string()).take(states.index[rows]), "record": record[rows]}
        for key, name in (("area", sample.area), ("unit", sample.unit)):
            columns |= {key: as_text(column(records, name).slice(first, size))} if name else {}
        columns["base_weight"] = base[rows]
        for name, position, after, labels in steps:
            columns[f"{name}_class"] = labels.take(pa.array(position[cell], mask=position[cell] < 0))
            columns[f"{name}_weight"] = final if name == steps[-1][0] else base[rows] * after[cell]
        matrix = np.zeros((replicates, len(rows)))
        if replicate_weights:
            matrix[:, final != 0] = replicate_weights(rows[final != 0]).T
        yield pa.table(
            columns | {"weight": final} | {f"replicate{number}": column for number, column in enumerate(matrix, 1)}
        )


def write_weight_tables(tables: Iterator[pa.Table], path: Path, as_csv: bool) -> None:
    """Write the blocks to a Parquet file, and if asked to a CSV file beside it."""
    first = next(tables)
    texts = [field.name for field in first.schema if field.type == pa.string()]
    with pq.ParquetWriter(
        path, first.schema, compression="lz4", use_dictionary=texts, write_statistics=texts
    ) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    if as_csv:
        arrow_csv.write_csv(pq.read_table(path).combine_chunks(), path.with_suffix(".csv"))
