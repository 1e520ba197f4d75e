"""Turning columns as a file holds them into typed columns: numbers, codes and identifiers."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.data.ingest.faults import Faults
from deftly.data.ingest.request import ColumnRequest
from deftly.data.readers.notation import Notation, proven_mark, reads_either_way
from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.records.arrow_arrays import blanked, constant, from_floats, from_numpy, from_texts
from deftly.data.records.code_order import MANY
from deftly.data.records.columns import is_numeric, to_numpy
from deftly.errors import InputError
from deftly.schema.section import Use
from deftly.words.codes import canonical, composed, number_code

Missing = Mapping[str, list[str]]
MISSING_WORDS = {"na", "n/a", "nan", "null", "#n/a", "<na>"}
"""Missing in a column of numbers. Among codes that are words, `NA` is a code like any other."""
_EXACT_WHOLE_NUMBERS = 2**53
_TWIN = " (unmasked)"
_ADVICE = {
    "not a number": "Correct the file, or list that value under `missing`.",
    "category": "If its values are categories, write a condition such as {name} == {value!r}, or put it under `by`.",
    "ambiguous": 'Say which mark is the decimal one, with `format.decimal: "."` or `format.decimal: ","`.',
    "weight": "Correct the file, or give such records a weight of 0 to leave them out.",
    "rounded": "Save the file again with this column as text: its last digits have been lost.",
}


class Converter:
    """Types the batches of one reader, and notes the values that it cannot."""

    def __init__(
        self, reader: Reader, columns: Columns, missing: Missing, faults: Faults, request: ColumnRequest | None = None
    ) -> None:
        """With no `request`, no code is missing and nothing is said. Where the request has subjects, each column
        that has `unasked` codes gets a twin in which they are values."""
        self._reader, self._columns, self._faults = reader, columns, faults
        self._weight, self._names = (request.weight, request.spellings) if request else ("", {})
        stated = {name.upper(): codes for name, codes in missing.items()}
        given = {name: codes for name, codes in reader.codebook.missing.items() if request and name in columns}
        added = {name: [*given.get(name, []), *codes] for name, codes in stated.items() if codes}
        codes_of = given | stated | (added if reader.declares_missing else {})
        self.missing = {
            name: list(dict.fromkeys(codes)) for name, codes in codes_of.items() if name in columns and codes
        }
        self.unasked = {
            name: codes for name, codes in given.items() if name not in stated and any(map(_is_number, codes))
        }
        """The codes that are missing on the codebook's word alone."""
        self._twin = None
        if request and request.subjects and self.unasked:
            self._twin = Converter(reader, {name: columns[name] for name in self.unasked}, {}, Faults())
        self._examples: dict[str, str] = {}
        self._has_words: dict[str, bool] = {}
        self._marks: dict[str, set[str]] = defaultdict(set)
        self._spellings: dict[tuple[str, str], str] = {}
        self._warned: set[str] = set() if request else set(columns)

    def convert(self, batch: Batch) -> pa.Table:
        """The batch, typed. A value that is at fault becomes 0, so that it is reported only once."""
        columns = {name: self._column(batch, name, use) for name, use in self._columns.items()}
        if self._twin:
            twins = self._twin.convert(batch)
            columns |= {name + _TWIN: twins[name] for name in twins.column_names}
        return pa.table(columns)

    @staticmethod
    def column_of(name: str) -> str:
        """The column that a converted one is, or is the twin of."""
        return name.removesuffix(_TWIN)

    @staticmethod
    def unmasked(records: pa.Table) -> pa.Table:
        """Converted records as they would be if the codebook made nothing missing."""
        names = sorted(records.column_names, key=lambda name: name.endswith(_TWIN))
        return pa.table({Converter.column_of(name): records[name] for name in names})

    def _column(self, batch: Batch, name: str, use: Use) -> pa.Array | pa.ChunkedArray:
        values = _simplified(batch.table[name], f"{self._reader.name}: {name}")
        if is_numeric(values):
            return self._from_numbers(batch, name, use, values)
        if Use.ID in use and Use.NUMBER not in use:
            return self._from_identifiers(batch, name, values)
        if use == Use.NUMBER and (whole := _whole_numbers(values)) is not None:
            places = self._reader.implied.get(name, (0, 0))[1]
            scaled = pc.divide(whole.cast(pa.float64(), safe=False), constant(10.0**places)) if places else whole
            return self._from_numbers(batch, name, use, scaled)
        return self._from_text(batch, name, use, values)

    def _from_numbers(self, batch: Batch, name: str, use: Use, values: pa.ChunkedArray) -> pa.ChunkedArray:
        if pa.types.is_floating(values.type):
            floats = to_numpy(values, 0)
            if not np.isfinite(floats).all():
                self._note(batch, name, np.isinf(floats), "not a number")
                values = blanked(pc.if_else(pc.is_inf(values), constant(0.0), values), pc.is_nan(values))
            if self._reader.guesses_point and (fractions := floats % 1 > 0).any():
                self._marks[name].add(".")
                self._note(batch, name, fractions & ("," in self._marks[name]), "ambiguous")
            if Use.ID in use:
                self._note(batch, name, np.abs(floats) > _EXACT_WHOLE_NUMBERS, "rounded")
        if codes := self._missing_numbers(name):
            listed = pc.is_in(values.cast(pa.float64(), safe=False), from_numpy(np.array(codes, float)))
            values = blanked(values, listed)
        return values

    def _from_identifiers(self, batch: Batch, name: str, values: pa.ChunkedArray) -> pa.ChunkedArray:
        text = pc.utf8_trim_whitespace(values.cast(pa.string()))
        if pc.all(pc.string_is_ascii(text)).as_py() is False:
            text = pa.chunked_array([from_texts([value and composed(value) for value in text.to_pylist()])])
        if pc.any(pc.match_substring(text, "+")).as_py():
            rounded = pc.match_substring_regex(text, r"^\d[.,]\d+[eE]\+\d+$").cast(pa.int8())
            self._note(batch, name, to_numpy(rounded) > 0, "rounded")
        absent = pc.is_in(text, from_texts(["", ".", "NA", *self.missing.get(name, [])]))
        return blanked(text, absent) if pc.any(absent).as_py() else text

    def _from_text(self, batch: Batch, name: str, use: Use, values: pa.ChunkedArray) -> pa.Array:
        """Each distinct text is read once."""
        if not pa.types.is_dictionary(values.type):
            values = values.dictionary_encode()
        encoded = values.unify_dictionaries().combine_chunks()
        is_untouched = Use.NUMBER not in use and name not in self.missing and name not in self._reader.implied
        if is_untouched and len(encoded.dictionary) >= MANY and _are_clean(encoded.dictionary):
            return encoded
        texts = [composed((text or "").strip()) for text in encoded.dictionary.to_pylist()]
        absent, absent_numbers = self._missing_texts(name, use, texts), self._missing_numbers(name)
        cleaned: list[str | None] = []
        faulty: dict[str, list[int]] = {}
        for position, text in enumerate(texts):
            try:
                value = None if canonical(text) in absent else self._clean(name, use, text)
            except ValueError as error:
                faulty.setdefault(str(error), []).append(position)
                value = "0"
            is_listed = value and absent_numbers and _as_number(value) in absent_numbers
            cleaned.append(None if is_listed else value)
        if "not a number" in faulty and not any(map(_is_number, texts)) and len(texts) > 1:
            faulty["category"] = faulty.pop("not a number")
        for cause, positions in faulty.items():
            self._note(batch, name, np.isin(to_numpy(encoded.indices.cast(pa.int32()), -1), positions), cause)
        if use == Use.NUMBER:
            return from_floats(np.array([float(text or "nan") for text in cleaned])).take(encoded.indices)
        codes = from_texts(cleaned).dictionary_encode()
        return pa.DictionaryArray.from_arrays(codes.indices.take(encoded.indices), codes.dictionary, safe=False)

    def _clean(self, name: str, use: Use, text: str) -> str:
        """A value's text, with any number in it written plainly. Digits keep their leading zeros."""
        places = self._reader.implied.get(name, (0, 0))[1]
        if text.isascii() and text.isdigit() and not places:
            return text
        if Use.NUMBER in use and text.lower() in ("true", "false"):
            return str(int(text.lower() == "true"))
        try:
            number = self._reader.notation.parse(text)
        except ValueError:
            if Use.NUMBER in use:
                raise
            self._watch_spelling(name, text)
            return text
        if Use.NUMBER in use and not self._reader.notation.sure:
            self._watch_marks(name, text)
        if places and not {".", ","}.intersection(text):
            return number_code(number / 10**places)
        return number_code(number) if Use.NUMBER in use or "," in text else text

    def _missing_texts(self, name: str, use: Use, texts: list[str]) -> set[str]:
        absent = {"", "."} | {canonical(c) for c in self.missing.get(name, []) if _as_number(c) is None}
        others = [text for text in texts if canonical(text) not in absent | MISSING_WORDS]
        if others and name not in self._has_words:
            self._has_words[name] = any(_as_number(text) is None for text in others)
        if name == self._weight:
            return absent
        if Use.NUMBER in use or not self._has_words.get(name, False):
            return absent | MISSING_WORDS
        for text in texts:
            if canonical(text) in {"na", "n/a", "nan"} - absent:
                self._warn(
                    name, f'has the value "{text}", which is taken as a code. If it is not, list it under `missing`'
                )
        return absent

    def _missing_numbers(self, name: str) -> list[float]:
        """A code as wide as a field with implied decimals is meant as the file writes it."""
        width, places = self._reader.implied.get(name, (0, 0))
        numbers = {code: _as_number(code) for code in self.missing.get(name, [])}
        return [
            number / 10**places if len(code) == width and "." not in code else number
            for code, number in numbers.items()
            if number is not None
        ]

    def _watch_marks(self, name: str, text: str) -> None:
        """Where the first lines proved no decimal mark, 40.584 and 11.406,56 must not both be taken as they come."""
        marks = self._marks[name]
        marks.update("." if reads_either_way(text) else "," if proven_mark(text) == "," else "")
        if len(marks) > 1 and (reads_either_way(text) or proven_mark(text) == ","):
            raise ValueError("ambiguous")

    def _watch_spelling(self, name: str, text: str) -> None:
        """Codes that differ in case are one. Those that differ by a last full stop, a space or width stay two."""
        look = "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
        other = self._spellings.setdefault((name, look), text)
        if other != text:
            taken = (
                "one code" if canonical(other) == canonical(text) else "two codes. If they are one, correct the file"
            )
            self._warn(name, f'has both "{other}" and "{text}", which are taken as {taken}')

    def _warn(self, name: str, what: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            text = f"{self._reader.name}: {self._names.get(name, name)} {what}."
            self._reader.warnings.append(Caution("codes_unclear", text))

    def _note(self, batch: Batch, name: str, faulty: np.ndarray, cause: str) -> None:
        if not faulty.any():
            return
        row = int(faulty.argmax())
        if cause in ("not a number", "category") and name == self._weight:
            cause = "weight"
        why = {
            "not a number": "but it is used as a number",
            "category": "but it is used as a number",
            "weight": "but a weight must be a number",
            "ambiguous": "which could be read with a decimal point or a decimal comma",
            "rounded": "which is too rounded to be an identifier",
        }[cause]
        value = str(batch.table[name][row].as_py())[:60]
        what = f'{batch.place(row)}: {self._names.get(name, name)} is "{value}", {why}'
        advice = _ADVICE[cause].format(name=self._names.get(name, name), value=self._examples.setdefault(name, value))
        self._faults.add(name, what, int(faulty.sum()), advice)


def _as_number(text: str) -> float | None:
    try:
        return Notation(None).parse(text) if "," in text else Notation().parse(text)
    except ValueError:
        return None


def _is_number(text: str) -> bool:
    return _as_number(text) is not None


def _are_clean(codes: pa.Array) -> bool:
    """Whether each has a digit, and nothing to trim, compose or merge. Such codes need not be read one by one."""
    is_plain = pc.all(pc.match_substring_regex(codes, r"^[\w-]*[0-9][\w-]*$"), skip_nulls=False).as_py()
    return bool(is_plain) and pc.count_distinct(pc.ascii_lower(codes)).as_py() == len(codes)


def _whole_numbers(values: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The text as integers, if Arrow can read all of it so."""
    text = values.cast(pa.string())
    try:
        return blanked(text, pc.equal(text, constant(""))).cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def _from_decimals(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Integers if they fit, digits if they are whole but too long, and otherwise the nearest doubles."""
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.int64())
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.decimal256(76, 0)).cast(pa.string())
    return values.cast(pa.string()).cast(pa.float64())


def _simplified(values: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """Any Arrow column as signed integers, doubles, text or a dictionary of text."""
    kind, types = values.type, pa.types
    if types.is_signed_integer(kind) or kind in (pa.float64(), pa.string()):
        return values
    if types.is_dictionary(kind):
        return values if kind.value_type == pa.string() else _simplified(values.cast(kind.value_type), name)
    try:
        if types.is_decimal(kind):
            return _from_decimals(values)
        if types.is_floating(kind):
            return values.cast(pa.float64())
        if types.is_boolean(kind) or (types.is_integer(kind) and kind != pa.uint64()):
            return values.cast(pa.int8() if types.is_boolean(kind) else pa.int64())
        return values.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{name} holds {kind}, which is neither numbers nor text. Use another column.") from None
