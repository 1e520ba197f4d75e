"""The unadjusted tables, on grids that suit the size of a state."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, takewhile

from deftly.calculator import DesignFactor, percentage, total
from deftly.calculator.models import FLOOR_RECORDS

PERCENTAGES = (2, 5, 10, 15, 20, 25, 30, 35, 50)
_COLUMNS, _ROWS = 7, 14


def totals_grid(
    size: float, rate: float, sizes: Sequence[float] = ()
) -> tuple[Sequence[float], list[tuple[float, list[float | None]]]]:
    """Area sizes, by default up to the state's own, and each total's standard error in every area that can hold it."""
    sizes = sizes or [*_thinned(list(_round_numbers(30 / rate, 0.8 * size)), _COLUMNS - 1), max(round(size), 1)]
    totals = _thinned(list(_round_numbers(min(FLOOR_RECORDS / rate, size / 10), size)), _ROWS)
    model = DesignFactor(1, rate)
    return sizes, [(y, [total(y, size=n, model=model).se if y < n else None for n in sizes]) for y in totals]


def percentages_grid(size: float, rate: float) -> list[tuple[float, list[float]]]:
    """For each base up to the state's size, the standard error of each of `PERCENTAGES`."""
    bases = [*_thinned(list(_round_numbers(10 / rate, 0.8 * size)), _ROWS - 1), max(round(size), 1)]
    model = DesignFactor(1, rate)
    return [(base, [percentage(p, base=base, model=model).se for p in PERCENTAGES]) for base in bases]


def _round_numbers(least: float, below: float) -> Iterator[float]:
    """1, 2.5 and 5 times the powers of ten."""
    series = (step * 10**power for power in count() for step in (1, 2.5, 5) if power or step != 2.5)
    return (number for number in takewhile(lambda number: number < below, series) if number >= least)


def _thinned(numbers: list[float], most: int) -> list[float]:
    """At most so many, preferring powers of ten, and after those the largest."""
    ranked = sorted(numbers, key=lambda number: (not math.log10(number).is_integer(), -number))
    return sorted(ranked[:most])
