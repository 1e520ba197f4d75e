"""Fixed-width text, flat or hierarchical, cut into fields a whole chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from deftly.config.source import Format
from deftly.data.readers.layout import Field, Layout
from deftly.data.readers.notation import Notation
from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.readers.streams import Stream
from deftly.data.readers.text import Chunk, Text
from deftly.errors import InputError, did_you_mean
from deftly.numerics.arrays import Booleans, Integers
from deftly.words.codes import canonical

_SERIAL_NUMBERS = ("SERIALNO", "SERIAL")


@dataclass(frozen=True)
class _Lines:
    """Some lines of a chunk, as positions in its characters."""

    characters: Integers
    starts: Integers
    lengths: Integers
    numbers: Integers

    @classmethod
    def of(cls, chunk: Chunk) -> "_Lines":
        """The lines that are not blank."""
        if chunk.data.isascii():
            characters, ends = np.frombuffer(chunk.data, np.uint8), chunk.ends
        else:
            characters = np.frombuffer(chunk.data.decode().encode("utf-32-le"), np.uint32)
            ends = np.flatnonzero(characters == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        lengths = ends - starts - ((characters[ends - 1] == ord("\r")) & (ends > starts))
        lines = cls(characters, starts, lengths, chunk.first_line + np.arange(len(ends)))
        return lines.where(np.maximum.reduceat(characters, starts) > ord(" "))

    def where(self, chosen: Booleans) -> "_Lines":
        return _Lines(self.characters, self.starts[chosen], self.lengths[chosen], self.numbers[chosen])

    def cut(self, field: Field) -> np.ndarray:
        """One field of every line, as text without its padding. What a line lacks is blank."""
        offsets = np.arange(field.start, max(min(field.end, self.lengths.max(initial=0)), field.start + 1))
        cells = self.characters.take(self.starts[:, None] + offsets, mode="clip")
        cells[offsets >= self.lengths[:, None]] = ord(" ")
        kind = "S" if cells.dtype == np.uint8 else "U"
        return np.strings.strip(cells.view(f"{kind}{len(offsets)}")[:, 0])


class FixedWidthReader(Reader):
    """The records of one type, each with the fields of the parent record before it."""

    def __init__(self, stream: Stream, settings: Format, layout: Layout) -> None:
        self._text = Text(stream, settings.encoding or layout.encoding)
        self._layout, self._uneven = layout, settings.uneven_lines
        self._record = _record_type(stream.name, layout, settings.record, "record")
        self._parent = _record_type(stream.name, layout, settings.parent, "parent") if settings.parent else None
        if self._parent == self._record:
            raise InputError(f"{stream.name}: `format.parent` is the same as `format.record`. Remove it.")
        self._fields_of_record = layout.records[self._record]
        self._inherited = layout.records[self._parent] if self._parent else {}
        fields = self._inherited | self._fields_of_record
        how = ["fixed-width text", *([f"{self._record} records"] if self._record else [])]
        super().__init__(stream.name, list(fields), how + ([f"with {self._parent} fields"] if self._parent else []))
        self._type_field = self._find_type_field(settings.record_column or layout.record_column)
        self._lengths: dict[str, int] = {}
        self.codebook, self.notation = (layout.codebook, Notation(settings.decimal or ".", bool(settings.decimal)))
        decimals = {name.upper(): places for name, places in settings.decimals.items()}
        for name in sorted(decimals.keys() - fields.keys()):
            raise InputError(f"`format.decimals` names {name}, which is not in the layout.{did_you_mean(name, fields)}")
        for name, field in fields.items():
            if places := decimals.get(name, field.decimals):
                self.implied[name] = (field.end - field.start, places)

    def batches(self, columns: Columns) -> Iterator[Batch]:
        link = next(
            (name for name in _SERIAL_NUMBERS if name in self._fields_of_record and name in self._inherited), None
        )
        inherited = [name for name in columns if name not in self._fields_of_record] + ([link] if link else [])
        last_parent: dict[str, np.ndarray] | None = None
        for chunk in self._text.chunks():
            by_type = self._by_type(_Lines.of(chunk))
            lines = by_type[self._record]
            cells = {
                name: lines.cut(self._fields_of_record[name]) for name in columns if name in self._fields_of_record
            }
            if self._parent:
                parents = by_type[self._parent]
                fields = {name: parents.cut(self._inherited[name]) for name in inherited}
                owner = np.searchsorted(parents.numbers, lines.numbers) - (last_parent is None)
                if (owner < 0).any():
                    raise self._fault(lines.numbers[0], f"no {self._parent} record comes before this one")
                if last_parent is not None:
                    fields = {name: np.append(last_parent[name], fields[name]) for name in inherited}
                if link:
                    self._check_link(link, lines, fields[link][owner])
                cells = {name: values[owner] for name, values in fields.items()} | cells
                if len(parents.numbers):
                    last_parent = {name: values[-1:] for name, values in fields.items()}
            table = pa.table({name: _arrow_text(cells[name]) for name in columns})
            yield Batch(table, partial(self._place, lines.numbers))
        self.how.append(self._text.encoding)
        self.warnings += self._text.warnings()

    def _find_type_field(self, name: str | None) -> Field | None:
        if not self._record:
            return None
        if name and name.upper() not in self._fields_of_record:
            raise InputError(f"`format.record_column` names {name}, which is not in the layout. Correct it.")
        named = [
            self._fields_of_record[key] for key in ((name or "RECTYPE").upper(), "RT") if key in self._fields_of_record
        ]
        if named:
            return named[0]
        return None if len(self._layout.records) == 1 else Field(0, max(map(len, self._layout.records)))

    def _by_type(self, lines: _Lines) -> dict[str, _Lines]:
        if self._type_field is None:
            found = {self._record: lines}
        else:
            spellings, index = np.unique(lines.cut(self._type_field), return_inverse=True)
            types = np.array([canonical(text) for text in spellings.astype(str)], str)[index]
            known = {record: types == canonical(record) for record in self._layout.records}
            for row in np.flatnonzero(~np.any(list(known.values()), axis=0))[:1]:
                cause = f'the record type is "{spellings.astype(str)[index[row]]}", not {" or ".join(known)}'
                raise self._fault(lines.numbers[row], cause)
            found = {record: lines.where(chosen) for record, chosen in known.items()}
        for record, record_fields in found.items():
            if len(record_fields.lengths) and not self._uneven:
                self._check_lengths(record, record_fields)
        return found

    def _check_lengths(self, record: str, lines: _Lines) -> None:
        """Lines of a type must reach the layout's end, and beyond it differ only by blanks."""
        needed = max(field.end for field in self._layout.records[record].values())
        usual = self._lengths.setdefault(record, max(needed, int(np.bincount(lines.lengths[:1000]).argmax())))
        odd = lines.where(lines.lengths != usual)
        for number, start, length in zip(odd.numbers, odd.starts, odd.lengths, strict=True):
            if length < needed or (lines.characters[start + usual : start + length] > ord(" ")).any():
                raise InputError(
                    f"{self.name}, line {number:,} has {length} characters, where {usual} are expected. "
                    "The file is cut off or ragged: mend that line. If lines differ only because trailing "
                    "blanks were trimmed, set `format.uneven_lines: true`."
                )

    def _check_link(self, link: str, lines: _Lines, parents: np.ndarray) -> None:
        linked, parents = (
            np.strings.lstrip(ids.astype(str), "0") for ids in (lines.cut(self._fields_of_record[link]), parents)
        )
        for row in np.flatnonzero(linked != parents)[:1]:
            cause = f"{link} is {linked[row]}, but it is {parents[row]} in the {self._parent} record before it"
            raise self._fault(lines.numbers[row], cause)

    def _place(self, numbers: Integers, row: int) -> str:
        return f"{self.name}, line {numbers[row]:,}"

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line:,}: {cause}. Mend the file, or correct its layout.")


def _record_type(name: str, layout: Layout, asked: str | None, key: str) -> str:
    if asked is None and len(layout.records) == 1:
        return next(iter(layout.records))
    for record in layout.records:
        if asked is not None and canonical(record) == canonical(asked):
            return record
    if list(layout.records) == [""]:
        raise InputError(f"{name}: its layout has no record types. Remove `format.{key}`.")
    raise InputError(f"{name} has records of type {', '.join(layout.records)}. Name one with `format.{key}`.")


def _arrow_text(cells: np.ndarray) -> pa.Array:
    return pa.array(cells, pa.binary() if cells.dtype.kind == "S" else pa.string()).cast(pa.string())
