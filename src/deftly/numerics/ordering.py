"""Sorting and grouping by whole-number keys."""

import math

import numpy as np
from numpy.typing import ArrayLike

from deftly.numerics.arrays import Booleans, Floats, Integers

_DIGIT = 16
"""NumPy sorts keys of up to this many bits by counting them, in a time that is linear in their number."""
_MOST_MARKED = 1 << 24


def stable_order(*keys: Integers) -> Integers:
    """The rows in order of the keys, the first being the most important; ties keep their order."""
    count = len(keys[0])
    if is_sorted(*keys):
        return np.arange(count)
    bits, row_bits = (math.prod(map(_span, keys)) - 1).bit_length(), (count - 1).bit_length()
    if bits + row_bits > 63:
        order = np.arange(count)
        if len(keys) == 1:
            return np.argsort(keys[0], kind="stable")
        for key in reversed(keys):
            order = order[stable_order(key[order])]
        return order
    packed = _packed(keys)
    if bits <= 2 * _DIGIT:
        order = np.argsort(packed.astype(np.uint16), kind="stable")
        if bits <= _DIGIT:
            return order
        packed >>= _DIGIT
        return order.take(np.argsort(packed.astype(np.uint16).take(order), kind="stable"))
    packed <<= row_bits  # sorting one word that ends with the row is many times quicker than an indirect sort
    packed |= np.arange(count)
    packed.sort()
    packed &= (1 << row_bits) - 1
    return packed


def is_sorted(*keys: Integers) -> bool:
    """Whether the rows are in order of the keys."""
    tied = np.ones(max(len(keys[0]) - 1, 0), bool)
    for key in keys:
        if (tied & (key[1:] < key[:-1])).any():
            return False
        tied &= key[1:] == key[:-1]
    return True


def run_starts(*keys: np.ndarray) -> Booleans:
    """Where a row's keys differ from those of the row before."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def crossed(*keys: Integers) -> Integers:
    """Number the combinations of the keys from 0, in sorted order. Where few are possible, that takes no sort."""
    count = len(keys[0])
    if count and (span := math.prod(map(_span, keys))) <= min(64 * count, _MOST_MARKED):
        packed, occurs, numbers = _packed(keys), np.zeros(span, bool), np.empty(span, np.int32)
        occurs[packed] = True
        distinct = np.flatnonzero(occurs)
        numbers[distinct] = np.arange(len(distinct))
        packed[:] = numbers.take(packed)
        return packed
    order, found = stable_order(*keys), np.empty(count, np.intp)
    found[order] = np.cumsum(run_starts(*(key[order] for key in keys))) - 1
    return found


def sums(index: Integers, values: ArrayLike, count: int = 0) -> Floats:
    """For each value of an index that runs from 0, and for at least `count` of them, the sum of its rows' values."""
    return np.bincount(index, np.asarray(values), count).astype(float, copy=False)


def first_rows(index: Integers) -> Integers:
    """For each distinct value of an index, in order, the first row that has it."""
    numbers = crossed(index)
    first = np.full(numbers.max(initial=-1) + 1, len(index))
    np.minimum.at(first, numbers, np.arange(len(index)))
    return first


def rows_by(index: Integers) -> list[Integers]:
    """For each value of an index that runs from 0, the rows that have it."""
    return np.split(stable_order(index), np.cumsum(np.bincount(index))[:-1]) if len(index) else []


def ranks(values: np.ndarray) -> Integers:
    """Whole numbers from 0 that sort as `values` do, with NaN last. Whole numbers are the quicker to rank."""
    with np.errstate(invalid="ignore"):
        if values.dtype.kind in "if" and ((whole := values.astype(np.int32)) == values).all():
            return crossed(whole)
    return np.unique(values, return_inverse=True)[1]


def percentiles(values: Floats, shares: list[float]) -> list[float]:
    """Interpolated percentiles, in single precision, which is several times quicker than `np.quantile`."""
    places = [share * (len(values) - 1) for share in shares]
    parted = np.partition(values.astype(np.float32, copy=False), [math.floor(place) for place in places])
    found = []
    for place in places:
        below, above = float(parted[math.floor(place)]), float(np.fmin.reduce(parted[math.ceil(place) :]))
        found.append(below + place % 1 * (above - below))
    return found


def _span(key: Integers) -> int:
    return int(key.max()) - int(key.min()) + 1


def _packed(keys: tuple[Integers, ...]) -> Integers:
    """One key from 0 that sorts as they all do."""
    packed = np.subtract(keys[0], keys[0].min(), dtype=np.int64)
    for key in keys[1:]:
        packed *= _span(key)
        packed += key
        packed -= int(key.min())
    return packed
