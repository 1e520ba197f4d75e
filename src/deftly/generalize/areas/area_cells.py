"""A characteristic's figures in one state: a cell for each item and area."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from deftly.config.design import Design
from deftly.data.records.items import Items
from deftly.design.assign.areas import Areas
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.formulas import srs_standard_error

STATUSES = ["ok", "no_variation", "controlled", "above_count", "unanimous", "zero", "no_variance"]


def rests_on_shares(design: Design, factors_from: str) -> bool:
    """Whether factors come from the errors of shares. Those of classic random groups never do."""
    return factors_from == "shares" and design.method != "random_groups"


@dataclass(frozen=True)
class AreaCells:
    """One characteristic's estimates, with a row for each item and a column for each area."""

    items: list[str]
    """The item codes, spelled as in this state's data."""
    records: Integers
    estimate: Floats
    se: Floats
    """NaN where the area has no variance."""
    factor_se: Floats
    """The error that the design factor rests on: N × SE(Y/W), or else the total's."""
    base: Floats
    """What an item is a share of in each area: W, or N where factors rest on totals."""
    state_se: Floats = field(default_factory=lambda: np.zeros(0))
    """For each item, the error of its total in the whole state."""
    state_factor_se: Floats = field(default_factory=lambda: np.zeros(0))
    members: Items | None = None
    """The records of each item, in the assignment's order; None for cells that were read from a file."""
    controls: bool = False
    """Whether the weights can fix a total."""

    def design_factors(self, size: Floats, rate: float) -> tuple[Floats, Floats]:
        """The reference standard error SRS, taken at N Y/W, and the factor, which is NaN unless 0 < Y < W."""
        srs_se = srs_standard_error(self.estimate / self.base * size, size, rate)
        with np.errstate(invalid="ignore"):
            return srs_se, self.factor_se * (srs_se > 0) / srs_se  # 0 / 0 is NaN

    def statuses(self, areas: Areas) -> Integers:
        """Positions in `STATUSES`; where several apply, the last."""
        conditions = {
            "controlled" if self.controls else "no_variation": self.se == 0,
            "above_count": self.estimate >= self.base,
            "unanimous": self.records == areas.records,
            "zero": self.records == 0,
            "no_variance": np.isnan(self.se),
        }
        return reduce(
            np.maximum, (holds.view(np.int8) * np.int8(STATUSES.index(name)) for name, holds in conditions.items())
        )
