"""A table's figures in some places, as the engine measures them: before any verdict, model or withholding."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from deftly.data.storage.schemas import repeated
from deftly.errors import InputError
from deftly.inference import rubin
from deftly.inference.estimates import Figures
from deftly.numerics.arrays import Floats
from deftly.words.codes import canonical

PlaceKey = tuple[str, str, str]


class Site(NamedTuple):
    """A place, and all of its weighted records, whether or not they are in the table."""

    level: str
    state: str
    code: str
    records: int
    population: float
    average_weight: float
    """That of its state."""

    @property
    def key(self) -> PlaceKey:
        """What tells it from any other place, however its code is spelled."""
        return self.level, self.state, canonical(self.code)


@dataclass(frozen=True)
class Grid:
    """The figures run through every line of one place, and then of the next."""

    places: list[Site]
    figures: Figures
    shares: Figures | None
    """Those of counts, from 0 to 1."""
    deviations: Floats | None
    """If the table publishes replicates, a row for each cell, whose squares sum to its variance."""

    @classmethod
    def stacked(cls, grids: Sequence["Grid"]) -> "Grid":
        """The places of several, one after another."""
        shares, deviations = [own.shares for own in grids if own.shares], [own.deviations for own in grids]
        return cls(
            [place for own in grids for place in own.places],
            Figures.stacked([own.figures for own in grids]),
            Figures.stacked(shares) if shares else None,
            None if deviations[0] is None else np.concatenate(deviations),  # type: ignore[arg-type]
        )

    @classmethod
    def over_imputations(cls, grids: Sequence["Grid"], level: float) -> "Grid":
        """The same table under each imputation, combined by Rubin's rules.

        The deviations are those of all M imputations over √M, and then one for each imputation's own estimate, so
        that the variance of any sum of cells counts the imputation too.
        """
        first, count = grids[0], len(grids)
        if count == 1:
            return first
        if any([place.key for place in own.places] != [place.key for place in first.places] for own in grids):
            raise InputError("its places differ between implicates. Make the column a characteristic under `lines`.")
        figures = rubin.combined([own.figures for own in grids], level)[0]
        shares = first.shares and rubin.combined([own.shares for own in grids if own.shares], level)[0]
        if first.deviations is None:
            return cls(first.places, figures, shares, None)
        between = np.nan_to_num(np.column_stack([own.figures.estimate - figures.estimate for own in grids]))
        within = [own.deviations / np.sqrt(count) for own in grids if own.deviations is not None]
        deviations = np.hstack([*within, between * np.sqrt((1 + 1 / count) / (count - 1))])
        return cls(first.places, figures, shares, deviations if figures.is_total else to_error(deviations, figures.se))


def for_each_line(words: Sequence[str], lines: int) -> pa.Array:
    """A word for each place, as a column with a row for each cell."""
    position = {word: rank for rank, word in enumerate(sorted(set(words)))}
    return repeated(list(position), np.repeat(np.array([position[word] for word in words], np.int32), lines))


def to_error(deviations: Floats, se: Floats) -> Floats:
    """Each row stretched to its standard error, which makes up for replicates in which the figure was undefined."""
    length = np.sqrt(np.einsum("fr,fr->f", deviations, deviations))
    stretch = np.nan_to_num(se) / np.where(length > 0, length, 1)
    return deviations * np.where(np.isclose(stretch, 1, rtol=1e-12, atol=0), 1, stretch)[:, None]
