"""The file of a state's area estimates: a row group for each characteristic, item by item within it."""

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.data.records.arrow_arrays import from_texts
from deftly.data.storage.schemas import AREA_ESTIMATES, repeated, table_of
from deftly.design.assign.areas import Areas
from deftly.generalize.areas.area_cells import STATUSES, AreaCells

ESTIMATES_FILE = "area_estimates.parquet"


class CellTables:
    """Makes one state's rows of `tables/area_estimates`."""

    def __init__(self, sample: str, design: Design, areas: Areas, rate: float) -> None:
        self._sample, self._areas, self._rate = sample, areas, rate
        self._codes = from_texts([code for _, code in areas.places])

    def table(self, characteristic: str, cells: AreaCells) -> pa.Table:
        """One characteristic's rows."""
        items, count = cells.estimate.shape
        srs_se, factor = cells.design_factors(self._areas.size, self._rate)
        first = np.zeros(items * count, np.int32)
        columns = [
            repeated([self._sample], first),
            repeated([self._areas.places[0][0]], first),
            repeated(self._codes, np.tile(np.arange(count, dtype=np.int32), items)),
            repeated([characteristic], first),
            repeated(cells.items, np.repeat(np.arange(items, dtype=np.int32), count)),
            *(figure.ravel() for figure in (cells.records, cells.estimate, cells.se, srs_se, factor)),
            repeated(STATUSES, cells.statuses(self._areas).ravel()),
        ]
        return table_of(AREA_ESTIMATES, columns)
