"""A sample: one kind of record, with its design, characteristics and estimates."""

from typing import Self

from pydantic import Field, model_validator

from deftly.codes import ALL
from deftly.config.base import Column, InputPath, Section, Use, Uses
from deftly.config.characteristic import Characteristic
from deftly.config.design import Design
from deftly.config.estimates import Estimate
from deftly.config.source import Source


class Counts(Section):
    """A table with a row for each weighting area, giving its census count N."""

    file: InputPath
    """The table. It names states and areas in columns called as in the sample, or `state` and `area`."""
    count: Column = "count"
    """The column that holds the count."""


class Sample(Source):
    """One kind of record, such as persons or housing units."""

    label: str | None = None
    """What the records are, in the plural, as reports should call them. The default is the key."""
    weight: Column
    """The full-sample weight. A record with weight 0 is in no estimate."""
    state: Column | None = None
    """A report is made for each value of this column."""
    area: Column | None = None
    """The weighting area, nested in the state."""
    unit: Column | None = None
    """Records that were sampled together, such as a household, nested in the state."""
    counts: Counts | None = None
    """Census counts of the areas. Without them, an area's size is the sum of its weights."""
    design: Design = Field(default_factory=Design)
    """How variances are estimated."""
    characteristics: dict[str, Characteristic] = Field(default_factory=dict)
    """The rows of the design factor table, by name."""
    estimates: dict[str, Estimate] = Field(default_factory=dict)
    """Direct estimates, by name."""
    allocation_flags: dict[str, Column] = Field(default_factory=dict)
    """For each label, a column that is not 0 where the value was imputed. Reports give the rates."""

    @model_validator(mode="after")
    def _no_reserved_name(self) -> Self:
        if ALL in self.characteristics:
            raise ValueError(f"`{ALL}` stands for every characteristic together. Choose another name")
        return self

    def design_uses(self) -> Uses:
        """The columns that place a record in the design."""
        yield self.weight, Use.NUMBER
        yield from ((name, Use.CODE) for name in (self.state, self.area, self.unit) if name)
        yield from self.design.uses()

    def uses(self) -> Uses:
        """Every column that is read after ingest, and how."""
        yield from self.design_uses()
        for part in (*self.characteristics.values(), *self.estimates.values()):
            yield from part.uses()
        yield from ((name, Use.NUMBER) for name in self.allocation_flags.values())


def columns_of(uses: Uses) -> dict[str, Use]:
    """Each column once, in upper case and in order of name, with all the ways in which it is used."""
    columns: dict[str, Use] = {}
    for name, use in uses:
        columns[name.upper()] = columns.get(name.upper(), Use(0)) | use
    return dict(sorted(columns.items()))
