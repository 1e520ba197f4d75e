"""Sums, ratios and differences of published cells, with the errors that their replicates give.

Whatever is done to the estimates is done to each replicate, so that the covariances between places and lines are in
the result. Deftly's own tables are finished as their run finished them, and the Bureau's by the Bureau's conventions.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from deftly.cautions import Caution, warn
from deftly.errors import require
from deftly.estimation.quantity import Quantity
from deftly.estimation.status import CONTROLLED, NOT_CONVERGED, UNSOUND
from deftly.inference.estimates import NUMBERS
from deftly.inference.formatter import Formatter, p_value_text
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.selection import Choice, select
from deftly.replicate_tables.table_files import read_tables
from deftly.replicate_tables.terms import Combiner, Term

File = str | PathLike[str]


@dataclass(frozen=True)
class Combination:
    """A figure made from published cells. Nothing in it is rounded, and what cannot be known is NaN."""

    estimate: float
    se: float
    moe: float
    lower: float
    upper: float
    level: float
    kind: str
    """`sum`, `share`, `ratio` or `difference`. A share is a ratio of a part to its whole, from 0 to 1."""
    status: str
    """`ok`; `modelled` if a model gives the error, or a part of it; `no_margin` if none can be had."""
    description: str
    p_value: float | None = None
    """For a difference, the two-sided chance of one so large where there is none."""
    significant: bool | None = None
    cautions: tuple[Caution, ...] = ()
    replicates: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """The figure in each of the file's columns of replicates."""
    _quantity: Quantity = field(default=Quantity("total"), repr=False, compare=False)

    @property
    def units(self) -> str:
        """Those of its figures, where the table gives any."""
        return self._quantity.stored_units

    def __str__(self) -> str:
        formatter, units = Formatter.fitting(self._quantity, self.estimate, self.se), self._quantity.printed_units
        lines = [self.description, f"Estimate {formatter.number(self.estimate)} {units}".strip()]
        if self.status == "no_margin":
            return "\n".join(lines) + ", with no margin of error"
        lines[1] += f" ± {formatter.error(self.moe)}" + " (modelled)" * (self.status == "modelled")
        interval = formatter.interval(self.lower, self.upper)
        lines.append(f"Standard error {formatter.error(self.se)}, {100 * self.level:g}-percent interval {interval}")
        if self.p_value is not None:
            chance = f"p = {p_value_text(self.p_value)}".replace("= <", "< ")
            lines.append(f"The difference is {'' if self.significant else 'not '}significant at that level ({chance}).")
        return "\n".join(lines)


def combine(
    files: File | Iterable[File],
    *,
    places: Choice | None = None,
    lines: Choice | None = None,
    over: Choice | None = None,
    over_places: Choice | None = None,
    minus_places: Choice | None = None,
    minus_lines: Choice | None = None,
    minus_over: Choice | None = None,
    level: float = 0.9,
    average_weight: float | None = None,
    population: float | None = None,
) -> Combination:
    """The sum of some `lines` in some `places` of replicate tables, with its exact error.

    Places are GEOIDs, codes or names, and lines are numbers, as a list or as text such as `"2-5,9"`. With several
    tables, lines are written `"B19001:2-5"`. The default of each is the whole, counted once.

    `over` or `over_places` names a denominator, and any `minus_` argument names a second figure to subtract and test
    against. Each is like the first in whatever it does not name. A figure of 0, or a share of 1, has a modelled
    margin, for which the Bureau's files lack the state's `average_weight` and the places' `population`.
    """
    require(0 < level < 1, f"The level is {level:g}, but it must lie between 0 and 1, such as 0.9.")
    for name, value in (("average weight", average_weight), ("population", population)):
        require(value is None or 0 < value < math.inf, f"The {name} is {value}, but it must be above 0.")
    divided = over is not None or over_places is not None
    require(divided or minus_over is None, "--minus-over is the base of a second ratio. Give the first's with --over.")
    tables = read_tables([Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)])
    combiner = Combiner(level, average_weight, population)
    places, lines, over, over_places, minus_places, minus_lines, minus_over = (
        list(names) if isinstance(names, Iterator) else names
        for names in (places, lines, over, over_places, minus_places, minus_lines, minus_over)
    )

    def term(places: Choice | None, lines: Choice | None, over: Choice | None) -> Term:
        cells = select(tables, places, lines)
        if not divided:
            return combiner.sum(cells)
        return combiner.ratio(cells, select(tables, _either(over_places, places), _either(over, lines)))

    found = term(places, lines, over)
    if not (minus_places is None and minus_lines is None and minus_over is None):
        second = term(_either(minus_places, places), _either(minus_lines, lines), _either(minus_over, over))
        found = combiner.difference(found, second)
    warn((result := _result(found)).cautions)
    return result


def _either(named: Choice | None, otherwise: Choice | None) -> Choice | None:
    return otherwise if named is None else named


def _result(term: Term) -> Combination:
    figure, cautions = term.policy.finish(term.figure), term.cautions
    estimate, se, moe, lower, upper = (float(getattr(figure, name)[0]) for name in NUMBERS)
    if figure.status[0] == CONTROLLED:
        text = "Every replicate equals the estimate, as when it is fixed by the weights or by definition."
        cautions += (Caution("no_sampling_error", text),)
    if figure.status[0] in (UNSOUND, NOT_CONVERGED):
        cautions += (Caution("unsound", "The publisher marks the error of one of these cells as unsound."),)
    is_tested = term.kind == "difference" and not math.isnan(se)
    return Combination(
        *(estimate, se, moe, lower, upper, figure.level, term.kind),
        status="no_margin" if math.isnan(se) else "modelled" if figure.modelled[0] or term.is_modelled else "ok",
        description=term.description,
        p_value=(float(figure.p_value[0]) if se else float(estimate == 0)) if is_tested else None,
        significant=not lower <= 0 <= upper if is_tested else None,
        cautions=tuple(dict.fromkeys(cautions)),
        replicates=term.values[1:],
        _quantity=figure.quantity,
    )
