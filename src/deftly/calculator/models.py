"""The kinds of published figure from which a standard error can be worked out."""

import math
from dataclasses import dataclass, replace

from deftly.calculator.answer import Step, figure
from deftly.calculator.place import Place
from deftly.calculator.refined_cell import RefinedCell
from deftly.errors import InputError, require
from deftly.numerics.formulas import FLOOR_PERCENT, FLOOR_RECORDS, floored_total, srs_standard_error

_NOT_REFINED = "Refined factors are for totals and percentages. Use the design factor for this."


@dataclass(frozen=True)
class DesignFactor:
    """A design factor, and the sampling rate of the simple random sample that it is relative to."""

    factor: float
    rate: float
    notes: tuple[str, ...] = ()
    sampled: float | None = None
    """The area's own sampling rate, where it is not `rate`. It turns a number of records into a weighted base."""
    percent_factor: float | None = None
    """The factor for a percentage or a mean, where the characteristic's universe calls for a larger one."""
    place: Place | None = None

    def __post_init__(self) -> None:
        require(self.factor >= 0, f"The factor is {self.factor:g}, but it cannot be negative.")
        require(0 < self.rate < 1, f"The rate is {self.rate:g}, but it must lie between 0 and 1, such as 0.1 or 1/6.")

    def within_universe(self, notes: list[str]) -> "DesignFactor":
        """The model for a percentage or a mean."""
        if self.percent_factor is None or self.percent_factor == self.factor:
            return self
        notes.append(f"Within the characteristic's own universe the factor is {figure(self.percent_factor)}.")
        return replace(self, factor=self.percent_factor, percent_factor=None)

    def adjust(self, unadjusted: Step, share: float | None) -> list[Step]:
        """From the standard error under simple random sampling to the design's."""
        formula = f"{figure(self.factor)} * {figure(unadjusted.value)}"
        return [unadjusted, Step("Standard error", formula, self.factor * unadjusted.value)]


@dataclass(frozen=True)
class RefinedFactor:
    """An item's factor with its characteristic's corrections, from results of format 1. `rate` is the area's own."""

    factor: float
    rate: float
    multiplier: float
    rate_exponent: float
    share_exponent: float
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(0 < self.rate < 1, f"The percent in sample is {100 * self.rate:g}, but it must lie between 0 and 100.")

    def adjust(self, unadjusted: Step, share: float | None) -> list[Step]:
        """From the standard error under simple random sampling to the design's."""
        require(share is not None, _NOT_REFINED)
        assert share is not None
        spread, extra = 4 * share * (1 - share), self.rate_exponent - 0.5
        factor = self.factor * self.multiplier * (1 / self.rate - 1) ** extra * spread**self.share_exponent
        formula = (
            f"{figure(self.factor)} * {figure(self.multiplier)} * {figure(1 / self.rate - 1)} ** {extra:.3f}"
            f" * {figure(spread)} ** {self.share_exponent:.3f}"
        )
        return [Step("Refined factor", formula, factor), *DesignFactor(factor, self.rate).adjust(unadjusted, share)]


@dataclass(frozen=True)
class Parameters:
    """The a and b of a generalized variance function, and a multiplier for both, such as the nonmetropolitan 1.5.

    Only a total needs `a`; without it, a total takes a = −b/N.
    """

    a: float | None
    b: float
    multiplier: float = 1.0
    notes: tuple[str, ...] = ()
    largest: float = math.inf
    """The largest total that `a` and `b` were fitted to."""
    constrained_b: float | None = None
    """The b of a fit with a = −b/N. A free fit's b can mean little without its a, so where this one is
    known, it serves for larger totals and for everything that is not a total."""
    place: Place | None = None
    percent_b: float | None = None
    """The b for a percentage or a mean, where the characteristic's universe calls for a larger one."""

    def __post_init__(self) -> None:
        require(self.multiplier > 0, f"The multiplier is {self.multiplier:g}, but it must be above 0.")

    def times(self, multiplier: float) -> "Parameters":
        """The parameters, with this multiplier."""
        place = self.place
        if place:
            within = place.within.times(multiplier) if isinstance(place.within, Parameters) else None
            place = replace(place, size_cv=place.size_cv * math.sqrt(max(multiplier, 0)), within=within)
        return replace(self, multiplier=multiplier, place=place)

    def root(self, formula: str, variance: float) -> list[Step]:
        """The step from a variance to its standard error."""
        variance *= self.multiplier
        require(
            variance >= 0,
            f"These parameters give a negative variance ({variance:,.6g}), so there is no standard error. "
            "The estimate is outside the range that they were fitted to: use a design factor or a direct estimate.",
        )
        inside = formula if self.multiplier == 1 else f"{figure(self.multiplier)} * ({formula})"
        return [Step("Standard error", f"sqrt({inside})", math.sqrt(variance))]


