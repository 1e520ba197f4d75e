"""The place that a reader names, with its numbers from a run's `areas` or `states`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from deftly.calculator.answer import figure
from deftly.calculator.place import Place
from deftly.errors import InputError, require
from deftly.numerics.formulas import band_of
from deftly.words.codes import ALL, canonical, interval_codes

Row = dict[str, str]
WHOLE = "state"


@dataclass(frozen=True)
class Geography:
    """A place, and what the models need of it."""

    sample: str
    state: str
    state_name: str
    where: str
    percent: float
    band: str
    """`WHOLE` for a state's own figures."""
    place: Place
    unit_variance: float | None = None
    control: float = 0
    crossed_floor: float = 0


@dataclass(frozen=True)
class Geographies:
    """A run's places."""

    read: Callable[[str], Sequence[Row]]
    state_names: Mapping[str, str]
    bands: list[float]

    def area(self, sample: str, state: str, code: str) -> Row:
        """The area's row. With the state `all`, its code must be in only one state."""
        rows = [row for row in self.read("areas") if row["sample"] == sample and state in (ALL, row["state"])]
        found = [row for row in rows if canonical(row["area"]) == canonical(code)]
        if not found:
            known = list(dict.fromkeys(row["area"] for row in rows))
            listed = ", ".join(known[:12]) + ", ..." * (len(known) > 12)
            raise InputError(
                f"{self.state_names[state]} has no area {code}. Give one of {listed}, as in tables/areas.csv."
            )
        require(len(found) == 1, f"{len(found)} states have an area {code}. Name one state.")
        return found[0]

    def geography(self, row: Row, percent: float, place: Place, prefix: str = "") -> Geography:
        """A place in the row's state, with no numbers of the refined model."""
        name, band = self.state_names[row["state"]], interval_codes(self.bands)[int(band_of(percent, self.bands))]
        where = f"{prefix}{name}, {figure(percent, digits=3)} percent in sample"
        return Geography(row["sample"], row["state"], name, where, percent, band, place)

    def named(self, row: Row, prefix: str) -> Geography:
        """The area or state of the row. `prefix` comes before the state's name."""
        geography = self.geography(
            row, float(row["percent_in_sample"]), Place(float(row["size"]), float(row["size_cv"] or 0)), prefix
        )
        b = float(row["unit_variance"]) if row["unit_variance"] else None
        return replace(
            geography,
            unit_variance=b,
            control=float(row["control"] or 0),
            crossed_floor=float(row["crossed_floor"] or 0),
        )

    def typical(self, whole: Row, percent: float) -> Geography:
        """An area like those of its band, or of any if that has none, with variances in proportion to N/n − 1."""
        geography = self.geography(whole, percent, Place(0, 0), "an area of ")
        areas = [
            r for r in self.read("areas") if r["sample"] == geography.sample and geography.state in (ALL, r["state"])
        ]
        areas = [row for row in areas if row["band"] == geography.band] or areas or [whole]

        def mean(name: str, power: int = 1) -> float:
            return fmean(float(row[name] or 0) ** power for row in areas)

        scale, size = rescaling(percent, 1 / mean("percent_in_sample", -1)), mean("size")
        variance = fmean(float(row["size_cv"] or 0) ** 2 * float(row["size"]) for row in areas)
        return replace(
            geography,
            place=Place(size, math.sqrt(scale * variance / size), is_typical=True),
            unit_variance=scale * mean("unit_variance") if whole["unit_variance"] else None,
            control=float(all(row["control"] and float(row["control"]) == 1 for row in areas)),
            crossed_floor=math.sqrt(scale * mean("crossed_floor", 2)),
        )


def rescaling(percent: float, fitted: float) -> float:
    """How many times larger a variance is at one percent in sample than at another."""
    return max(100 / percent - 1, 0) / (100 / fitted - 1) if max(percent, fitted) < 99 else 1.0
