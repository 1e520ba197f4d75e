"""Workbooks. A sheet is read as delimited text is, so that titles, empty rows and number marks are treated alike."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook

from deftly.cautions import Caution
from deftly.config.source import Format
from deftly.data.readers.delimited import DelimitedReader
from deftly.data.readers.dialect import MAX_TITLE_LINES, detect_dialect
from deftly.data.readers.error_cells import Cell, error_cells
from deftly.data.readers.notation import Notation, detect_notation, reads_either_way
from deftly.data.readers.reader import Batch, Columns, best_table
from deftly.data.readers.streams import Stream, damaged
from deftly.data.records.columns import spell
from deftly.errors import InputError
from deftly.schema.section import Use
from deftly.words.codes import composed
from deftly.words.wording import counted

Rows = list[list[Any]]


class ExcelReader(DelimitedReader):
    """The named sheet, or the only one that has the wanted columns."""

    line_word = "row"

    def __init__(self, stream: Stream, settings: Format, wanted: Columns) -> None:
        with stream.on_disk() as path:
            sheets = _sheets(stream.name, path, settings.sheet)
            tops = {name: [list(map(spell, row)) for row in rows[:MAX_TITLE_LINES]] for name, rows in sheets.items()}
            sheet = best_table(stream.name, tops, settings.sheet, wanted, "sheet")
            self._errors = _errors(path, sheet)
        as_text = Format(delimiter=",", header_line=settings.header_line)
        notation = _notation(stream.name, sheets[sheet], settings, wanted)
        text = _as_csv(sheets[sheet], notation)
        super().__init__(Stream(stream.name, stream.path, partial(io.BytesIO, text.encode())), as_text, wanted)
        self.how[:] = [f"workbook, sheet {sheet}", *(phrase for phrase in self.how[1:] if phrase != "decimal commas")]
        self.how += ["decimal commas"] * (notation.decimal == ",")
        self.notation, self.guesses_point = notation, False

    def batches(self, columns: Columns) -> Iterator[Batch]:
        yield from super().batches(columns)
        if self._errors is None:
            text = f"{self.name} could not be searched for error cells, which read as blank. Save it again as .xlsx."
            self.warnings.append(Caution("error_cells", text))
        for name in columns:
            position = self.columns.index(name)
            rows = [row + 1 for row, column in self._errors or [] if column == position]
            if rows := [row for row in rows if row > self._dialect.header_line]:
                text = (
                    f"{self.name}, row {rows[0]:,}: {self.header[position]} holds an error such as #DIV/0!, or a "
                    f"formula with no result, and is read as missing ({counted(len(rows), 'such cell')}). Mend the "
                    "formula, or empty the cell."
                )
                self.warnings.append(Caution("error_cells", text))


def sheet_names(stream: Stream) -> list[str]:
    """The sheets that hold anything."""
    with stream.on_disk() as path:
        return list(_sheets(stream.name, path, None))


def _sheets(name: str, path: Path, asked: str | None) -> dict[str, Rows]:
    """The sheet that is asked for, if it is there, and otherwise all."""
    try:
        with CalamineWorkbook.from_path(path) as book:
            names = [
                name for name in book.sheet_names if asked and composed(name) == composed(asked)
            ] or book.sheet_names
            cells = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise damaged(name, error) from None
    if not any(cells.values()):
        raise InputError(f"{name} is empty. It needs a header and at least one record.")
    return {sheet_name: rows for sheet_name, rows in cells.items() if rows}


def _errors(path: Path, sheet: str) -> list[Cell] | None:
    try:
        return error_cells(path, sheet)
    except (LookupError, ValueError, StopIteration, RuntimeError, ParseError):
        return None


def _notation(name: str, rows: Rows, settings: Format, wanted: Columns) -> Notation:
    """What the text cells in columns of numbers prove. A cell that holds a number proves nothing about them."""
    if settings.decimal:
        return Notation(settings.decimal, sure=True)
    top = _as_csv(rows[: MAX_TITLE_LINES + (settings.header_line or 0)], Notation()).split("\n")
    dialect = detect_dialect(name, top, Format(delimiter=",", header_line=settings.header_line), wanted)
    names = (composed(column).upper() for column in dialect.header)
    numeric = [i for i, column in enumerate(names) if not wanted or Use.NUMBER in wanted.get(column, Use(0))]
    cells = (row[i] for row in rows[dialect.header_line :] for i in numeric if i < len(row))
    return detect_notation((cell.strip() for cell in cells if isinstance(cell, str)), ",")


def _as_csv(rows: Rows, notation: Notation) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value, notation) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object, notation: Notation) -> str:
    """A cell as text. A number is written with the mark of the text cells, and so that it cannot be misread."""
    if not isinstance(value, float):
        return " ".join(spell(int(value) if isinstance(value, bool) else value).split())
    text = spell(value).replace(".", notation.decimal or ".")
    return f"{text}0" if notation.decimal is None and reads_either_way(text) else text