Model = DesignFactor | RefinedFactor | RefinedCell | Parameters


def total_steps(model: Model, total: float, size: float | None, notes: list[str]) -> list[Step]:
    """The standard error of a total in an area of `size`, with that of the size where the weights leave it free."""
    place = getattr(model, "place", None)
    steps = _steps_at_a_fixed_size(model, total, size, notes)
    if place is None or not place.size_cv or not total:
        return steps
    cv = place.size_cv * (math.sqrt(place.size / size) if place.is_typical and size else 1)
    se = math.hypot(steps[-1].value, cv * total)
    if se < 1.0005 * steps[-1].value:  # it would not show in the working
        return [*steps[:-1], replace(steps[-1], value=se)]
    formula = f"sqrt({figure(steps[-1].value)} ** 2 + ({figure(cv, digits=3)} * {figure(total)}) ** 2)"
    return [
        *steps[:-1],
        replace(steps[-1], label="Standard error at a fixed size"),
        Step("Standard error", formula, se),
    ]


def _steps_at_a_fixed_size(model: Model, total: float, size: float | None, notes: list[str]) -> list[Step]:
    if isinstance(model, Parameters) and model.a is not None and total <= model.largest:
        formula = f"{figure(model.a)} * {figure(total)} ** 2 + {figure(model.b)} * {figure(total)}"
        return model.root(formula, model.a * float(total) ** 2 + model.b * total)
    if isinstance(model, Parameters) and model.place and size is None:
        notes.append("The area's size is not given, so a is taken as 0, which overstates the error of a large total.")
        return model.root(f"{figure(model.b)} * {figure(total)}", model.b * total)
    require(size is not None, "A total needs the size of its area. Give `size`.")
    assert size is not None
    if isinstance(model, Parameters):
        b, y, n = model.constrained_b or model.b, figure(total), figure(size)
        return model.root(f"{figure(b)} * {y} * (1 - {y} / {n})", b * total * (1 - total / size))
    used = float(floored_total(total, size, model.rate))
    if used != total:
        floor = figure(min(used, size - used), True)
        notes.append(f"The total is within {floor} of 0 or of the area's size, so {figure(used, True)} is used.")
    spread = f"{figure(used)} * (1 - {figure(used)} / {figure(size)})"
    if isinstance(model, RefinedCell):
        return model.steps(spread, used * (1 - used / size), False, min(used, size - used), notes)
    formula = f"sqrt({figure(1 / model.rate - 1)} * {spread})"
    unadjusted = Step("Unadjusted standard error", formula, float(srs_standard_error(used, size, model.rate)))
    return model.adjust(unadjusted, used / size)


def percentage_steps(model: Model, percent: float, base: float, notes: list[str]) -> list[Step]:
    """The standard error of a percentage, in points."""
    if isinstance(model, RefinedCell):
        model = model.for_base(percent * base / 100, base, notes)
        count = float(floored_total(percent * base / 100, base, model.rate))
        used = percent if count == percent * base / 100 else 100 * count / base
        if used != percent:
            notes.append(f"The percentage is within {FLOOR_RECORDS} records of 0 or 100, so {figure(used)} is used.")
        spread = f"{figure(used)} * (100 - {figure(used)}) / {figure(base)}"
        return model.steps(spread, used * (100 - used) / base, True, min(count, base - count), notes)
    used = min(max(percent, FLOOR_PERCENT), 100 - FLOOR_PERCENT)
    if isinstance(model, Parameters) and 0 < percent < 100:
        used = percent
    if used != percent:
        notes.append(f"The percentage is below 2 or above 98, so {used:g} is used.")
    return spread_steps(model, f"{figure(used)} * (100 - {figure(used)})", used * (100 - used), base, used / 100, notes)


def spread_steps(
    model: Model, formula: str, variance: float, base: float, share: float | None, notes: list[str]
) -> list[Step]:
    """The standard error of the mean, over a weighted `base`, of a variable with this population variance."""
    if isinstance(model, Parameters):
        b = model.percent_b or model.constrained_b or model.b
        if model.percent_b:
            notes.append(f"Within the characteristic's own universe b is {figure(b)}.")
        return model.root(f"{figure(b)} / {figure(base)} * {formula}", b / base * variance)
    if isinstance(model, RefinedCell):
        raise InputError(_NOT_REFINED)
    if isinstance(model, DesignFactor):
        model = model.within_universe(notes)
    unadjusted = f"sqrt({figure(1 / model.rate - 1)} / {figure(base)} * {formula})"
    value = math.sqrt((1 / model.rate - 1) / base * variance)
    return model.adjust(Step("Unadjusted standard error", unadjusted, value), share)
