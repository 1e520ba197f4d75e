"""Noticing that a sample stands for its population more than once.

The weights of a public survey add up to the population in each year or month, so pooled periods add up to
several. A survey is known here by the name of its weight.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.ingest import census_api
from deftly.data.records.arrow_arrays import blanked, constant
from deftly.data.records.columns import as_text, coded
from deftly.numerics.arrays import Floats
from deftly.numerics.ordering import crossed, first_rows
from deftly.words.codes import canonical, sort_key

if TYPE_CHECKING:
    from deftly.data.readers.reader import Reader

Cover = dict[str, Any]
"""The `records` and `weight` that one `file` has in one `period`, `within` a state or whatever else is kept apart."""

_TELLING = {
    "PWGTP WGTP": ("SERIALNO", "YEAR", "ADJINC"),
    "PERWT HHWT": ("YEAR", "SAMPLE"),
    "WTFINL HWTFINL COMPWT EARNWT ASECWT ASECWTH WTSUPP": ("YEAR", "MONTH", "HFLAG"),
    "MARSUPWT PWWGT0 HSUP_WGT": ("H_YEAR", "YYYYMM"),
    "WTINT2YR WTMEC2YR": ("SDDSRVYR",),
    "WTFA WTFA_A WTFA_C WTFA_SA WTFA_SC": ("SRVY_YR",),
    "PATWT NWEIGHT": ("YEAR",),
    "_LLCPWT X_LLCPWT": ("_PSU", "X_PSU"),
    "W_FSTUWT": ("CYC", "YEAR"),
    "V005 MV005 HV005": ("V000", "MV000", "HV000"),
}
TELLING = {weight: columns for weights, columns in _TELLING.items() for weight in weights.split()}
"""For each weight, the columns that tell its periods apart."""
STARTS_WITH_YEAR = {"SERIALNO": 13, "_PSU": 10, "X_PSU": 10}  # when it has this length
YEARS = ("YEAR", "H_YEAR", "SRVY_YR", "FILE", *STARTS_WITH_YEAR)
"""What tells a period by its year. `FILE` is the file's name."""
MULTI_YEAR_WEIGHT = 55  # a record of a one-year ACS file stands for about 100, and of a three-year file for 33
_OF_THE_ASEC = ("ASECWT", "ASECWTH", "WTSUPP")


class Coverage:
    """The periods of one file. `apart` are the columns whose values are never added together."""

    def __init__(self, reader: "Reader", weight: str, apart: list[str]) -> None:
        self._file, self._apart = reader.name, apart
        self._names = [name for name in TELLING.get(weight, ()) if name in reader.columns]
        self._known = {name: value for name in self._names if (value := _constant(reader, name)) is not None}
        self._is_known, self._is_acs = weight in TELLING, weight in census_api.WEIGHTS
        self.needed = [name for name in self._names if name not in self._known]
        """The columns that must be read."""
        self._sums: dict[tuple[tuple[str, ...], ...], Floats] = defaultdict(lambda: np.zeros(2))

    def add(self, records: pa.Table, weights: Floats) -> None:
        """Count the records that have a weight."""
        if not self._is_known:
            return
        periods = [coded(pa.table({name: _period(name, records[name])}), name) for name in self.needed]
        columns, live = [*periods, *(coded(records, name) for name in self._apart)], weights > 0
        varied = [
            column.index for column in columns if len(column.codes) > 1 or (column.codes and column.index.min() < 0)
        ]
        cell = crossed(*varied) if varied else np.zeros(len(weights), np.intp)
        sums = np.column_stack([np.bincount(cell, live), np.bincount(cell, np.where(live, weights, 0))])
        for row, cell_sums in zip(first_rows(cell) if varied else [0], sums, strict=True):
            codes = tuple(canonical([*column.codes, ""][column.index[row]]) for column in columns)
            self._sums[codes[: len(periods)], codes[len(periods) :]] += cell_sums

    def covers(self) -> Iterator[Cover]:
        """What was counted."""
        for (codes, within), (records, weight) in self._sums.items():
            found = self._known | dict(zip(self.needed, codes, strict=True))
            period = {name: found[name] for name in self._names if found[name]}
            if self._is_acs or not period:  # the first sign of the year is enough, and the last resort is the name
                period = dict([*period.items(), *(("FILE", year) for year in _years_in(self._file))][:1])
            if records:
                yield {"file": self._file, "period": period, "within": within, "records": records, "weight": weight}


