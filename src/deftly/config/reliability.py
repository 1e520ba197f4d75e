"""Reliability rules: ordered conditions that say whether a figure is fit to print."""

from functools import cache
from typing import Any, Literal, Self

import yaml
from pydantic import Field, field_validator, model_validator

from deftly.bundle import RESOURCES
from deftly.errors import did_you_mean
from deftly.estimation.quantity import Quantity
from deftly.estimation.statistic import Statistic
from deftly.estimation.statistics import STATISTICS
from deftly.schema import expression
from deftly.schema.section import Section, Use

Preset = Literal["nchs", "statcan"]
NUMBERS = ("estimate", "se", "cv", "records", "contributing", "df", "effective_records", "deff", "width")
WORDS = ("kind", "status", "level", "state")
"""With `NUMBERS`, what a condition may ask of a figure."""
KINDS = ["count", "proportion", "total", "mean", "difference", "change"] + [
    statistic.quantity.kind if isinstance(statistic.quantity, Quantity) else key
    for key, statistic in STATISTICS.items()
    if isinstance(statistic.quantity, Quantity) or statistic.quantity is Statistic.quantity
]


class Condition(Section):
    """One step of a rule."""

    when: str  # not an `Expression`, whose names would be looked for among the data's columns
    """A condition on the figure's `estimate`, `se`, `cv`, `records`, `contributing`, `df`, `effective_records`,
    `deff`, `width`, `kind`, `status`, `level` or `state`. A percentage is taken as a proportion, from 0 to 1."""
    verdict: Literal["show", "caution", "suppress"]
    """What becomes of a figure for which this is the first condition to hold."""
    reason: str = ""
    """Why, in words for the reader. The default is the condition itself."""

    @field_validator("when")
    @classmethod
    def _asks_what_is_known(cls, when: str) -> str:
        known = NUMBERS + WORDS
        for name, use in expression.uses(when):
            if name.lower() not in known:
                raise ValueError(f"a figure has no {name}.{did_you_mean(name, known)} Use {', '.join(known)}")
            if name.lower() in NUMBERS and Use.CODE in use:
                raise ValueError(f"{name} is a number. Compare it with one that has no quotes, as in cv > 0.3")
            if name.lower() in WORDS and Use.NUMBER in use:
                raise ValueError(f"{name} is a word. Match it with quoted text, as in kind == 'count' or state == '06'")
        for name, code in expression.quoted_codes(when):
            if name.lower() == "kind" and code.lower() not in KINDS:
                raise ValueError(f"no figure has the kind {code}. Use one of {', '.join(dict.fromkeys(KINDS))}")
        if not expression.is_condition(when):
            raise ValueError(f"{when} is not a condition. Compare it, as in cv > 0.3")
        return when


class Reliability(Section):
    """A rule. Write the name of a preset, or a list of conditions, or these keys to add conditions to a preset."""

    preset: Preset | None = None
    """`nchs` for the National Center for Health Statistics' standards, with its own 95-percent intervals for counts
    and proportions, or `statcan` for Statistics Canada's."""
    conditions: list[Condition] = Field(default_factory=list, max_length=100)
    """The office's own, in order. They come before any preset's. A figure that meets none is shown."""
    description: str = ""
    """What readers are told of the rule. It follows any preset's description."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, settings: Any) -> Any:
        if isinstance(settings, str):
            return {"preset": settings}
        return {"conditions": settings} if isinstance(settings, list) else settings

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.preset or self.conditions):
            raise ValueError("name a `preset`, nchs or statcan, or list `conditions`")
        return self

    @property
    def in_order(self) -> list[Condition]:
        """Every condition: the office's own, and then the preset's."""
        return [*self.conditions, *(_preset(self.preset).conditions if self.preset else ())]

    @property
    def in_words(self) -> str:
        """The rule as readers are told of it."""
        addition = self.description or ("The publisher's own conditions apply." if self.conditions else "")
        return " ".join(filter(None, [self.preset and _preset(self.preset).description, addition]))


@cache
def _preset(name: str) -> Reliability:
    return Reliability.model_validate(yaml.safe_load((RESOURCES / "reliability" / f"{name}.yaml").read_text("utf-8")))
