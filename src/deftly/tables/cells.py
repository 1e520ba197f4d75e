"""A table's places, and its figures in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from deftly.data.storage.schemas import repeated
from deftly.errors import InputError
from deftly.inference import rubin
from deftly.inference.estimates import Estimates
from deftly.inference.zeros import PlaceSizes
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.columnar import not_filled
from deftly.words.codes import canonical

PlaceKey = tuple[str, str, str]


class Place(NamedTuple):
    """A place of a table, with all of its weighted records, whether or not they are in the table."""

    level: str
    """`all`, `state`, `area`, or the name of a column."""
    state: str
    """`all` for a place that lies in no single state."""
    code: str
    records: int
    population: float
    """The sum of their weights. Where the public may not know it, it is NaN and `records` is 0."""
    df: int
    average_weight: float
    """That of its state, or of the whole sample."""
    name: str = ""
    geoid: str = ""
    """Its id in the replicate table."""

    @property
    def key(self) -> PlaceKey:
        """What tells it from any other place, however its code is spelled."""
        return self.level, self.state, canonical(self.code)


@dataclass(frozen=True)
class TableCells:
    """A table in one period, with nothing hidden. The figures run through the lines of each place in turn."""

    places: list[Place]
    estimates: Estimates
    shares: Estimates | None = None
    """The percentages of counts, from 0 to 1."""
    withheld: Integers = field(default_factory=not_filled)
    """Once they are finished, why each cell is withheld, as a position in `withholding.REASONS`."""
    without_replicates: Booleans = field(default_factory=not_filled)
    """The cells that are shown, but whose replicates would give a withheld one away."""
    by_chance: Booleans | bool = False
    """The cells that the universe or a blank can leave equal to a controlled total only by chance."""
    sample_size: tuple[int, float] = (0, 0)
    """The whole sample's records and weight, against which a count's design effect is measured."""

    @classmethod
    def stacked(cls, parts: Sequence["TableCells"]) -> "TableCells":
        """The places of several, one after another."""
        shares = [part.shares for part in parts if part.shares]
        places = [place for part in parts for place in part.places]
        return cls(
            places, Estimates.stacked([x.estimates for x in parts]), Estimates.stacked(shares) if shares else None
        )

    @classmethod
    def over_imputations(cls, each: Sequence["TableCells"]) -> "TableCells":
        """The same table under each imputation, combined by Rubin's rules."""
        if any([place.key for place in one.places] != [place.key for place in each[0].places] for one in each[1:]):
            raise InputError("its places differ between implicates. Make the column a characteristic under `lines`.")
        shares = each[0].shares and rubin.combined([one.shares for one in each if one.shares])
        return replace(each[0], estimates=rubin.combined([one.estimates for one in each]), shares=shares)

    def in_places(self) -> "TableCells":
        """The cells, each with the size of its place. Only counts and shares need it."""
        if self.estimates.quantity.kind not in ("count", "total", "proportion"):
            return self
        sizes = self.place_sizes()
        shares = self.shares and self.shares.in_places(sizes)
        return replace(self, estimates=self.estimates.in_places(sizes), shares=shares)

    def against_srs(self, records: int, weight: float) -> "TableCells":
        """The cells with their variances under simple random sampling, given the whole sample's size."""
        shares = self.shares and self.shares.against_srs(records, weight)
        estimates = self.estimates.against_srs(records, weight)
        return replace(self, estimates=estimates, shares=shares, sample_size=(records, weight))

    def place_sizes(self) -> PlaceSizes:
        """The size of each cell's place."""
        sizes = PlaceSizes(*map(np.array, zip(*(place[3:7] for place in self.places), strict=True)))
        return sizes.take(np.repeat(np.arange(len(self.places)), len(self.estimates) // len(self.places)))


def roughly(average_weight: ArrayLike) -> Floats:
    """An average weight to four digits, from which no withheld total can be worked out."""
    scale = 10.0 ** (3 - np.floor(np.log10(average_weight)))
    return np.rint(np.multiply(average_weight, scale)) / scale


def for_each_line(words: Sequence[str], lines: int) -> pa.Array:
    """A word for each place, as a column with a row for each cell."""
    position = {word: rank for rank, word in enumerate(sorted(set(words)))}
    return repeated(list(position), np.repeat(np.array([position[word] for word in words], np.int32), lines))
