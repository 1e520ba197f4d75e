"""One state's estimates for every area and item: what the estimate stage hands to the generalize stage."""

from dataclasses import dataclass

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.assign.areas import Areas
from deftly.formulas import srs_standard_error


@dataclass(frozen=True)
class AreaEstimates:
    """Matrices have a row for each area and a column for each item.

    A characteristic's items are adjacent. Codes are spelled as in this state's data, so match them
    across states by `deftly.codes.canonical`.
    """

    sample: str
    state: str
    areas: Areas
    items: dict[str, list[str]]
    """The item codes of each characteristic, in the order of the columns."""
    records: Integers
    estimate: Floats
    """Y. It equals the area's `weight` exactly when every record is in the item."""
    se: Floats
    """NaN where the area has no variance."""

    def columns(self) -> dict[str, slice]:
        """The columns that each characteristic takes."""
        ends = np.cumsum([len(codes) for codes in self.items.values()]).tolist()
        return {name: slice(end - len(codes), end) for (name, codes), end in zip(self.items.items(), ends, strict=False)}


def design_factors(estimate: Floats, se: Floats, size: Floats, rate: float) -> tuple[Floats, Floats]:
    """The reference standard error SRS, and the factor SE / SRS, which is NaN unless 0 < Y < N."""
    srs_se = srs_standard_error(estimate, size, rate)
    return srs_se, np.divide(se, srs_se, out=np.full(srs_se.shape, np.nan), where=srs_se > 0)
