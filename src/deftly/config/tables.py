"""Published tables: characteristics crossed with each other and with places."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from operator import mul
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_core import InitErrorDetails

from deftly.config.characteristic import Characteristic
from deftly.config.estimates import Estimate
from deftly.config.report import Report
from deftly.errors import did_you_mean
from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Column, OneOrMore, ReadsColumns, Use, Uses
from deftly.words.codes import ALL

MAX_LINES = 5_000
MAX_CELLS = 2_000_000
"""A table's lines times its places, over all periods."""
MAX_REPLICATE_VALUES = 40_000_000
"""Its cells times its replicates, if it publishes them."""
STATE, AREA = "state", "area"
LEVELS = (ALL, STATE, AREA)
LINEARIZED = ("taylor", "robust", "srs", "synthetic")
"""The methods that have no replicates."""
_NAME = re.compile(r"[^\W_][\w-]{0,59}")

Fault = tuple[tuple[str | int, ...], str]
"""The keys that lead to a setting, and what is wrong with it."""


class Measure(Estimate):
    """What a table's cells hold, if not counts. It takes the keys of an estimate, but for `by` and `level`."""

    term: str | None = None
    """The coefficient of a regression that the cells hold: a predictor, or `intercept`. The default is the first
    predictor."""

    @model_validator(mode="after")
    def _fits_a_cell(self) -> Self:
        if self.by or self.level:
            raise ValueError("a table has its `lines` and `places` in place of `by`, and takes the run's `level`")
        if self.association:
            raise ValueError("an association is a test, and has no margin to print. Ask for it under `estimates`")
        return self

    def chosen_term(self, terms: Sequence[str]) -> int:
        """The position, among its statistic's terms, of the one that the cells hold."""
        if self.term is None:
            return int(terms[0] == "intercept")
        if self.term not in terms:
            known = f"Use one of {', '.join(terms)}" if any(terms) else "Remove `term`"
            raise ValueError(f"its measure has no term {self.term}. {known}")
        return list(terms).index(self.term)


_COUNTS = Measure.model_construct(total="1")  # type: ignore[call-arg]


class Table(ReadsColumns):
    """A table, with a margin of error and a verdict on every cell."""

    title: str | None = None
    """Its heading. The default is made of the labels of its characteristics."""
    lines: OneOrMore[str] = Field(default_factory=list, max_length=6)
    """Characteristics, crossed in this order, with a total and subtotals. With none, the total is the only line."""
    measure: Measure | None = None
    """Any statistic that `estimates` takes, such as `{mean: PINCP}`. The default is counts with their percentages."""
    universe: Expression | None = None
    """The condition for a record to be in the table. It must also have a value of each characteristic."""
    universe_label: str | None = None
    """The universe in words, such as `Persons aged 16 or over`."""
    percent_of: Literal["total", "parent"] = "total"
    """The base of a count's percentage: the place's total, or the subtotal that the line is a part of."""
    places: OneOrMore[Column] = Field(default_factory=list)
    """The levels of geography: `all`, `state`, `area`, or any column. The default is those of the first three that
    the sample has. A column's places lie within states, unless every state has a single code, as of its region."""
    across_states: OneOrMore[Column] = Field(default_factory=list)
    """Columns among `places` whose codes mean the same place in every state, such as metropolitan areas."""
    replicates: bool = False
    """Also publish each cell's replicate estimates, from which anyone can get the exact error of a sum."""
    min_records: int | None = Field(None, ge=1)
    """Withhold a cell that rests on fewer records than this, and others that would give it away. The default is
    `report.min_records`, and 1 withholds nothing."""

    @field_validator("measure", mode="before")
    @classmethod
    def _counts_are_the_default(cls, measure: Any) -> Any:
        return None if measure == "count" else measure

    @field_validator("places")
    @classmethod
    def _each_level_once(cls, places: list[str]) -> list[str]:
        places = [name.lower() if name.lower() in LEVELS else name for name in places]
        if len(set(map(str.upper, places))) < len(places):
            raise ValueError("a level is listed twice. Remove one")
        return places

    @property
    def estimate(self) -> Measure:
        """What each cell estimates."""
        return self.measure or _COUNTS

    @property
    def kind(self) -> str:
        """`count`, or the key that names its measure."""
        return self.measure.kind if self.measure else "count"

    @property
    def conditions(self) -> list[str]:
        """What a record must meet to be in the table, besides having an item on every line."""
        return list(filter(None, [self.universe, self.estimate.where]))

    def limits(self, report: Report) -> Report:
        """What is withheld of it: the report's limits, with its own `min_records` if it has one."""
        return report.model_copy(update={"min_records": self.min_records}) if self.min_records else report

    @property
    def place_columns(self) -> list[str]:
        """The levels that are columns of their own."""
        return [name for name in self.places if name not in LEVELS]

    def uses(self) -> Uses:
        """The columns that the table reads besides those of its characteristics, and how."""
        yield from ((name, Use.CODE) for name in self.place_columns)
        yield from expression.uses(self.universe or "1")
        yield from self.estimate.uses()

    def faults(self, name: str, characteristics: Mapping[str, Characteristic]) -> Iterator[Fault]:
        """What is wrong with its name and its lines."""
        if not _NAME.fullmatch(name):
            yield (), "a table's name is also a file's. Use up to 60 letters, digits, hyphens and underscores"
        for position, line in enumerate(self.lines):
            if line not in characteristics:
                hint = did_you_mean(line, characteristics)
                advice = f"Define it under `characteristics`, such as `{line.lower()}: {{variable: {line.upper()}}}`"
                yield ("lines", position), f"{line} is not one of the sample's characteristics.{hint} {advice}"
            elif line in self.lines[:position]:
                yield ("lines", position), f"{line} is listed twice. Remove one"
        known = [characteristics[line] for line in self.lines if line in characteristics]
        if (
            lines := count_lines(
                len(characteristic.items) or len(characteristic.breaks or ()) + 1 for characteristic in known
            )
        ) > MAX_LINES:
            yield ("lines",), too_many_lines(lines)
        for position, column in enumerate(self.across_states):
            if column.upper() not in map(str.upper, self.place_columns):
                yield ("across_states", position), f"{column} is not a column under `places`. Add it there"


def count_lines(items: Iterable[int]) -> int:
    """The lines of a table whose characteristics have so many items, with its total and subtotals."""
    return sum(accumulate(items, mul, initial=1))


def too_many_lines(lines: int) -> str:
    """Why a table is refused."""
    return (
        f"it would have {lines:,} lines, and the limit is {MAX_LINES:,}. "
        "Cross fewer characteristics, or give them fewer items"
    )


def refuse(faults: Iterable[Fault]) -> None:
    """Raise any faults, each at its own setting, so that a message can name that setting's line."""
    details = [
        InitErrorDetails(type="value_error", loc=keys, input=None, ctx={"error": ValueError(cause)})
        for keys, cause in faults
    ]
    if details:
        raise ValidationError.from_exception_data("tables", details)
