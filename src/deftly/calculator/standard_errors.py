"""Standard errors of totals, percentages, means and medians, from a published model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, zip_longest

from deftly.calculator.answer import Answer, Step, answer, figure
from deftly.calculator.models import DesignFactor, Model, Parameters, percentage_steps, spread_steps, total_steps
from deftly.calculator.refined_cell import PART_OF_A_STATE
from deftly.errors import require


def total(estimate: float, *, size: float | None = None, model: Model, level: float = 0.9) -> Answer:
    """A weighted count in an area that holds `size` persons or housing units.

    A model from a run's results knows the size of its own state or area.
    """
    require(size is None or size > 0, "The size must be above 0.")
    if (place := getattr(model, "place", None)) and not place.is_typical:
        size = size or max(place.size, estimate * (estimate < 1.25 * place.size))  # the weights may pass a census count
        if place.within and size < PART_OF_A_STATE * place.size:
            model = place.within
    limit = math.inf if size is None else size
    require(0 <= estimate <= limit, f"The total is {estimate:,g}, but it must lie between 0 and the area's size.")
    notes = list(model.notes)
    steps = total_steps(model, estimate, size, notes)
    if steps[-1].value == 0 and isinstance(model, Parameters):
        notes.append("The formula gives 0 here, but the estimate is not exact. A design factor has a floor for this.")
    return answer(estimate, steps, notes, level, (0, limit))


def percentage(
    percent: float, *, base: float | None = None, records: float | None = None, model: Model, level: float = 0.9
) -> Answer:
    """A percentage, from 0 to 100, of a weighted `base` or of so many sample `records`."""
    require(0 <= percent <= 100, f"The percentage is {percent:g}, but it must lie between 0 and 100.")
    notes = list(model.notes)
    return answer(percent, percentage_steps(model, percent, _base(base, records, model), notes), notes, level, (0, 100))


def mean(
    estimate: float,
    *,
    variance: float,
    base: float | None = None,
    records: float | None = None,
    model: Model,
    factor_inside: bool = False,
    level: float = 0.9,
) -> Answer:
    """The mean of a variable whose population variance is s².

    The factor multiplies the standard error, as for totals. `factor_inside` puts it under the root, as
    equation 7 of the 2010 PUMS documentation prints it.
    """
    require(variance >= 0, f"The variance is {variance:g}, but it cannot be negative.")
    notes = list(model.notes)
    if factor_inside:
        require(isinstance(model, DesignFactor), "Only a design factor can be put inside the root.")
        assert isinstance(model, DesignFactor)
        model = model.within_universe(notes)
        notes.append(f"The factor {figure(model.factor)} is inside the root, so its square root is the multiplier.")
        model = replace(model, factor=math.sqrt(model.factor), percent_factor=None)
    return answer(
        estimate,
        spread_steps(model, figure(variance), variance, _base(base, records, model), None, notes),
        notes,
        level,
    )


def grouped_mean(
    counts: Sequence[float],
    bounds: Sequence[float],
    *,
    upper_bounds: Sequence[float] | None = None,
    records: float | None = None,
    model: Model,
    factor_inside: bool = False,
    level: float = 0.9,
) -> Answer:
    """A mean from weighted counts in classes, each class being taken at its midpoint.

    `bounds` are the classes' lower bounds. A class ends at its entry in `upper_bounds`, or else where the
    next begins. A last class with no upper bound is taken at 1.5 times its lower one.
    """
    counts, bounds = _classes(counts, bounds)
    uppers = list(map(float, bounds[1:] if upper_bounds is None else upper_bounds))
    require(
        all(low <= high for low, high in zip(bounds, uppers, strict=False)), "An upper bound is below its lower one."
    )
    require(len(counts) - len(uppers) in (0, 1), "Give an upper bound for every class, or for all but the last.")
    midpoints = class_midpoints(bounds[: len(counts)], uppers)
    base = math.fsum(counts)
    shares = [count / base for count in counts]
    average = math.fsum(p * m for p, m in zip(shares, midpoints, strict=True))
    variance = math.fsum(p * (m - average) ** 2 for p, m in zip(shares, midpoints, strict=True))
    steps = (
        Step("Mean", " + ".join(f"{p:.4f} * {figure(m)}" for p, m in zip(shares, midpoints, strict=True)), average),
        Step("Variance", f"{figure(variance + average**2, digits=6)} - {figure(average, digits=6)} ** 2", variance),
    )
    result = mean(
        average,
        variance=variance,
        base=None if records else base,
        records=records,
        model=model,
        factor_inside=factor_inside,
        level=level,
    )
    return replace(result, steps=steps + result.steps)


def grouped_median(counts: Sequence[float], bounds: Sequence[float], *, model: Model, level: float = 0.9) -> Answer:
    """A median from weighted counts in classes with these lower `bounds`, and the last one's upper bound if it has one.

    The cumulative distribution is interpolated at 50 percent less and plus the standard error of 50 percent,
    and the standard error is half the distance between the two values.
    """
    counts, bounds = _classes(counts, bounds)
    base, notes = math.fsum(counts), list(model.notes)
    steps = percentage_steps(model, 50, base, notes)
    error = steps[-1].value
    steps[-1] = replace(steps[-1], label="Standard error of 50 percent")
    cumulative = [0.0, *(100 * running / base for running in accumulate(counts))]
    middle, low, high = (_value_at(percent, cumulative, bounds) for percent in (50, 50 - error, 50 + error))
    half = Step(
        "Standard error",
        f"({figure(high.value, digits=5)} - {figure(low.value, digits=5)}) / 2",
        (high.value - low.value) / 2,
    )
    limits = (bounds[0], bounds[-1] if len(bounds) > len(counts) else math.inf)
    return answer(middle.value, [replace(middle, label="Median"), *steps, low, high, half], notes, level, limits)


def class_midpoints(lowers: Sequence[float], uppers: Sequence[float]) -> list[float]:
    """Halfway between each class's bounds; for an open last class, 1.5 times its lower bound."""
    return [1.5 * low if high is None else (low + high) / 2 for low, high in zip_longest(lowers, uppers)]


