"""Reading a column of typed records as numbers or as codes.

Typed records are an Arrow table whose column names are in upper case. A column is numeric or text
(plain or dictionary-encoded), and a missing value is a null.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.arrow_arrays import from_numpy, from_texts, to_numpy
from deftly.data.records.code_order import MANY, plain, ranked, ranked_in_arrow
from deftly.errors import InputError, did_you_mean
from deftly.numerics.arrays import Floats, Integers
from deftly.words.codes import number_code

_NARROW = 1 << 16  # whole numbers within this span are coded by a lookup table, not by hashing
_BLOCK = 1 << 15


@dataclass(frozen=True)
class Coded:
    """A column as positions in `codes`, which is sorted and holds only codes that occur; -1 is missing."""

    index: Integers
    codes: list[str]


def column(records: pa.Table, name: str) -> pa.ChunkedArray:
    """The named column, whatever the letter case of `name`."""
    if name.upper() not in records.column_names:
        raise InputError(f"There is no column {name}.{did_you_mean(name, records.column_names)}")
    return records.column(name.upper())


def numbers(records: pa.Table, name: str) -> Floats:
    """The column as floats, with NaN for missing. The array may be read-only."""
    values = column(records, name)
    if is_numeric(values) and values.num_chunks > 1 and not values.null_count:  # one copy, where Arrow would make two
        return np.concatenate(list(map(to_numpy, values.chunks)), dtype=float)
    if is_numeric(values):
        return to_numpy(values.cast(pa.float64(), safe=False), np.nan)
    codes = coded(records, name)
    try:
        return np.array([*map(float, codes.codes), np.nan])[codes.index]
    except ValueError as error:
        text = str(error).partition(": ")[2]
        raise InputError(
            f"{name} is used as a number but holds {text}. "
            "List that value under `missing`, or compare the column with quoted text."
        ) from None


def coded(records: pa.Table, name: str) -> Coded:
    """The column as codes, with all spellings of a code merged."""
    values = column(records, name)
    if pa.types.is_signed_integer(values.type) and values.null_count < len(values):
        low, high = (bound.as_py() for bound in pc.min_max(values).values())
        if low >= 0 and high < _NARROW:
            index, count = to_numpy(values, low - 1) - low, high - low + 1
            places = _occurring(index, count)
            return _renumbered(index, count, places, np.arange(len(places)), list(map(str, (places + low).tolist())))
        if values.null_count == 0 and pc.count_distinct(values[:MANY]).as_py() > MANY // 2:  # nearly all differ
            whole, index = np.unique(to_numpy(values), return_inverse=True)
            return Coded(index.astype(index_type(len(whole))), list(map(str, whole.tolist())))
    if not pa.types.is_dictionary(values.type):
        values = values.dictionary_encode()
    encoded = values.unify_dictionaries().combine_chunks()
    index, count = to_numpy(encoded.indices.cast(pa.int32()), -1), len(encoded.dictionary)
    places = _occurring(index, count)
    found = encoded.dictionary.take(from_numpy(places))
    text = plain(found) if len(found) >= MANY else None
    ranks, codes = ranked(list(map(spell, found.to_pylist()))) if text is None else ranked_in_arrow(text)
    return _renumbered(index, count, places, ranks, codes)


def only_occurring(column: Coded) -> Coded:
    """The column without the codes that no record has."""
    count = len(column.codes)
    found = _occurring(column.index, count)
    if len(found) == count:
        return column
    return _renumbered(
        column.index, count, found, np.arange(len(found)), np.array(column.codes, object)[found].tolist()
    )


def index_type(count: int) -> np.dtype:
    """The narrowest signed integer that holds -1 to `count`."""
    return np.min_scalar_type(-count - 1)


def spell(value: object) -> str:
    """A cell's value as a code; empty if it is missing."""
    if value is None or value != value:
        return ""
    return number_code(value) if isinstance(value, float) else str(value).strip()


def as_text(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Any column as plain text, with whole numbers written without a point or an exponent."""
    if not pa.types.is_floating(values.type):
        return values.cast(pa.string())
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.int64()).cast(pa.string())
    encoded = values.dictionary_encode().combine_chunks()
    spellings = from_texts([spell(value) or None for value in encoded.dictionary.to_pylist()])
    return pa.chunked_array([spellings.take(encoded.indices)])


def is_numeric(values: pa.Array | pa.ChunkedArray) -> bool:
    """Whether a column holds numbers and not text."""
    return pa.types.is_integer(values.type) or pa.types.is_floating(values.type)


def _occurring(index: Integers, count: int) -> Integers:
    seen = np.zeros(count + 1, bool)
    for start in range(0, len(index), _BLOCK):
        seen[index[start : start + _BLOCK].astype(np.intp)] = True
        if seen[:-1].all():
            break
    return np.flatnonzero(seen[:-1])


def _renumbered(index: Integers, count: int, places: Integers, ranks: Integers, codes: list[str]) -> Coded:
    """The column in which each of `places` has become its rank. `index` has values below `count`."""
    lookup = np.full(count + 1, -1, index_type(len(codes)))
    lookup[places] = ranks
    return Coded(index if np.array_equal(lookup[:-1], np.arange(count)) else lookup.take(index), codes)
