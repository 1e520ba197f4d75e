"""Reading the table of controls."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from deftly.config.sample import Sample
from deftly.config.weighting import Calibrate, Scope
from deftly.data.readers import small_table
from deftly.data.storage.files import stamp
from deftly.errors import InputError, did_you_mean
from deftly.words.codes import ALL, canonical


class Where(NamedTuple):
    """The place of a control, as canonical codes, each of which is `all` where it does not apply."""

    state: str = ALL
    county: str = ALL
    area: str = ALL
    """The sample's area, or the small place if calibration areas are formed."""


Totals = dict[Where, dict[str, float]]
"""For each place, the total of each item by canonical code. An amount has one item, which is blank."""
ByPeriod = dict[str, Totals]
"""The totals of each period; or under `all`, those that serve every period."""


@dataclass(frozen=True)
class ControlTable:
    """Each characteristic's controls, apart for each scope at which it has any."""

    file: str
    totals: dict[str, dict[Scope, ByPeriod]]

    def of(self, name: str) -> dict[Scope, ByPeriod]:
        """The controls of a margin or an amount."""
        if (key := _key(name)) not in self.totals:
            raise InputError(
                f"{self.file} has no control for {name}.{did_you_mean(key, self.totals)} "
                "Add its rows, with that name under `characteristic`."
            )
        return self.totals[key]


def read_controls(sample: Sample, settings: Calibrate) -> ControlTable:
    """The step's table. It is read once, however many states are weighted from it."""
    if settings.controls is None:
        return ControlTable("", {})
    formed = settings.areas
    columns = (
        getattr(sample, "period", None),
        sample.state,
        formed and formed.county,
        formed.place if formed else sample.area,
    )
    return _read(settings.controls, repr(stamp(settings.controls)), columns, bool(settings.margins), bool(formed))


@lru_cache(maxsize=2)
def _read(path: Path, version: Any, columns: tuple[str | None, ...], has_items: bool, is_formed: bool) -> ControlTable:
    usual = ("period", "state", "county", "place" if is_formed else "area")
    named = {word: name for word, name in zip(usual, columns, strict=True) if name}
    required = ["characteristic", *["item"] * has_items, "total"]
    totals: dict[str, dict[Scope, ByPeriod]] = {}
    for line, row in small_table(path, required, ["item", *named.values(), *named], "total"):
        codes = {word: row.get(name.upper(), row.get(word.upper())) or ALL for word, name in named.items()}
        period = canonical(codes.pop("period", ALL))
        where = Where(*(canonical(codes.get(word, ALL)) for word in usual[1:]))
        scope: Scope = "area" if is_formed or where.area != ALL else "state" if where.state != ALL else "all"
        for word, code in codes.items():
            if code == ALL and scope == "area":
                raise InputError(f"{line}: the {word} is not given. Put it in a column called {named[word]} or {word}.")
        by_period = totals.setdefault(_key(row["CHARACTERISTIC"]), {}).setdefault(scope, {})
        items = by_period.setdefault(period, {}).setdefault(where, {})
        if (item := canonical(row.get("ITEM", ""))) in items:
            places = " and ".join(named.values())
            raise InputError(
                f"{line}: this item has a second control in the same area. Keep one"
                + (f", or tell them apart in columns called {places}." if places else ".")
            )
        items[item] = float(row["TOTAL"])
        if item and items[item] < 0:
            raise InputError(f"{line}: the total is {items[item]:g}, but a count cannot be negative. Correct it.")
    return ControlTable(path.name, totals)


def _key(name: str) -> str:
    return "".join(name.lower().split())