def _value_at(percent: float, cumulative: list[float], bounds: Sequence[float]) -> Step:
    require(0 < percent < 100, "The base is too small for a median's standard error: 50 percent is within one of 0.")
    upper = next(position for position, reached in enumerate(cumulative) if reached >= percent)
    require(
        upper < len(bounds), "The median, or its error, reaches into the last class. Give that class an upper bound."
    )
    low, high, below, above = bounds[upper - 1], bounds[upper], cumulative[upper - 1], cumulative[upper]
    formula = (
        f"{figure(low)} + ({figure(percent)} - {figure(below)}) / "
        f"({figure(above)} - {figure(below)}) * {figure(high - low)}"
    )
    return Step(
        f"Value at {figure(percent)} percent", formula, low + (percent - below) / (above - below) * (high - low)
    )


def _classes(counts: Sequence[float], bounds: Sequence[float]) -> tuple[list[float], list[float]]:
    """The counts and bounds as plain floats, checked."""
    counts, bounds = list(map(float, counts)), list(map(float, bounds))
    require(
        len(bounds) - len(counts) in (0, 1),
        f"There are {len(counts)} counts and {len(bounds)} bounds. Give a lower bound for each count.",
    )
    require(all(low < high for low, high in pairwise(bounds)), "The bounds must rise from first to last.")
    require(all(count >= 0 for count in counts) and sum(counts) > 0, "The counts must be 0 or more, and not all 0.")
    return counts, bounds


def _base(base: float | None, records: float | None, model: Model) -> float:
    """The weighted base. At the rate f, n records stand for n / f."""
    require((base is None) != (records is None), "Give either the weighted `base` or the number of sample `records`.")
    if records is not None:
        require(not isinstance(model, Parameters), "Parameters a and b need the weighted `base`.")
        assert not isinstance(model, Parameters)
        base = records / (getattr(model, "sampled", None) or model.rate)
    require(base is not None and base > 0, "The base must be above 0.")
    return base or 0
