"""Finding the delimiter and the header of delimited text from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from deftly.config.source import Format
from deftly.data.readers.limits import MAX_LINE_BYTES
from deftly.errors import InputError
from deftly.words.codes import composed

DELIMITERS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
MAX_TITLE_LINES = 50

csv.field_size_limit(MAX_LINE_BYTES)


@dataclass(frozen=True)
class Dialect:
    """How a file's lines divide into fields."""

    delimiter: str
    header: list[str]
    header_line: int
    """The line on which the header ends, counting from 1."""
    rows: list[list[str]]
    """The first rows after the header that are as wide as it is."""

    @property
    def has_closing_mark(self) -> bool:
        """Whether lines may end in a delimiter that opens no column, as those from data.census.gov do."""
        return len(self.header) > 1 and not self.header[-1] and not any(row[-1] for row in self.rows)


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of the line on which it ends."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        yield from ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    except csv.Error:
        return


def detect_dialect(name: str, lines: list[str], settings: Format, wanted: Collection[str]) -> Dialect:
    """The dialect whose header has the most `wanted` columns, or else the most columns."""
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        raise InputError(f"{name} is empty. It needs a header and at least one record.")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', first.strip(" "), re.IGNORECASE)
    if declared:
        lines = ["" if line is first else line for line in lines]
    stated = settings.delimiter or (declared and declared[1])
    options = [_dialect(lines, mark, settings.header_line, wanted) for mark in ([stated] if stated else DELIMITERS)]
    found = [option for option in options if option]
    if not found:
        raise InputError(f"{name} has no header. Give the line of column names with `format.header_line`.")
    return max(found, key=lambda d: (_matches(d.header, wanted), len(d.rows) > 0 and len(d.header) > 1, len(d.header)))


def _matches(cells: list[str], wanted: Collection[str]) -> int:
    return len({composed(cell).upper() for cell in cells}.intersection(wanted))


def _dialect(lines: list[str], delimiter: str, header_line: int | None, wanted: Collection[str]) -> Dialect | None:
    rows = [(line, cells) for line, cells in rows_of(lines, delimiter) if any(cells)]
    if header_line:
        rows = [(line, cells) for line, cells in rows if line >= header_line]
    if not rows:
        return None
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    if len(rows[0][1]) == width + 1 and not rows[0][1][-1] and all(rows[0][1][:-1]):
        width += 1  # only the header ends in a delimiter
    if width > 1 and not any(cells[-1] for _, cells in rows if len(cells) == width):
        rows = [(line, [*cells, ""] if len(cells) == width - 1 else cells) for line, cells in rows]

    def merit(row: tuple[int, list[str]]) -> tuple[int, bool]:
        cells = row[1]
        return _matches(cells, wanted), len(cells) == width and 2 * sum(map(bool, cells)) > width

    line, header = rows[0] if header_line else max(rows[:MAX_TITLE_LINES], key=merit)
    return Dialect(delimiter, header, line, [c for after, c in rows if after > line and len(c) == len(header)])
