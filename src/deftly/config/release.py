"""Dated releases, and the gates that a run must pass to be published."""

from typing import Literal, Self

from pydantic import Field, model_validator

from deftly.schema.section import OneOrMore, Section


class ControlTotal(Section):
    """A figure that the run must reproduce."""

    sample: str
    """The sample."""
    state: str | None = None
    """The state. The default is all states together."""
    characteristic: str | None = None
    """With `item`, the item whose total is checked. The default is the sum of weights."""
    item: str | None = None
    """The item's code."""
    total: float
    """The expected total."""
    tolerance: float = Field(0.001, ge=0)
    """How far off the total may be, as a share of it."""


class KeyFigures(Section):
    """Figures that must be fit to print, under their sample's `reliability` rule. Name an `estimate` or a `table`."""

    sample: str
    """The sample."""
    estimate: str | None = None
    """The name of one of its estimates."""
    table: str | None = None
    """The name of one of its tables."""
    states: OneOrMore[str] = Field(default_factory=list)
    """The states whose figures count, with `all` for the nation. The default is every one."""
    levels: OneOrMore[str] = Field(default_factory=list)
    """A table's levels of geography that count, such as `state`. The default is every one."""
    lines: OneOrMore[str] = Field(default_factory=list)
    """A table's lines that count, such as `poverty=poor;age=child`, or `total`. The default is every one."""
    worst: Literal["show", "caution"] = "caution"
    """The worst verdict that passes."""
    max_share: float = Field(0, ge=0, lt=1)
    """The share of the figures that may be worse than that."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.estimate is None) == (self.table is None):
            raise ValueError("give either `estimate` or `table`, and not both")
        if self.estimate and (self.levels or self.lines):
            raise ValueError("`levels` and `lines` belong to a `table`. Remove them")
        return self


class Gates(Section):
    """Checks that stop a run before it is published."""

    control_totals: list[ControlTotal] = Field(default_factory=list)
    """Totals that the run must reproduce."""
    min_factor: float | None = Field(None, ge=0)
    """No published design factor may be below this."""
    max_factor: float | None = Field(None, gt=0)
    """No published design factor may be above this."""
    max_change: float | None = Field(None, ge=0)
    """No design factor may vanish, or move by more than this share, since the last release."""
    reliable: list[KeyFigures] = Field(default_factory=list)
    """Key estimates and tables that must not be too weak."""
    cautions: bool = False
    """No caution may be raised that is not listed under `acknowledge`."""


class Release(Section):
    """What happens when a run is finished."""

    dated: bool = False
    """Keep a copy of each new publication in `releases/DATE`, and point `releases/latest` at it."""
    gates: Gates = Field(default_factory=Gates)
    """Checks that stop a run before it is published."""
