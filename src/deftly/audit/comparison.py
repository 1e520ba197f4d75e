"""Comparing two copies of a table cell by cell."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from deftly.audit.corrections import corrected_rows
from deftly.data.records.columns import as_text, is_numeric
from deftly.data.storage.manifest import FORMAT_VERSION, is_public

_CODES = (
    "sample",
    "state",
    "area",
    "characteristic",
    "item",
    "band",
    "model",
    "name",
    "domain",
    "term",
    "unit",
    "code",
    "table",
    "level",
    "place",
    "line",
    "period",
    "step",
)
_EXAMPLES = 3
_BATCH_ROWS = 1 << 18


@dataclass
class Comparison:
    """How two copies of a file differ. A column that only the newer one has is no difference."""

    file: str
    cells: int = 0
    differing: int = 0
    largest: float = 0.0
    """The largest relative difference between two numbers."""
    examples: list[str] = field(default_factory=list)
    corrected: dict[str, int] = field(default_factory=dict)
    """For each column, the cells that differ as a later release has corrected them. They are not among `differing`."""

    def __str__(self) -> str:
        count = f"{self.differing:,} of {self.cells:,} cells; " if self.cells else ""
        return f"{self.file}: {count}{self.examples[0]}"

    def note(self, count: int, example: str) -> None:
        self.differing += count
        if len(self.examples) < _EXAMPLES:
            self.examples.append(example)


def holds_figures(name: str) -> bool:
    """Whether a published file is a table, to be compared by its cells. Pages and workbooks are made from those."""
    if is_public(name):
        return name.startswith("reports/replicates/") and name.endswith(".csv")
    return name.endswith((".csv", ".parquet"))


def compare_tables(name: str, old: Path, new: Path, tolerance: float, version: int = FORMAT_VERSION) -> Comparison:
    """Numbers may differ by a share `tolerance` of their size, or by `tolerance` itself if they are below 1.

    `version` is the format of the old file, where the new one is its rerun.
    """
    comparison = Comparison(name)
    if not (old.exists() and new.exists()):
        comparison.note(1, "it is gone" if old.exists() else "it is new")
        return comparison
    try:
        for before, after in zip_longest(_batches(old), _batches(new)):
            if before is None or after is None or before.num_rows != after.num_rows:
                comparison.note(1, "the number of rows differs")
                break
            for column in before.column_names:
                _compare_column(before, after, column, tolerance, version, comparison)
    except (OSError, ValueError, csv.Error, pa.ArrowException) as error:
        comparison.note(1, f"it cannot be read ({error})")
    return comparison


def _compare_column(
    before: pa.Table, after: pa.Table, name: str, tolerance: float, version: int, comparison: Comparison
) -> None:
    comparison.cells += before.num_rows
    if name not in after.column_names:
        comparison.note(before.num_rows, f"the column {name} is gone")
        return
    if is_numeric(before[name]) and is_numeric(after[name]):
        x, y = (table[name].cast(pa.float64()).to_numpy() for table in (before, after))
        with np.errstate(invalid="ignore"):
            gap = np.where((x == y) | (np.isnan(x) & np.isnan(y)), 0, np.abs(x - y) / np.maximum(np.abs(x), 1))
        differs = ~(gap <= tolerance)
    elif before[name].equals(after[name]):
        return
    else:
        differs, gap = as_text(before[name]).to_numpy() != as_text(after[name]).to_numpy(), np.zeros(before.num_rows)
    is_corrected = differs & corrected_rows(version, comparison.file, name, before, after)
    if is_corrected.any():
        comparison.corrected[name] = comparison.corrected.get(name, 0) + int(is_corrected.sum())
    comparison.largest = max(comparison.largest, float(np.nan_to_num(gap[~is_corrected]).max(initial=0)))
    if len(wrong := np.flatnonzero(differs & ~is_corrected)):
        row = int(wrong[0])
        place = ", ".join(
            f"{key} {before[key][row].as_py()}"
            for key in before.column_names
            if key in _CODES and before[key][row].as_py()
        )
        comparison.note(
            len(wrong), f"{place}: {name} was {before[name][row].as_py()}, and is {after[name][row].as_py()}"
        )


def _batches(path: Path) -> Iterator[pa.Table]:
    if path.suffix == ".parquet":
        with pq.ParquetFile(path) as file:
            yield from (pa.table(batch) for batch in file.iter_batches(_BATCH_ROWS))
        return
    with path.open(encoding="utf-8", newline="") as text:
        header, *rows = csv.reader(text)
    columns = zip(*rows, strict=True) if rows else [()] * len(header)
    yield pa.table({name: _typed(name, cells) for name, cells in zip(header, columns, strict=True)})


def _typed(name: str, cells: tuple[str, ...]) -> pa.Array:
    try:
        if name not in _CODES:
            return pa.array([float(cell or "nan") for cell in cells], pa.float64())
    except ValueError:
        pass
    return pa.array(cells, pa.string())
