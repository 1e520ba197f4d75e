"""Delimited text. Arrow parses each chunk; Python's csv module is called only to say where a fault is."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from deftly.config.source import Format
from deftly.data.readers.dialect import DELIMITERS, detect_dialect, rows_of
from deftly.data.readers.limits import MAX_LINE_BYTES
from deftly.data.readers.notation import Notation, detect_notation
from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.readers.streams import Stream
from deftly.data.readers.text import Chunk, Text
from deftly.errors import InputError
from deftly.numerics.threads import in_order
from deftly.schema.section import Use

SAMPLE_LINES = 200
BLOCK_BYTES = 1 << 20
_WHOLE = re.compile(r"-?[0-9]{0,9}")
_DECIMAL = re.compile(r"[-+0-9.eE]*")


class DelimitedReader(Reader):
    """CSV and its relatives."""

    line_word = "line"

    def __init__(self, stream: Stream, settings: Format, wanted: Columns) -> None:
        self._text = Text(stream, settings.encoding)
        lines = self._text.head(SAMPLE_LINES + (settings.header_line or 0))
        self._dialect = dialect = detect_dialect(stream.name, lines, settings, wanted)
        mark = DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))
        super().__init__(stream.name, dialect.header, [f"text separated by {mark}"])
        if dialect.header_line > 1:
            self.how.append(f"header on {self.line_word} {dialect.header_line}")
        numeric = [i for i, name in enumerate(self.columns) if not wanted or Use.NUMBER in wanted.get(name, Use(0))]
        cells = (row[i] for row in dialect.rows for i in numeric)
        self.notation = (
            Notation(settings.decimal, sure=True) if settings.decimal else detect_notation(cells, dialect.delimiter)
        )
        self.guesses_point = not self.notation.sure
        if self.notation.decimal == ",":
            self.how.append("decimal commas")
        between = re.escape(dialect.delimiter).encode()
        self._blank = re.compile(rb'^(?:[ \t\r%b]|"")+$' % between, re.MULTILINE)
        self._quoted = re.compile(rb'(?<![^%b\n]) *"[^"]*+(?:""[^"]*+)*+("?)' % between)
        self._padded_quote = re.compile(rb'(?<![^%b\n]) +"' % between)

    def batches(self, columns: Columns) -> Iterator[Batch]:
        types = {str(self.columns.index(name)): self._likely_type(name, use) for name, use in columns.items()}
        blank_lines = 0
        for chunk, table in in_order(partial(self._parse, types), self._whole_records()):
            blank_lines += len(chunk.ends) - table.num_rows
            yield Batch(table.rename_columns(list(columns)), partial(self._place, cache(partial(self._lines, chunk))))
        self.how.append(self._text.encoding)
        if blank_lines:
            self.how.append(f"{blank_lines:,} {self.line_word}s that are empty or continue a quoted value")
        self.warnings += self._text.warnings(may_end_abruptly=self._dialect.has_closing_mark)

    def _likely_type(self, name: str, use: Use) -> pa.DataType:
        """Codes are text from the start. Numbers are parsed by Arrow where the first rows allow."""
        if use != Use.NUMBER:
            return pa.string() if Use.ID in use else pa.dictionary(pa.int32(), pa.string())
        position = self.columns.index(name)
        cells = {row[position] for row in self._dialect.rows}
        if all(map(_WHOLE.fullmatch, cells)):
            return pa.int32()
        return pa.float64() if self.notation.decimal == "." and all(map(_DECIMAL.fullmatch, cells)) else pa.string()

    def _whole_records(self) -> Iterator[Chunk]:
        """The chunks after the header, joined where a quoted value runs from one into the next."""
        held: Chunk | None = None
        for chunk in self._text.chunks():
            if (skip := self._dialect.header_line + 1 - chunk.first_line) >= len(chunk.ends):
                continue
            if skip > 0:
                start = chunk.ends[skip - 1] + 1
                chunk = Chunk(chunk.data[start:], chunk.first_line + skip, chunk.ends[skip:] - start)
            if held:
                ends = np.concatenate([held.ends, chunk.ends + len(held.data)])
                chunk = Chunk(held.data + chunk.data, held.first_line, ends)
            opened = self._open_quote(chunk)
            held = None if opened is None else chunk
            if opened is None:
                yield chunk
            elif len(chunk.data) - opened > MAX_LINE_BYTES:
                break
        if held:
            raise self._stray_quote(held, self._open_quote(held) or 0)

    def _open_quote(self, chunk: Chunk) -> int | None:
        """Where a value starts that is still open at the chunk's end. A value that holds records is refused."""
        if b'"' not in chunk.data:
            return None
        quotes = np.flatnonzero(np.frombuffer(chunk.data, np.uint8) == ord('"'))
        if not (np.searchsorted(quotes, chunk.ends) % 2).any():
            return None
        delimiter = self._dialect.delimiter.encode()
        for value in self._quoted.finditer(chunk.data):
            if not value[1]:
                return value.start()
            if b"\n" in value[0] and value[0].count(delimiter) >= max(len(self.header) - 1, 1):
                lines = chunk.data[chunk.data.rfind(b"\n", 0, value.start()) + 1 : value.end()].split(b"\n")
                if lines[0].count(delimiter) >= len(self.header) - 1 and not self._ends_prose(lines):
                    raise self._stray_quote(chunk, value.start())
        return None

    def _ends_prose(self, lines: list[bytes]) -> bool:
        """Whether some line inside a quoted value is unlike a record, as a line of free text is."""
        delimiter = self._dialect.delimiter.encode()
        return any(line.count(delimiter) != len(self.header) - 1 for line in lines[1:-1] if line.strip())

    def _stray_quote(self, chunk: Chunk, position: int) -> InputError:
        line = chunk.first_line + int(np.searchsorted(chunk.ends, position))
        return InputError(
            f"{self.name}, {self.line_word} {line:,}: a quotation mark opens here and swallows what follows. "
            "The file is cut off, or the mark is stray: remove it, or close the value."
        )

    def _parse(self, types: dict[str, pa.DataType], chunk: Chunk) -> tuple[Chunk, pa.Table]:
        data = self._tidy(chunk)
        as_text = {key: pa.string() if pa.types.is_primitive(kind) else kind for key, kind in types.items()}
        if not data.strip():
            return chunk, pa.schema(as_text).empty_table()
        names = list(map(str, range(len(self.header))))
        quoted = b'"' in data
        # Arrow is far quicker on blocks that fit the processor's cache, but a record must fit in one.
        longest = len(data) if quoted else int(np.diff(chunk.ends, prepend=-1).max())
        block = max(BLOCK_BYTES, longest + 1)
        for attempt in (types, as_text):
            try:
                return chunk, arrow_csv.read_csv(
                    pa.BufferReader(data),
                    arrow_csv.ReadOptions(use_threads=False, block_size=block, column_names=names),
                    arrow_csv.ParseOptions(delimiter=self._dialect.delimiter, newlines_in_values=quoted),
                    arrow_csv.ConvertOptions(
                        check_utf8=False, column_types=attempt, include_columns=list(types), null_values=[""]
                    ),
                )
            except pa.ArrowInvalid:
                continue
        raise self._ragged(chunk)

    def _tidy(self, chunk: Chunk) -> bytes:
        """The chunk with its rows of empty cells emptied, and no spaces before an opening quote."""
        data = chunk.data
        starts = np.frombuffer(data, np.uint8)[np.append(0, chunk.ends[:-1] + 1)]
        if np.isin(starts, list(f' \t"{self._dialect.delimiter}'.encode())).any():
            data = self._blank.sub(b"", data)
        if b'"' in data and b' "' in data:
            data = self._padded_quote.sub(b'"', data)
        return self._closed(data) if self._dialect.has_closing_mark else data

    def _closed(self, data: bytes) -> bytes:
        """The lines, with the closing delimiter added to those that lack only that."""
        mark, marks = self._dialect.delimiter.encode(), len(self.header) - 1
        if data.count(mark) == marks * data.count(b"\n") and b'"' not in data:
            return data
        lines, inside, count = data.replace(b"\r\n", b"\n").split(b"\n"), 0, 0
        for number, line in enumerate(lines):
            parts = line.split(b'"')
            count += sum(part.count(mark) for part in parts[inside::2])
            if not (inside := (inside + len(parts) - 1) % 2):
                lines[number], count = line + mark * (bool(line) and count == marks - 1), 0
        return b"\n".join(lines)

    def _rows(self, chunk: Chunk) -> Iterator[tuple[int, list[str]]]:
        rows = rows_of(self._tidy(chunk).decode().split("\n"), self._dialect.delimiter)
        return ((chunk.first_line + line - 1, cells) for line, cells in rows if cells)

    def _lines(self, chunk: Chunk) -> list[int]:
        return [line for line, _ in self._rows(chunk)]

    def _place(self, lines: Callable[[], list[int]], row: int) -> str:
        return f"{self.name}, {self.line_word} {lines()[min(row, len(lines()) - 1)]:,}"

    def _ragged(self, chunk: Chunk) -> InputError:
        width = len(self.header)
        uneven = ((line, len(cells)) for line, cells in self._rows(chunk) if len(cells) != width)
        line, count = next(uneven, (chunk.first_line, "a different number of"))
        return InputError(
            f"{self.name}, {self.line_word} {line:,} has {count} field{'s' * (count != 1)}, "
            f"but the header has {width}. "
            "The file is cut off or ragged: mend or remove that line, or set `format.delimiter`."
        )
