"""Merging a margin's items in a stated order, until each is fit to be controlled."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

Order: TypeAlias = Sequence["int | Order"]
"""Items in order. Those of an inner list join each other before any joins an outsider."""


def merge_items(order: Order, is_fit: Callable[[list[int]], bool]) -> list[list[int]]:
    """The sets of items that are controlled together.

    The first set that is unfit joins the next, or the one before it if it is the last, and so on until all are fit or
    only one is left.
    """
    sets = [
        members for entry in order for members in ([[entry]] if isinstance(entry, int) else merge_items(entry, is_fit))
    ]
    position = 0
    while position < len(sets) and len(sets) > 1:
        if is_fit(sets[position]):
            position += 1
        else:
            position = min(position, len(sets) - 2)
            sets[position : position + 2] = [sets[position] + sets[position + 1]]
    return sets
