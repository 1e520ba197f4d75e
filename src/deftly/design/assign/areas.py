"""Weighting areas and their sizes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from deftly.config.sample import Sample
from deftly.design.assign.arrange import Arrangement, place_name
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import sums
from deftly.words.codes import ALL, canonical

AreaKey = tuple[str, str]
"""The canonical codes of a state and of an area in it."""


@dataclass(frozen=True)
class Areas:
    """The areas' sizes, in order of code. Only records with a non-zero weight count."""

    places: list[tuple[str, str]]
    records: Integers
    """n."""
    units: Integers
    weight: Floats
    """W, the sum of the weights."""
    size: Floats
    """N: the census count, or else W."""
    squared_weight: Floats

    @property
    def percent_in_sample(self) -> Floats:
        """100 n / N, which sets an area's band."""
        return 100 * self.records / self.size


def measure_areas(arranged: Arrangement, counts: Mapping[AreaKey, float] | None) -> Areas:
    """The size of each area in the sample, and in the population."""
    records, weight = np.bincount(arranged.area), sums(arranged.area, arranged.weights)
    size = weight
    if counts is not None:
        size = np.array([counts.get((canonical(s), canonical(a)), np.nan) for s, a in arranged.places])
        for area in np.flatnonzero(~(size >= records))[:1]:
            found = "no row" if np.isnan(size[area]) else f"{size[area]:,.0f}"
            raise InputError(
                f"The `counts` file gives {found} for {place_name(*arranged.places[area])}, which has "
                f"{records[area]:,} records in the sample. Give every area its census count."
            )
    return Areas(
        arranged.places,
        records,
        np.bincount(arranged.unit_area),
        weight,
        size,
        sums(arranged.area, arranged.weights**2),
    )


def read_counts(sample: Sample) -> dict[AreaKey, float] | None:
    """The census count of each area, if the sample has a file of them."""
    if sample.counts is None:
        return None
    from deftly.data.readers import small_table

    counts: dict[AreaKey, float] = {}
    name = sample.counts.count
    for line, row in small_table(sample.counts.file, [name], place_columns(sample), number=name):
        if (place := place_in(row, sample, line)) in counts:
            raise InputError(f"{line}: {place_name(*place)} has a second count. Keep one row for each area.")
        counts[place] = float(row[name.upper()])
    return counts


def place_columns(sample: Sample) -> list[str]:
    """What a side table may call its state and area."""
    return [name for name in (sample.state, sample.area, "state", "area") if name]


def place_in(row: Mapping[str, str], sample: Sample, line: str) -> AreaKey:
    """The area that a row of a side table is about."""

    def code(configured: str | None, usual: str) -> str:
        if configured is None:
            return ALL
        found = row.get(configured.upper(), row.get(usual.upper()))
        if not found:
            raise InputError(f"{line}: the {usual} is not given. Put it in a column called {configured} or {usual}.")
        return canonical(found)

    return code(sample.state, "state"), code(sample.area, "area")
