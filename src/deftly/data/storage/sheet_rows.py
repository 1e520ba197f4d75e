"""Filling a workbook's sheets a column at a time. XlsxWriter takes cells one by one, and a nation has millions.

XlsxWriter still makes the workbook, with a single row of blank cells that have every format which the rows need. That
row tells each format's number, and is then replaced by the real rows.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from deftly.data.records.arrow_arrays import constant, from_numpy, from_texts
from deftly.data.storage.quick_csv import joined
from deftly.numerics.arrays import Floats, Integers

ROWS_AT_ONCE = 50_000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Column:
    """Each row is of one `kind`, which picks its format, and its text if it has no number."""

    kind: Integers
    formats: Sequence[Any]
    texts: Sequence[str]
    numbers: Floats | None = None


@dataclass(frozen=True)
class Rows:
    """The last rows of a sheet, from the row `first`, which is counted from 0."""

    sheet: Any
    first: int
    columns: Sequence[Column]

    @property
    def formats(self) -> list[Any]:
        return list(dict.fromkeys(cell_format for column in self.columns for cell_format in column.formats))

    def hold_place(self) -> None:
        """Write the row of formats, before the workbook is closed."""
        for position, cell_format in enumerate(self.formats):
            self.sheet.write_blank(self.first, position, None, cell_format)

    def put_into(self, sheet: bytes) -> Iterator[bytes | pa.Buffer]:
        """The sheet's XML, with these rows in that one's place."""
        count, last = len(self.columns[0].kind), xl_col_to_name(len(self.columns) - 1)
        sheet = re.sub(rb'<dimension ref=".*?"', f'<dimension ref="A1:{last}{self.first + count}"'.encode(), sheet)
        before, held, after = re.split(rb'(<row r="%d".*?</row>)' % (self.first + 1), sheet)
        numbers = [int(style or 0) for style in re.findall(rb'<c r="\w+"(?: s="(\d+)")?', held)]
        styles = dict(zip(self.formats, numbers, strict=True))
        yield before
        for start in range(0, count, ROWS_AT_ONCE):
            some = np.arange(start, min(start + ROWS_AT_ONCE, count))
            row = from_numpy(some + self.first + 1).cast(pa.string())
            cells = [_cells(column, some, xl_col_to_name(at), row, styles) for at, column in enumerate(self.columns)]
            rows = _together('<row r="', row, '">', *cells, "</row>")
            yield joined(rows)
        yield after


def write_filled(workbook: io.BytesIO, rows: Sequence[Rows], path: Path) -> None:
    """Copy a closed workbook to a file, with the rows whose places it holds."""
    by_part = {f"xl/worksheets/sheet{row.sheet.index + 1}.xml": row for row in rows}
    with zipfile.ZipFile(workbook) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in source.namelist():
            with copy.open(name, "w") as part:  # with a fixed date, and not the clock's
                for chunk in by_part[name].put_into(source.read(name)) if name in by_part else [source.read(name)]:
                    part.write(chunk)


def _cells(column: Column, some: Integers, letter: str, row: pa.Array, styles: dict[Any, int]) -> pa.Array:
    kind, starts = from_numpy(column.kind[some]), [f'" s="{styles[cell_format]}"' for cell_format in column.formats]
    worded = [
        f'{start} t="inlineStr"><is><t>{escape(_NOT_IN_XML.sub(" ", text), False)}</t></is></c>'
        if text
        else f"{start}/>"
        for start, text in zip(starts, column.texts, strict=True)
    ]
    rest = from_texts(worded).take(kind)
    if column.numbers is not None:
        numbers = from_numpy(column.numbers[some], ~np.isfinite(column.numbers[some])).cast(pa.string())
        rest = _together(from_texts(starts).take(kind), "><v>", numbers, "</v></c>").fill_null(rest)
    return _together(f'<c r="{letter}', row, rest)


def _together(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*(constant(part) if isinstance(part, str) else part for part in (*parts, "")))
