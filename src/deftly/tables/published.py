"""A table as the public may see it. Nothing here gives away a withheld cell, so all of it may be printed."""

import pickle
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from deftly.config.reliability import Reliability
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.words.codes import ALL

PUBLISHED_FILE = "published.pickle"


class Line(NamedTuple):
    """A line of a table. A subtotal comes before its parts."""

    order: int
    """From 1, which is the total."""
    code: str
    """Such as `poverty=poor;age=child`; empty for the total."""
    label: str
    """That of its last item alone."""
    depth: int
    parent: int | None
    """The position, from 0, of the line that it is a part of."""
    base: int
    """The position of the line that its percentage is taken of."""
    has_parts: bool


class Place(NamedTuple):
    """A place of a table."""

    level: str
    """`all`, `state`, `area`, or the name of a column."""
    state: str
    """`all` for a place that lies in no single state."""
    code: str
    name: str
    geoid: str
    """Its id in the replicate table."""
    population: float
    """The sum of all its records' weights, for the margin of a zero. NaN where the table's total is withheld."""
    average_weight: float
    """That of its state, or of all records if it lies in none."""


@dataclass(frozen=True)
class Words:
    """An array of words, as positions among the few that occur."""

    index: Integers
    words: Sequence[str]

    @property
    def text(self) -> np.ndarray:
        """The words themselves."""
        return np.array(self.words, object)[self.index]

    def __getitem__(self, some: Integers) -> "Words":
        return Words(self.index[some], self.words)


@dataclass(frozen=True)
class Printed:
    """One figure of every cell. Each array has a row for each place and a column for each line.

    Numbers are NaN in a cell that is withheld, that has the verdict `suppress`, or that has no such figure.
    """

    value: Floats
    se: Floats
    moe: Floats
    """At the table's `level`."""
    cv: Floats
    lower: Floats
    upper: Floats
    """NCHS's 95-percent bounds for counts and percentages under `nchs`; otherwise the interval at `level`."""
    modelled: Booleans
    """Whether it is a zero or a 100 percent, whose margin is modelled."""
    status: Words
    """That of a direct estimate, or `withheld`."""
    verdict: Words
    """`show`, `caution` or `suppress`; empty where it is withheld, or the sample has no rule."""
    reason: Words

    def __getitem__(self, places: Integers) -> "Printed":
        return Printed(**{field.name: getattr(self, field.name)[places] for field in fields(self)})


@dataclass(frozen=True)
class Replicates:
    """What lets a reader combine cells. It is NaN where withheld, and keeps the cells that are too weak to print."""

    estimate: Floats
    replicates: Floats
    """Places × lines × replicates. The replicate table pads them to 80 with copies of the estimate. They are also NaN
    in a shown cell where they would give a withheld one away."""
    coefficient: float
    """The variance is this times Σ (replicate − estimate)²: 4/80, or 4/R with more than 80."""
    se: Floats
    """Modelled for a zero, and NaN where the sample gives none."""
    records: Floats
    squares: Floats
    """Σ w². Like `records`, it adds over cells."""
    df: Floats

    def __getitem__(self, places: Integers) -> "Replicates":
        arrays = ("estimate", "replicates", "se", "records", "squares", "df")
        return replace(self, **{name: getattr(self, name)[places] for name in arrays})


@dataclass(frozen=True)
class Published:
    """One table, in one period."""

    name: str
    sample: str
    title: str
    universe: str
    measure: Literal["count", "mean", "median"]
    period: str
    """Empty if the sample has no periods."""
    level: float
    lines: list[Line]
    places: list[Place]
    """The nation, then any places that cross states, and then each state followed by the places within it."""
    level_labels: dict[str, str]
    """What each level of places is called."""
    estimate: Printed
    percent: Printed | None
    """From 0 to 100, for a table of counts. The total's is 100, with no margin and no verdict."""
    withheld: Booleans
    """It does not tell a cell with too few records from one that is withheld to protect it."""
    min_records: int
    rule: Reliability | None
    """Its `in_words` describes it, and `in_order` has its conditions. `reliability.verdicts.apply_rule` runs it."""
    replicates: Replicates | None
    """Only if the table publishes them."""
    replicate_file: str | None
    """The name of its file in `reports/replicates`."""

    def take(self, places: Integers) -> "Published":
        """The same table for some of its places."""
        return replace(
            self,
            places=[self.places[position] for position in places],
            estimate=self.estimate[places],
            percent=self.percent and self.percent[places],
            withheld=self.withheld[places],
            replicates=self.replicates and self.replicates[places],
        )

    def of_state(self, state: str) -> "Published":
        """A state and the places within it. For `all`: the nation, what crosses states, and the states."""
        return self._where(own.state == state or (state == ALL and own.level == "state") for own in self.places)

    def without(self, states: Collection[str]) -> "Published":
        """Without these states' places. If there is just one, the sums over states go too, as they would give it."""
        left_out = {*states, ALL} if len(states) == 1 else states
        return self._where(own.state not in left_out for own in self.places)

    def _where(self, chosen: Iterable[bool]) -> "Published":
        return self.take(np.flatnonzero(list(chosen)))


def write_published(folder: Path, periods: list[Published]) -> None:
    """Keep a table for the stages that print it."""
    with (folder / PUBLISHED_FILE).open("wb") as file:
        pickle.dump(periods, file, protocol=5)


def read_published(folders: Iterable[Path]) -> Iterator[Published]:
    """The table in each of these folders, for each of its periods in order."""
    for folder in folders:
        with (folder / PUBLISHED_FILE).open("rb") as file:
            yield from pickle.load(file)
