"""How area estimates become generalized tables."""

from pydantic import Field

from deftly.config.base import Ascending, Rate, Section


class Generalize(Section):
    """Averaging, modelling and validation across areas."""

    reference_rate: Rate = 1 / 6
    """The sampling rate of the simple random sample that design factors are relative to."""
    bands: Ascending = Field(default_factory=lambda: [15.0, 30.0, 45.0])
    """Edges of the percent-in-sample bands, each the lower edge of its band. `[]` is a single band."""
