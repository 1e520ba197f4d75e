"""A calculator's answer, and the working that leads to it."""

import math
import re
from dataclasses import dataclass
from statistics import NormalDist

from deftly.errors import require


@dataclass(frozen=True)
class Step:
    """One line of working. `formula` is arithmetic in Python's syntax, with its numbers rounded for print."""

    label: str
    formula: str
    value: float


@dataclass(frozen=True)
class Answer:
    """An estimate with its standard error and interval. Nothing in it is rounded but the steps' formulas."""

    estimate: float
    se: float
    lower: float
    upper: float
    level: float
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    significant: bool | None = None
    """For a difference, whether its interval leaves out 0."""

    def __str__(self) -> str:
        lines = [f"{step.label}: {_readable(step.formula)} = {figure(step.value, grouped=True)}" for step in self.steps]
        shown = [figure(value, grouped=True) for value in (self.estimate, self.se, self.lower, self.upper)]
        summary = "Estimate {}, standard error {}, {level:g}-percent interval {} to {}"
        return "\n".join([*self.notes, *lines, summary.format(*shown, level=100 * self.level)])


def answer(
    estimate: float,
    steps: list[Step],
    notes: list[str],
    level: float,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> Answer:
    """The answer whose standard error is the last step's value, with an interval cut at natural limits."""
    require(0 < level < 1, f"The level is {level:g}, but it must lie between 0 and 1, such as 0.9.")
    se, z = steps[-1].value, critical_value(level)
    require(math.isfinite(estimate) and math.isfinite(se), "Every figure must be a finite number. Check them.")
    lower, upper = max(estimate - z * se, limits[0]), min(estimate + z * se, limits[1])
    if lower > estimate - z * se or upper < estimate + z * se:
        notes = [*notes, "The interval is cut at the estimate's natural limit."]
    margin = Step("Margin of error", f"{z:.3f} * {figure(se)}", z * se)
    return Answer(estimate, se, lower, upper, level, (*steps, margin), tuple(notes))


def critical_value(level: float) -> float:
    """z for a two-sided interval: 1.645 at 90 percent."""
    return NormalDist().inv_cdf((1 + level) / 2)


def figure(value: float, grouped: bool = False, digits: int = 4) -> str:
    """A number for print: `digits` significant ones, but never fewer than its whole part has."""
    if not math.isfinite(value) or value == 0:
        return f"{value + 0:g}"
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:{',' if grouped else ''}.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def _readable(formula: str) -> str:
    grouped = re.sub(r"(?<![\d.])\d{4,}", lambda match: f"{int(match[0]):,}", formula)
    return grouped.replace(" ** ", "^").replace("*", "×").replace("sqrt", "√")