def populations(weight: str, covers: Iterable[Cover]) -> list[str]:
    """The periods that each stand for the whole population, in the state that has most of them."""
    by_place: dict[tuple[str, ...], list[Cover]] = defaultdict(list)
    for cover in covers:
        by_place[tuple(cover["within"])].append(cover)
    found = (
        _acs_periods(periods_found) if weight in census_api.WEIGHTS else set(map(_name, periods_found))
        for periods_found in by_place.values()
    )
    most = max(found, key=len, default=set[str]())
    return sorted(most, key=lambda name: list(map(sort_key, re.findall(r"\w+", name))))


def lacks_part(weight: str, covers: Iterable[Cover]) -> bool:
    """Whether there are records of the 2014 ASEC that do not say which of its two parts they are in."""
    periods = [cover["period"] for cover in covers]
    return weight in _OF_THE_ASEC and any(period.get("YEAR") == "2014" and "HFLAG" not in period for period in periods)


def returns(weight: str, covers: Iterable[Cover]) -> bool:
    """Whether some months of the CPS are near enough to share households."""
    periods = [cover["period"] for cover in covers] if "MONTH" in TELLING.get(weight, ()) else []
    dates = {(period.get("YEAR", "0"), period.get("MONTH", "3")) for period in periods}
    months = sorted(12 * int(year) + int(month) for year, month in dates if year.isdigit() and month.isdigit())
    return bool((np.diff(months) <= 15).any()) or len(months) < len(dates) > 1


def listed(periods: list[str]) -> str:
    """The first and last of many periods."""
    return "; ".join(periods if len(periods) <= 4 else [periods[0], "...", periods[-1]])


def _years_in(name: str) -> list[str]:
    """The parts of a partitioned table have random names, which may hold any digits."""
    return [] if re.search(r"\bpart[-.]\d|[0-9a-f]{16}", name) else re.findall(r"(?<!\d)20[0-4]\d(?!\d)", name)


def _name(cover: Cover) -> str:
    period = cover["period"].items()
    return ", ".join(code if name in YEARS else f"{name} {code}" for name, code in period)


def _acs_periods(covers: list[Cover]) -> set[str]:
    """A three-year or five-year file has several years, whose weights together make one population."""
    years = set(map(_name, covers))
    if sum(cover["weight"] for cover in covers) > MULTI_YEAR_WEIGHT * sum(cover["records"] for cover in covers):
        return years
    by_file: dict[str, list[str]] = defaultdict(list)
    for cover in sorted(covers, key=_name):
        by_file[cover["file"]].append(_name(cover))
    spans = {" to ".join(dict.fromkeys([file_periods[0], file_periods[-1]])) for file_periods in by_file.values()}
    is_one_release = len(years) == 5 or (len(years) < 5 and spans != years)
    return {f"{min(years)} to {max(years)}"} if is_one_release else spans


def _period(name: str, values: pa.ChunkedArray) -> pa.ChunkedArray:
    if name not in STARTS_WITH_YEAR:
        return values
    text = as_text(values)
    has_no_year = pc.not_equal(pc.binary_length(text), constant(STARTS_WITH_YEAR[name]))
    return blanked(pc.utf8_slice_codeunits(text, 0, 4), has_no_year)


def _constant(reader: "Reader", name: str) -> str | None:
    """The period that all of a file's records have, if its least and greatest value show it."""
    bounds = set(reader.bounds(name) or ())
    if length := STARTS_WITH_YEAR.get(name):
        bounds = {bound[:4] if len(bound) == length else "" for bound in bounds}
    return canonical(bounds.pop()) if len(bounds) == 1 else None
