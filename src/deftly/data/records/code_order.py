"""Merging the spellings of codes and putting them in order, for a few codes or for millions."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.arrow_arrays import constant, from_numpy, from_texts, to_numpy
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import run_starts
from deftly.words.codes import canonical, distinct

MANY = 5000
_PLAIN = r"^([0-9]{1,18}|[\w.:/-]*[A-Za-z_][\w.:/-]*)$"
"""Digits, or ASCII with a letter in it: spellings that differ only in leading zeros or in case."""


def ranked(spellings: Sequence[str]) -> tuple[Integers, list[str]]:
    """The rank of each spelling's code, or -1 for an empty one, and the spelling to show for each rank."""
    if len(spellings) >= MANY and (text := plain(from_texts(spellings))) is not None:
        return ranked_in_arrow(text)
    shown = distinct(filter(None, spellings))
    rank = {key: place for place, key in enumerate(shown)}
    return np.array([rank.get(canonical(spelling), -1) for spelling in spellings], np.intp), list(shown.values())


def plain(codes: pa.Array) -> pa.Array | None:
    """The codes as text, if `ranked_in_arrow` can order them."""
    try:
        text = (codes.cast(pa.int64()) if pa.types.is_floating(codes.type) else codes).cast(pa.string())
    except pa.ArrowInvalid:
        return None
    return text if pc.all(pc.match_substring_regex(text, _PLAIN), skip_nulls=False).as_py() else None


def ranked_in_arrow(text: pa.Array) -> tuple[Integers, list[str]]:
    """What `ranked` gives, with no loop in Python."""
    is_number, word = pc.ascii_is_decimal(text), np.zeros(len(text), int)
    if not pc.all(is_number).as_py():
        word = to_numpy(pc.rank(pc.if_else(is_number, constant(""), pc.ascii_lower(text)), tiebreaker="dense"))
    number = pc.if_else(is_number, text, constant("0")).cast(pa.int64())
    keys = pa.table({"word": from_numpy(word), "number": number, "length": pc.binary_length(text), "text": text})
    fullest_first = [("word", "ascending"), ("number", "ascending"), ("length", "descending"), ("text", "descending")]
    order = to_numpy(pc.sort_indices(keys, fullest_first)).astype(np.intp)
    starts, ranks = run_starts(word[order], to_numpy(number)[order]), np.empty(len(order), np.intp)
    ranks[order] = np.cumsum(starts) - 1
    return ranks, text.take(from_numpy(order[starts])).to_pylist()
