"""A characteristic's figures in one state: a cell for each item and area."""

from dataclasses import dataclass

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
        with np.errstate(invalid="ignore", divide="ignore"):
            factor = self.se / srs_se
        factor[srs_se == 0] = np.nan
        return srs_se, factor

    def statuses(self, areas: Areas) -> Integers:
        """Positions in `STATUSES`. Where several apply, the last one does."""
        status = (self.se == 0).astype(np.int32)
        status[(self.records == areas.records) | (self.estimate >= areas.size)] = 2
        status[self.records == 0] = 3
        status[np.isnan(self.se)] = 4
        return status
