"""Identifiers of units and clusters: too many to treat one by one as codes are, and case-sensitive."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.arrays import Booleans, Integers
from deftly.columns import as_text, column, to_numpy


def normalized(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Identifiers as text in which `0042`, `42` and `42.0` are equal."""
    return pc.replace_substring_regex(as_text(values), r"^0*([0-9]+?)(?:\.0*)?$", r"\1")


def identifier_keys(records: pa.Table, name: str, within: Integers | None = None) -> Integers:
    """A whole number for each record that is equal for equal identifiers, and sorts as they do.

    Identifiers sort as numbers where all are digits, and otherwise as text. With `within`, that is
    decided for each of its values by itself, and keys can be ordered only within one.
    """
    values = column(records, name)
    if pa.types.is_integer(values.type):
        return to_numpy(values, 0)
    text = as_text(values).fill_null("0")
    if _is_digits(text).all() and (pc.max(pc.binary_length(text)).as_py() or 0) <= 18:
        return to_numpy(text.cast(pa.int64()))
    encoded = normalized(text).dictionary_encode().combine_chunks()
    index, names = to_numpy(encoded.indices), encoded.dictionary
    spelled = np.full(len(names), len(index))
    np.minimum.at(spelled, index, to_numpy(pc.rank(text, tiebreaker="min")).astype(np.int64))
    by_length = pa.table({"length": pc.binary_length(names), "name": names})
    numeric = np.argsort(to_numpy(pc.sort_indices(by_length, [("length", "ascending"), ("name", "ascending")])))
    part = np.zeros(len(index), int) if within is None else within
    has_text = np.bincount(part, ~_is_digits(names)[index]) > 0
    return np.where(has_text[part], len(names) + spelled[index], numeric[index])


def _is_digits(text: pa.Array | pa.ChunkedArray) -> Booleans:
    return to_numpy(pc.ascii_is_decimal(text).cast(pa.int8())).astype(bool)
