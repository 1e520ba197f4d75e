"""Means and proportions, plain or standardized to a given population."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from deftly.errors import InputError
from deftly.estimation.measure import Limits, Measured
from deftly.estimation.quantity import PROPORTION, Quantity
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import OfTotals
from deftly.estimation.status import UNANIMOUS, UNSOUND, ZERO
from deftly.estimation.tally import Tally
from deftly.numerics.arrays import Floats
from deftly.numerics.cell_sums import Moments
from deftly.schema.expression import Expression, is_condition
from deftly.schema.section import Ascending, Column, Section
from deftly.words.codes import canonical, interval_codes, number_code


class Standard(Section):
    """A population to which a mean or proportion is standardized: each group's own figure counts by its share."""

    by: Column
    """The column that makes the groups, such as classes of age."""
    breaks: Ascending | None = Field(None, min_length=1)
    """Cut a numeric column here: `[18, 65]` gives the groups `<18`, `18-65` and `>=65`."""
    population: dict[str, Annotated[float, Field(gt=0)]] = Field(min_length=2, max_length=100)
    """Each group's count or share in the standard population, by its code."""

    @model_validator(mode="after")
    def _groups_can_be_found(self) -> Self:
        if not self.by.isidentifier():
            raise ValueError(f"`by` must be a name of letters, digits and underscores, and not {self.by}")
        if len(set(map(canonical, self.population))) < len(self.population):
            raise ValueError("`population` spells one group in two ways. Keep one")
        known = interval_codes(self.breaks) if self.breaks else self.population
        for code in self.population:
            if code not in known:
                raise ValueError(f"`breaks` makes the groups {', '.join(known)}, and not {code}")
        return self

    @property
    def shares(self) -> list[float]:
        """Each group's share of the population."""
        return [count / sum(self.population.values()) for count in self.population.values()]

    @property
    def conditions(self) -> list[str]:
        """The condition for a record to be in each group of `population`."""
        if not self.breaks:
            return [f"{self.by} == {code!r}" for code in self.population]
        edges = list(map(number_code, self.breaks))
        lows, highs = ["", *(f"{edge} <= " for edge in edges)], [*(f" < {edge}" for edge in edges), ""]
        each = (f"{low}{self.by}{high}" for low, high in zip(lows, highs, strict=True))
        return list(map(dict(zip(interval_codes(self.breaks), each, strict=True)).__getitem__, self.population))


@dataclass(frozen=True)
class Mean(OfTotals):
    """Σ w y / Σ w. That of a condition is written yes / (yes + no), so that it is exactly 1 when all say yes.

    Directly standardized, it is Σ p_g ȳ_g, where p_g is group g's share of the standard population and ȳ_g its mean.
    """

    key, name = "mean", "Mean"
    of: Expression
    """The weighted mean of an expression."""
    standardize: Standard | None = None
    """The population to which a mean or proportion is standardized."""

    @property
    def is_share(self) -> bool:
        """Whether it is the mean of a condition."""
        return is_condition(self.of)

    @property
    def quantity(self) -> Quantity:
        return PROPORTION if self.is_share else Quantity("mean")

    @property
    def variables(self) -> list[str]:
        return [self.of, *(self.standardize.conditions if self.standardize else [])]

    def columns(self, y: Floats, *groups: Floats) -> Sequence[Floats]:
        if self.is_share and not ((y == 0) | (y == 1)).all():
            raise InputError(f"A proportion needs a condition, such as {self.of} == 1, but {self.of} is not 0 or 1.")
        if self.standardize and not np.any(groups, axis=0).all():
            raise InputError(
                f"Some records have a {self.standardize.by} that is in none of the standard `population`'s groups "
                f"({', '.join(self.standardize.population)}). Add their group, or leave them out with `where`."
            )
        pair = [y, 1 - y if self.is_share else np.ones(len(y))]
        return [column * inside for inside in groups for column in pair] or pair

    def formula(self, *totals: Floats) -> Floats:
        means = [y / (y + x if self.is_share else x) for y, x in zip(totals[::2], totals[1::2], strict=True)]
        terms = (
            [p * mean for p, mean in zip(self.standardize.shares, means, strict=True)] if self.standardize else means
        )
        return sum(terms[1:], terms[0])

    def limits(self, moments: Moments) -> Limits:
        return (0, 1) if self.is_share else super().limits(moments)

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        measured = super().of_tally(tally, design)
        return self._by_groups(measured, tally.moments, self.standardize.shares) if self.standardize else measured

    def _by_groups(self, measured: Measured, moments: Moments, shares: Sequence[float]) -> Measured:
        """A standardized figure's records, dominance and status, which take in all its groups."""
        first, second = moments.nonzero[:, ::2], moments.nonzero[:, 1::2]
        sizes = moments.totals[:, 1::2] + self.is_share * moments.totals[:, ::2]
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = np.repeat(shares / sizes, 2, axis=1)  # what a unit of each total adds to the figure
            largest, whole = (
                (scale * part).reshape(len(scale), len(shares), 2) for part in (moments.largest, moments.absolute)
            )
            dominance = np.fmax.reduce(largest.max(axis=1) / whole.sum(axis=1), axis=1)
        counts = first.sum(axis=1), second.sum(axis=1)
        has_lone_record = (second + self.is_share * first == 1).any(axis=1)  # whose variation cannot be seen
        flag = np.select([counts[0] == 0, counts[1] == 0, has_lone_record], [ZERO, UNANIMOUS, UNSOUND])
        estimate = np.where((flag == UNANIMOUS) & ~np.isnan(measured.estimate), 1, measured.estimate)
        return replace(measured.resting_on(np.minimum(*counts), dominance), estimate=estimate, flag=flag)


@dataclass(frozen=True)
class Proportion(Mean):
    """The mean of a variable that is checked to be 0 or 1."""

    key, name, is_share = "proportion", "Percent", True
    of: Expression
    """The share, from 0 to 1, that meets a condition."""
