"""Reading a column of typed records as numbers or as codes.

Typed records are an Arrow table whose column names are in upper case. A column is numeric or text
(plain or dictionary-encoded), and a missing value is a null.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.arrays import Floats, Integers
from deftly.codes import canonical, fullest, sort_key
from deftly.errors import InputError, did_you_mean

_NARROW = 1 << 16  # whole numbers within this span are coded by a lookup table, not by hashing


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
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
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
    if pa.types.is_integer(values.type) and values.null_count < len(values):
        low, high = (bound.as_py() for bound in pc.min_max(values).values())
        if low >= 0 and high < _NARROW:
            return _from_small_integers(values, high)
    if not pa.types.is_dictionary(values.type):
        values = values.dictionary_encode()
    encoded = values.unify_dictionaries().combine_chunks()
    index = to_numpy(encoded.indices.cast(pa.int32()), -1)
    spellings = [_spell(value) for value in encoded.dictionary.to_pylist()]
    return _merge_spellings(index, spellings)


def to_numpy(values: pa.Array | pa.ChunkedArray, missing: float = 0) -> np.ndarray:
    """A numeric Arrow column as an array with `missing` for null, without Arrow's import of pandas."""
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    name = str(values.type)
    dtype = np.dtype({"double": "float64", "float": "float32"}.get(name, name))
    if len(values) == 0:
        return np.empty(0, dtype)
    validity, data = values.buffers()
    end = values.offset + len(values)
    array = np.frombuffer(data, dtype, end)[values.offset :]
    if values.null_count == 0:
        return array
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=end, bitorder="little")
    return np.where(present[values.offset :].view(bool), array, dtype.type(missing))


def index_type(count: int) -> np.dtype:
    """The narrowest signed integer that holds -1 to `count`."""
    return np.min_scalar_type(-count - 1)


def _from_small_integers(values: pa.ChunkedArray, high: int) -> Coded:
    if not pa.types.is_signed_integer(values.type):
        values = values.cast(pa.int32())
    return _merge_spellings(to_numpy(values, -1), None, high + 1)


def _spell(value: object) -> str | None:
    if value is None or value != value:
        return None
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _merge_spellings(index: Integers, spellings: list[str | None] | None, count: int = 0) -> Coded:
    """Renumber `index`, which points into `spellings` or, without them, is its own spelling."""
    seen = np.zeros((count if spellings is None else len(spellings)) + 1, bool)
    seen[index] = True
    shown: dict[str, str] = {}
    keys = {}
    for position in np.flatnonzero(seen[:-1]).tolist():
        if spelling := str(position) if spellings is None else spellings[position]:
            key = keys[position] = canonical(spelling)
            shown[key] = fullest(shown.get(key, spelling), spelling)
    rank = {key: place for place, key in enumerate(sorted(shown, key=sort_key))}
    lookup = np.full(len(seen), -1, index_type(len(rank)))
    lookup[list(keys)] = [rank[key] for key in keys.values()]
    return Coded(lookup[index], [shown[key] for key in rank])
