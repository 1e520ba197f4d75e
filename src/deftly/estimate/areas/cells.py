"""A characteristic's figures in one state: a cell for each item and area."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.assign.areas import Areas
from deftly.formulas import srs_standard_error

STATUSES = ["ok", "controlled", "unanimous", "zero", "no_variance"]


@dataclass(frozen=True)
class Cells:
    """Matrices have a row for each item and a column for each area."""

    items: list[str]
    """The item codes, spelled as in this state's data."""
    records: Integers
    estimate: Floats
    se: Floats
    """NaN where the area has no variance."""

    def design_factors(self, size: Floats, rate: float) -> tuple[Floats, Floats]:
        """The reference standard error SRS, and the factor SE / SRS, which is NaN unless 0 < Y < N."""
        srs_se = srs_standard_error(self.estimate, size, rate)
        with np.errstate(invalid="ignore"):
            return srs_se, self.se * (srs_se > 0) / srs_se  # 0 / 0 is NaN

    def statuses(self, areas: Areas) -> Integers:
        """Positions in `STATUSES`. Where several apply, the last one does."""
        conditions = (
            self.se == 0,
            (self.records == areas.records) | (self.estimate >= areas.size),
            self.records == 0,
            np.isnan(self.se),
        )
        return reduce(np.maximum, (holds.view(np.int8) * np.int8(n) for n, holds in enumerate(conditions, 1)))
