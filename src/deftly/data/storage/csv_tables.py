"""The one way in which result tables are written as CSV and read back."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from deftly.words.codes import ALL

Row = Mapping[str, Any]
_FORMULA = re.compile(r"'*([=@\t\r]|[-+].*[A-DF-Za-df-z(])", re.DOTALL)
"""Text that a spreadsheet would run. It is written after an apostrophe, which reading takes off again."""
_CELL, _REST = r'(?:"[^"]*+"|[^",\n]++)*+', r'(?:[^"\n]++|"[^"]*+")*+\n'


def write_rows(target: TextIO, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write rows with floats unrounded, and None or NaN as an empty cell."""
    writer = csv.writer(target, lineterminator="\n")
    writer.writerow(columns)
    listed = list(rows)
    writer.writerows(zip(*(_cells([row[name] for row in listed]) for name in columns), strict=True))


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write rows to a UTF-8 file."""
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, columns, rows)


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a result table, as text, so that codes keep their leading zeros."""
    with path.open(encoding="utf-8", newline="") as file:
        return _rows(next(csv.reader([file.readline()])), file.read())


class DividedTable:
    """A result table by sample and state. A job needs few of them, so their rows are made only when asked for."""

    def __init__(self, path: Path) -> None:
        with path.open(encoding="utf-8", newline="") as file:
            self._header, text = next(csv.reader([file.readline()])), file.read()
        keys = [name for name in ("sample", "state") if name in self._header]
        self._texts: dict[tuple[str, ...], list[str]] = {}
        self._rows: dict[tuple[str, ...], list[dict[str, str]]] = {}
        width = max(map(self._header.index, keys)) + 1
        for run in re.finditer(rf"((?:{_CELL},){{{width}}}){_REST}(?:\1{_REST})*+", text):
            (first,) = _rows(self._header[:width], run[1])
            self._texts.setdefault((first["sample"], first.get("state", ALL)), []).append(run[0])

    def rows(self, sample: str, state: str) -> list[dict[str, str]]:
        """A table that has no states is under `all`."""
        if (key := (sample, state)) not in self._rows:
            self._rows[key] = _rows(self._header, "".join(self._texts.get(key, [])))
        return self._rows[key]


def _rows(header: list[str], text: str) -> list[dict[str, str]]:
    rows: Iterable[Iterable[str]] = csv.reader(io.StringIO(text, newline=""))
    if "'" in text:
        rows = (map(_text, row) for row in rows)
    return list(map(dict, map(partial(zip, header), rows)))


def _cells(column: list[Any]) -> list[Any]:
    values = set(column)
    changed: dict[Any, str] = {value: "" for value in values if value != value}
    if any(issubclass(kind, str) for kind in set(map(type, values))):
        changed |= {value: f"'{value}" for value in values if isinstance(value, str) and _FORMULA.match(value)}
    return [changed.get(value, value) for value in column] if changed else column


def _text(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
