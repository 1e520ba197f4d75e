"""The private record of a table, as in `tables/cells`: a row for each cell, with even the withheld ones' figures."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.data.records.arrow_arrays import from_numpy
from deftly.data.storage.schemas import all_alike, parquet_writer, repeated
from deftly.inference.estimates import OK, STATUSES, UNANIMOUS
from deftly.inference.reliability import Verdicts
from deftly.numerics.arrays import Booleans
from deftly.tables.finishing import Finished
from deftly.tables.grid import for_each_line
from deftly.tables.making import WITHHELD, Made
from deftly.tables.outline import Outline

CELLS_FILE = "cells.parquet"
COLUMNS = [
    *("sample", "table", "level", "state", "place", "order", "line", "records", "estimate", "se", "moe", "cv"),
    *("percent", "percent_se", "reliability", "status", "period", "reason", "lower", "upper", "df", "modelled"),
    *("percent_moe", "percent_lower", "percent_upper", "percent_reliability", "percent_reason", "percent_status"),
    "withheld",
]
MODELLED = ("", "estimate", "percent", "both")


def cell_rows(sample: str, name: str, period: str, made: Made, outline: Outline, kept: Booleans) -> pa.Table:
    """The cells of the `kept` lines."""
    estimate, figures, count = made.estimate, made.grid.figures, len(made.withheld)
    line = np.tile(np.arange(outline.count), len(made.grid.places))
    percent = made.percent or _no_percent(count)
    levels, states, codes, *_ = zip(*made.grid.places, strict=True)
    places = {"level": levels, "state": states, "place": codes}
    status = np.where((estimate.status == OK) & (percent.status == UNANIMOUS), UNANIMOUS, estimate.status)
    columns = {
        **{key: all_alike(text, count) for key, text in {"sample": sample, "table": name, "period": period}.items()},
        **{key: for_each_line(own, outline.count) for key, own in places.items()},
        "order": np.cumsum(kept, dtype=np.int32)[line],
        "line": repeated(list(map(outline.code, range(outline.count))), line),
        "records": figures.diagnostics.records,
        "estimate": estimate.value,
        **{key: getattr(estimate, key) for key in ("se", "moe", "cv", "lower", "upper")},
        "df": np.rint(figures.df).astype(np.int32),
        "status": repeated(STATUSES, status),
        "modelled": repeated(MODELLED, estimate.modelled + 2 * percent.modelled),
        **estimate.verdicts.columns(),
        "percent": percent.value,
        **{f"percent_{key}": getattr(percent, key) for key in ("se", "moe", "lower", "upper")},
        "percent_status": repeated([*STATUSES, ""], percent.status),
        **percent.verdicts.columns("percent_"),
        "withheld": repeated(WITHHELD, made.withheld),
    }
    arrays = [from_numpy(own) if isinstance(own, np.ndarray) else own for own in map(columns.get, COLUMNS)]
    table = pa.Table.from_arrays(arrays, COLUMNS)
    return table if kept.all() else table.filter(from_numpy(kept[line]))


def write_cells(folder: Path, periods: list[pa.Table]) -> None:
    """Write a table's cells in every period."""
    with parquet_writer(folder / CELLS_FILE, periods[0].schema) as writer:
        for rows in periods:
            writer.write_table(rows)


def _no_percent(count: int) -> Finished:
    none, status = np.full(count, np.nan), np.full(count, len(STATUSES))
    return Finished(none, none, none, none, status, np.zeros(count, bool), Verdicts.none(count), np.nan)
