"""Characteristics: the rows of the design factor table, and the items that make up each."""

from typing import Self

from pydantic import Field, model_validator

from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Ascending, Column, OneOrMore, ReadsColumns, Use, Uses

MAX_ITEMS = 20_000


class Characteristic(ReadsColumns):
    """A set of items, given by a `variable` or by `items`."""

    label: str | None = None
    """Its name in reports. The default is the variable's label in the data, or else the key."""
    variable: OneOrMore[Column] = Field(default_factory=list)
    """A column with an item for each code. Several columns are crossed."""
    breaks: Ascending | None = Field(None, min_length=1, max_length=MAX_ITEMS)
    """Cut a numeric variable here: `[18, 65]` gives the items `<18`, `18-65` and `>=65`."""
    items: dict[str, Expression] = Field(default_factory=dict, max_length=MAX_ITEMS)
    """A condition for each named item. Conditions may overlap."""
    universe: Expression | None = None
    """Only records that meet this condition are in an item. The others stay in the area's size."""
    labels: dict[str, str] = Field(default_factory=dict)
    """Names of items in reports, by code. They replace labels that come with the data."""
    max_items: int | None = Field(None, ge=1, le=MAX_ITEMS)
    """Allow this many codes. Without it, over 1,000, or numbers that look like amounts, are taken for a
    continuous variable that lacks its `breaks`."""
    fixed_factor: float | None = Field(None, gt=0)
    """Publish this design factor. The computed one is kept beside it."""

    @model_validator(mode="after")
    def _one_source_of_items(self) -> Self:
        if bool(self.variable) == bool(self.items):
            raise ValueError("give either `variable` or `items`, and not both")
        if self.breaks and len(self.variable) != 1:
            raise ValueError("`breaks` cuts one `variable`. To cross it with another, use a `derived` column")
        return self

    def uses(self) -> Uses:
        """The columns that the characteristic reads, and how."""
        yield from ((name, Use.NUMBER if self.breaks else Use.CODE) for name in self.variable)
        for condition in filter(None, [*self.items.values(), self.universe]):
            yield from expression.uses(condition)
