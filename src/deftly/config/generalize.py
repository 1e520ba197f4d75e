"""How area estimates become generalized tables."""

from typing import Literal

from pydantic import Field

from deftly.schema.section import Ascending, Rate, Section


class Generalize(Section):
    """Averaging, modelling and validation across areas."""

    reference_rate: Rate = 1 / 6
    """The sampling rate of the simple random sample that design factors are relative to."""
    factors_from: Literal["shares", "totals"] = "shares"
    """Whether a factor rests on the error of an item's share of its area, or on that of its total, as in release
    1.0.0. Classic random groups always take the total."""
    bands: Ascending = Field(default_factory=lambda: [15.0, 30.0, 45.0])
    """Edges of the percent-in-sample bands, each the lower edge of its band. `[]` is a single band."""
    average: Literal["mean", "weighted", "pooled", "median"] = "mean"
    """How an item's factors are averaged over areas: plainly, by the item's total in each area, as
    √(Σ SE² / Σ SRS²), or by their median."""
    trim: float = Field(0, ge=0, lt=0.5)
    """The share of an item's areas that is dropped from each end before averaging."""
    empty_bands: Literal["empty", "borrow"] = "empty"
    """Whether a band with no areas in a state stays empty, or borrows the factor of all states together."""
    thin_areas: int = Field(3, ge=0)
    """A factor that rests on fewer areas than this has the status `thin`."""
    gvf_constrained: bool = False
    """Whether the published variance function has a = −b/N. The other fit is kept beside it."""
    min_records: int = Field(10, ge=1)
    """The fewest records in an area's item for it to be used in fitting and validating models."""
    disagreement: float = Field(1.5, gt=1)
    """A characteristic is flagged when its highest item factor is over this many times its lowest."""
