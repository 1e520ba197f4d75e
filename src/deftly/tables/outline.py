"""The lines of a table: the total, and under each line a part for every item of the next characteristic."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deftly.config.tables import count_lines
from deftly.numerics.arrays import Booleans, Integers


@dataclass(frozen=True)
class Outline:
    """A table's lines, numbered from 0 as they are printed, a subtotal before its parts. A leaf has no parts."""

    items: dict[str, list[str]]
    """The codes of each characteristic, in the order of crossing."""

    @cached_property
    def shape(self) -> list[int]:
        """How many items each characteristic has."""
        return [len(codes) for codes in self.items.values()]

    @cached_property
    def count(self) -> int:
        """How many lines there are."""
        return count_lines(self.shape)

    @cached_property
    def leaves(self) -> int:
        """How many leaves there are."""
        return math.prod(self.shape)

    @cached_property
    def paths(self) -> list[tuple[int, ...]]:
        """For each line, the position of its item in each characteristic that it reaches."""
        return list(_paths((), self.shape))

    @cached_property
    def depths(self) -> Integers:
        """How many characteristics each line reaches."""
        return np.array(list(map(len, self.paths)))

    @cached_property
    def above(self) -> Integers:
        """A row for each leaf, with the line that holds it at each depth: first the total, and last itself."""
        line = {path: position for position, path in enumerate(self.paths)}
        leaves = (path for path in self.paths if len(path) == len(self.items))
        return np.array([[line[path[:depth]] for depth in range(len(path) + 1)] for path in leaves])

    @cached_property
    def parents(self) -> Integers:
        """The line that each is a part of. The total's is itself."""
        parents = np.zeros(self.count, int)
        parents[self.above[:, 1:]] = self.above[:, :-1]
        return parents

    def bases(self, percent_of: str) -> Integers:
        """The line that each line's percentage is taken of."""
        return self.parents if percent_of == "parent" else np.zeros(self.count, int)

    def same_as(self, kept: Booleans) -> Integers:
        """For each line, the highest that it equals by definition, as an only part among the `kept` lines does."""
        same, parts = np.arange(self.count), np.bincount(self.parents[1:], kept[1:], self.count)
        for line in np.flatnonzero(kept & (parts[self.parents] == 1)):
            same[line] = same[self.parents[line]]
        return same

    def code(self, line: int) -> str:
        """A line as result tables write it, such as `poverty=poor;age=child`."""
        reached = zip(self.items.items(), self.paths[line], strict=False)
        return ";".join(f"{name}={codes[item]}" for (name, codes), item in reached)


def _paths(path: tuple[int, ...], shape: Sequence[int]) -> Iterator[tuple[int, ...]]:
    yield path
    for item in range(shape[0] if shape else 0):
        yield from _paths((*path, item), shape[1:])
