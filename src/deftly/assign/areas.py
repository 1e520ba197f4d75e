"""The weighting areas of one state, and their sizes."""

from dataclasses import dataclass

from deftly.arrays import Floats, Integers


@dataclass(frozen=True)
class Areas:
    """An entry for each area, in order of code. Only records with a non-zero weight count."""

    codes: list[str]
    records: Integers
    """n."""
    units: Integers
    groups: Integers
    """k; 0 for a design that has no groups."""
    weight: Floats
    """W, the sum of the weights."""
    squared_weight: Floats
    """The sum of the squared weights."""
    size: Floats
    """N: the census count, or else W."""

    @property
    def percent_in_sample(self) -> Floats:
        """100 n / N, which sets an area's band."""
        return 100 * self.records / self.size
