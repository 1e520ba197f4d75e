"""The refined model of one cell, with its working. The formula is that of `generalize.refined`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from deftly.calculator.answer import Step, figure
from deftly.calculator.place import Place
from deftly.generalize.refined.cell_variance import ItemNumbers, design_effect, factor_in_place, main_effects, variances

CONTROLLED_RECORDS = 30
"""A count of fewer records than this is not taken to be controlled in an area: weighting merges thin items."""
PART_OF_A_STATE = 0.5
"""A figure whose size or base is below this share of the state's is for a part of it."""


@dataclass(frozen=True)
class Item:
    """One item's numbers. Each pair is for a typical area and for the whole state."""

    name: str
    share: float
    sharing: float
    weight: float
    factors: tuple[float, float]
    percent_factors: tuple[float, float]
    is_borrowed: bool = False
    """Whether it had too few records to be tried."""


@dataclass(frozen=True)
class RefinedCell:
    """A cell of one to three items in a place. The first item is what a percentage counts."""

    items: tuple[Item, ...]
    unit_variance: float
    """b."""
    control: float
    """t."""
    clustering: float
    """m."""
    rate: float
    """The place's sampling rate."""
    place: Place
    notes: tuple[str, ...] = ()

    def for_base(self, count: float, base: float, notes: list[str]) -> "RefinedCell":
        """The model for a percentage. A state's controls do not hold in a base that has only some of its item."""
        item, part = self.items[0], PART_OF_A_STATE * self.place.size
        is_part = self.place.within and len(self.items) == 1 and base < part and count < part * item.share
        if not is_part or item.percent_factors[0] <= item.percent_factors[1]:
            return self
        notes.append("The base is only a part of the state, so the factor is that of its areas.")
        return replace(self, control=0)

    def steps(self, formula: str, spread: float, is_percent: bool, count: float, notes: list[str]) -> list[Step]:
        """To the standard error, from Y (1 − Y/N) or p (100 − p) / B. `count` is the cell or the rest, if less."""
        steps, factors = self._factors(is_percent)
        if len(self.items) > 1:
            steps += self._crossed(factors, is_percent)
            effect, shown = steps[-1].value, figure(steps[-1].value)
        else:
            factor = self._alone(factors[0], count, notes)
            effect, shown = factor**2, f"{figure(factor)} ** 2"
        b = self.unit_variance
        return [
            *steps,
            Step("Standard error", f"sqrt({shown} * {figure(b)} * {formula})", math.sqrt(effect * b * spread)),
        ]

    def _factors(self, is_percent: bool) -> tuple[list[Step], list[float]]:
        """Each item's F in this place. A base's items do not need theirs."""
        steps, factors = [], []
        for position, item in enumerate(self.items):
            in_areas, in_state = item.percent_factors if is_percent else item.factors
            factors.append(float(factor_in_place(np.array(in_areas), np.array(in_state), self.control)))
            if self.control not in (0, 1) and in_areas != in_state and not (is_percent and position):
                sign, gap = "+-"[self.control < 0], f"({figure(in_state)} - {figure(in_areas)})"
                formula = f"{figure(in_areas)} {sign} {figure(abs(self.control), digits=3)} * {gap}"
                steps.append(Step(f"Factor of {item.name}", formula, factors[-1]))
        return steps, factors

    def _alone(self, factor: float, count: float, notes: list[str]) -> float:
        weight = self.items[0].weight
        if factor < 0.2 * weight and self.control < 1 and count * self.rate < CONTROLLED_RECORDS:
            notes.append(
                "The weights control this item, but perhaps not so small a count of it. No control is assumed."
            )
            return weight
        if not factor:
            notes.append("The weights control this item, so it has no sampling error of its own.")
        return factor

    def _crossed(self, factors: list[float], is_percent: bool) -> list[Step]:
        share, weight, sharing = np.array([(item.share, item.weight, item.sharing) for item in self.items]).T
        numbers, parts = ItemNumbers(share, weight, sharing, np.array(factors)), main_effects(share, is_percent)
        of_items, interaction = map(float, variances(numbers, parts, self.clustering))
        if is_percent:
            steps = [Step(f"Part of {self.items[0].name}", _product(share[1:]), parts[0])] * (len(share) > 2)
        else:
            cell = figure(share.prod())
            steps = [Step("Share of the cell", _product(share), share.prod())] + [
                Step(f"Part of {item.name}", f"{cell} * (1 / {figure(item.share)} - 1) / (1 - {cell})", part)
                for item, part in zip(self.items, parts.tolist(), strict=True)
            ]
        counted = range(1 if is_percent else len(share))
        terms = [
            f"{figure(parts[i], digits=3)} * ({_product([factors[i]])} / {_product([weight[i]])}) ** 2" for i in counted
        ]
        rest = " - ".join(["1", *(figure(parts[i], digits=3) for i in counted)])
        return [
            *(Step(step.label, step.formula, float(step.value)) for step in steps),
            Step("The items' own variance", " + ".join(terms), of_items),
            Step("Variance of the crossing", f"({rest}) * (1 + {_product([self.clustering, *sharing])})", interaction),
            Step(
                "Design effect",
                f"({_product(weight, 4)}) ** 2 * ({figure(of_items)} + {figure(interaction)})",
                float(design_effect(numbers, parts, self.clustering)),
            ),
        ]


def _product(values: Iterable[float], digits: int = 3) -> str:
    return " * ".join(figure(value, digits=digits) for value in values)
