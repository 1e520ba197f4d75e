"""Sums, differences and ratios of estimates whose standard errors are known."""

import math
from collections.abc import Sequence
from dataclasses import replace

from deftly.calculator.answer import Answer, Step, answer, figure
from deftly.errors import require

_UNCORRELATED = "The estimates are taken to be uncorrelated."


def interval(
    estimate: float, se: float, *, minimum: float = -math.inf, maximum: float = math.inf, level: float = 0.9
) -> Answer:
    """The interval of any estimate, cut at the natural limits that are given."""
    _check([se], 0)
    require(minimum <= estimate <= maximum, f"The estimate {estimate:g} is outside its own limits. Check them.")
    result = answer(estimate, [Step("Standard error", figure(se), se)], [], level, (minimum, maximum))
    return replace(result, steps=result.steps[1:])


def sum_of(estimates: Sequence[float], ses: Sequence[float], *, correlation: float = 0, level: float = 0.9) -> Answer:
    """The sum of estimates. A correlation can be given for two."""
    require(len(estimates) == len(ses) >= 2, "Give two or more estimates, and a standard error for each.")
    require(len(ses) == 2 or not correlation, "A correlation is between two estimates. Add them two at a time.")
    limits = (0 if min(estimates) >= 0 else -math.inf, math.inf)
    return answer(math.fsum(estimates), [_root(ses, correlation, "+")], _notes(correlation), level, limits)


def difference(x: float, y: float, se_x: float, se_y: float, *, correlation: float = 0, level: float = 0.9) -> Answer:
    """x − y, and whether it is significant: whether its interval leaves out 0."""
    result = answer(float(x) - float(y), [_root([se_x, se_y], correlation, "-")], _notes(correlation), level)
    significant = result.lower > 0 or result.upper < 0
    verdict = f"The difference is {'' if significant else 'not '}significant at the {100 * level:g}-percent level."
    return replace(result, significant=significant, notes=(*result.notes, verdict))


def ratio(x: float, y: float, se_x: float, se_y: float, *, correlation: float = 0, level: float = 0.9) -> Answer:
    """x / y, where x is not a part of y. For a part, use `percentage`."""
    require(y != 0, "The ratio's denominator is 0, so it has no value.")
    _check([se_x, se_y], correlation)
    value, se_x, se_y = x / y, float(se_x), float(se_y)
    variance = se_x**2 + (value * se_y) ** 2 - 2 * correlation * value * se_x * se_y
    cross = f" - 2 * {figure(correlation)} * {figure(value)} * {figure(se_x)} * {figure(se_y)}" if correlation else ""
    formula = f"sqrt({figure(se_x)} ** 2 + ({figure(value)} * {figure(se_y)}) ** 2{cross}) / {figure(abs(y))}"
    steps = [
        Step("Ratio", f"{figure(x)} / {figure(y)}", value),
        Step("Standard error", formula, math.sqrt(max(variance, 0)) / abs(y)),
    ]
    return answer(value, steps, _notes(correlation), level, (0 if x >= 0 and y > 0 else -math.inf, math.inf))


def _root(ses: Sequence[float], correlation: float, sign: str) -> Step:
    _check(ses := list(map(float, ses)), correlation)
    formula = " + ".join(f"{figure(se)} ** 2" for se in ses)
    if correlation:
        formula += f" {sign} 2 * {figure(correlation)} * {figure(ses[0])} * {figure(ses[1])}"
    variance = math.fsum(se**2 for se in ses) + (2 if sign == "+" else -2) * correlation * ses[0] * ses[1]
    return Step("Standard error", f"sqrt({formula})", math.sqrt(max(variance, 0)))


def _check(ses: Sequence[float], correlation: float) -> None:
    require(all(se >= 0 for se in ses), "A standard error cannot be negative.")
    require(-1 <= correlation <= 1, f"The correlation is {correlation:g}, but it must lie between -1 and 1.")


def _notes(correlation: float) -> list[str]:
    return [] if correlation else [_UNCORRELATED]
