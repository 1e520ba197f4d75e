"""The private record of a table, as in `tables/cells`: a row for each cell, with even the withheld ones' figures."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.data.records.arrow_arrays import from_numpy
from deftly.data.storage.schemas import all_alike, parquet_writer, repeated
from deftly.inference.columns import figure_columns
from deftly.inference.estimates import NUMBERS
from deftly.numerics.arrays import Booleans
from deftly.tables.cells import TableCells, for_each_line
from deftly.tables.outline import Outline
from deftly.tables.withholding import REASONS

CELLS_FILE = "cells.parquet"
COLUMNS = [
    *("sample", "table", "level", "state", "place", "order", "line", "records", "estimate", "se", "moe", "cv"),
    *("percent", "percent_se", "reliability", "status", "period", "reason", "lower", "upper", "df", "modelled"),
    *("percent_moe", "percent_lower", "percent_upper", "percent_reliability", "percent_reason", "percent_status"),
    *("withheld", "units", "interval_level", "p_value", "deff"),
]
MODELLED = ("", "estimate", "percent", "both")
_WORDS = ("status", "reliability", "reason")


def cell_rows(sample: str, name: str, period: str, cells: TableCells, outline: Outline, kept: Booleans) -> pa.Table:
    """The cells of the `kept` lines."""
    count, line = len(cells.withheld), np.tile(np.arange(outline.count), len(cells.places))
    figures, (levels, states, codes, *_) = figure_columns(cells.estimates), zip(*cells.places, strict=True)
    percent = dict.fromkeys(NUMBERS, np.full(count, np.nan)) | dict.fromkeys(_WORDS, all_alike("", count))
    if cells.shares:
        percent = figure_columns(cells.shares) | {key: 100 * getattr(cells.shares, key) for key in NUMBERS}
    columns = {
        **figures,
        **{key: all_alike(text, count) for key, text in {"sample": sample, "table": name, "period": period}.items()},
        **{
            key: for_each_line(x, outline.count)
            for key, x in {"level": levels, "state": states, "place": codes}.items()
        },
        **{"percent" if key == "estimate" else f"percent_{key}": percent[key] for key in (*NUMBERS, *_WORDS)},
        "order": np.cumsum(kept, dtype=np.int32)[line],
        "line": repeated(list(map(outline.code, range(outline.count))), line),
        "df": figures["df"].astype(np.int32),
        "modelled": repeated(MODELLED, cells.estimates.modelled + (2 * cells.shares.modelled if cells.shares else 0)),
        "withheld": repeated(REASONS, cells.withheld),
        "interval_level": figures["level"],
    }
    arrays = [from_numpy(column) if isinstance(column, np.ndarray) else column for column in map(columns.get, COLUMNS)]
    table = pa.Table.from_arrays(arrays, COLUMNS)
    return table if kept.all() else table.filter(from_numpy(kept[line]))


def write_cells(folder: Path, periods: list[pa.Table]) -> None:
    """Write a table's cells in every period."""
    with parquet_writer(folder / CELLS_FILE, periods[0].schema) as writer:
        for rows in periods:
            writer.write_table(rows)
