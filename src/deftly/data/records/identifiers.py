"""Identifiers of units and clusters: too many to treat one by one as codes are, and case-sensitive."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.arrow_arrays import constant
from deftly.data.records.columns import as_text, column, to_numpy
from deftly.numerics.arrays import Booleans, Integers


def normalized(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Identifiers as text in which `0042`, `42` and `42.0` are equal."""
    return pc.replace_substring_regex(as_text(values), r"^0*([0-9]+?)(?:\.0*)?$", r"\1")


def identifier_keys(records: pa.Table, name: str, area: Integers | None = None) -> tuple[Integers, Integers]:
    """Two whole numbers for each record: one equal for equal identifiers, and one that sorts as they do.

    Identifiers sort as numbers where all are digits, and otherwise as text. That is decided for each
    `area` by itself, so the second key orders only the records of one area.
    """
    values = column(records, name)
    if not pa.types.is_integer(values.type):
        values = as_text(values).fill_null(constant("0"))
        if _is_digits(values).all() and (pc.max(pc.binary_length(values)).as_py() or 0) <= 18:
            values = values.cast(pa.int64())
    if pa.types.is_integer(values.type):
        keys = to_numpy(values)
        return keys, keys
    encoded = normalized(values).dictionary_encode().combine_chunks()
    index, names = to_numpy(encoded.indices), encoded.dictionary
    by_length = pa.table({"length": pc.binary_length(names), "name": names})
    as_numbers = np.argsort(to_numpy(pc.sort_indices(by_length, [("length", "ascending"), ("name", "ascending")])))
    as_spelled = np.full(len(names), len(index))
    np.minimum.at(as_spelled, index, to_numpy(pc.rank(values, tiebreaker="min")).astype(np.int64))
    area = np.zeros(len(index), int) if area is None else area
    has_text = np.bincount(area, ~_is_digits(names)[index]) > 0
    return as_numbers[index], np.where(has_text[area], as_spelled[index], as_numbers[index])


def _is_digits(text: pa.Array | pa.ChunkedArray) -> Booleans:
    return to_numpy(pc.ascii_is_decimal(text).cast(pa.int8())).astype(bool)
