"""Keys: the codes that name domains, such as a state and a sex."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.arrow_arrays import constant, from_texts, taken
from deftly.data.records.code_order import ranked
from deftly.data.records.columns import Coded, index_type
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed


@dataclass(frozen=True)
class Keys:
    """The codes of `count` domains: a column for each variable that they are classified by."""

    columns: tuple[Coded, ...]
    count: int

    @classmethod
    def stacked(cls, parts: Sequence["Keys"]) -> "Keys":
        """The domains of several states end to end, with each code spelled in one way."""
        columns = zip(*(part.columns for part in parts), strict=True)
        return cls(tuple(map(_stacked, columns)), sum(part.count for part in parts))

    def take(self, positions: Integers) -> "Keys":
        """The domains at these positions."""
        return Keys(tuple(Coded(column.index[positions], column.codes) for column in self.columns), len(positions))

    def grouped(self) -> tuple["Keys", Integers]:
        """The distinct combinations of codes, in order, and the one that each row has."""
        return combinations(self.columns, self.count)

    def positions(self, wanted: "Keys") -> Integers:
        """Where each of the `wanted` domains stands among these; one past their end if it is not among them."""
        both, into = Keys.stacked([self, wanted]).grouped()
        position = np.full(both.count, self.count)
        position[into[: self.count]] = np.arange(self.count)
        return position[into[self.count :]]

    def with_terms(self, terms: Sequence[str]) -> "Keys":
        """A row for each domain and, within it, each of a statistic's terms, if it names any."""
        if not any(terms):
            return self
        domain, term = np.divmod(np.arange(self.count * len(terms)), len(terms))
        return Keys((*self.take(domain).columns, Coded(term, list(terms))), len(term))

    def only(self, kept: Iterable[int]) -> "Keys":
        """The keys, with only the columns at these positions."""
        return Keys(tuple(self.columns[position] for position in kept), self.count)

    def spelled(self, names: Sequence[str]) -> pa.Array:
        """The domains as tables write them, such as `SEX=1;RAC1P=2`."""
        texts = [
            taken(from_texts([f"{name}={code}" for code in column.codes]), column.index)
            for name, column in zip(names, self.columns, strict=True)
        ]
        return pc.binary_join_element_wise(*texts, constant(";")) if texts else pa.repeat(constant(""), self.count)


def combinations(columns: Sequence[Coded], length: int) -> tuple[Keys, Integers]:
    """The combinations of codes that occur, in order, and the number of each row's. No code may be missing."""
    shape = [len(column.codes) for column in columns]
    if not columns:
        return Keys((), 1), np.zeros(length, np.intp)
    if 0 < math.prod(shape) <= 4 * length + 4096:  # few enough to be counted, which is quicker than sorting
        index: np.ndarray = columns[0].index.astype(index_type(math.prod(shape)))
        for column in columns[1:]:
            index *= len(column.codes)
            np.add(index, column.index, out=index, casting="unsafe")
        index = index.astype(np.intp)
        occurs = np.zeros(math.prod(shape), bool)
        occurs[index] = True
        found: tuple[Integers, ...] = np.unravel_index(np.flatnonzero(occurs), shape)
        index = index if occurs.all() else (np.cumsum(occurs) - 1).take(index)
    else:
        index = crossed(*(column.index for column in columns))
        example = np.empty(index.max(initial=-1) + 1, np.intp)
        example[index] = np.arange(length)
        found = tuple(column.index[example] for column in columns)
    narrow = (Coded(index.astype(index_type(len(c.codes))), c.codes) for index, c in zip(found, columns, strict=True))
    return Keys(tuple(narrow), len(found[0])), index


def _stacked(columns: Sequence[Coded]) -> Coded:
    if all(column.codes == columns[0].codes for column in columns[1:]):
        return Coded(np.concatenate([column.index for column in columns]), columns[0].codes)
    ranks, shown = ranked([code for column in columns for code in column.codes])
    lookups = np.split(ranks.astype(index_type(len(shown))), np.cumsum([len(column.codes) for column in columns]))
    return Coded(
        np.concatenate([lookup[column.index] for lookup, column in zip(lookups, columns, strict=False)]), shown
    )
