"""Each item's count in each area, with the variances of the count and of its share, under any design."""

from typing import NamedTuple

import numpy as np

from deftly.data.records.columns import Coded
from deftly.estimation.domains import Domains
from deftly.estimation.measure import variances_of
from deftly.estimation.sample_design import BLOCK_VALUES, SampleDesign
from deftly.estimation.totals import Totals
from deftly.numerics.arrays import Floats, Integers


class ItemCounts(NamedTuple):
    """Counts and their variances. The first four are items × areas, and the others are the whole state's."""

    records: Integers
    estimate: Floats
    variance: Floats
    share_variance: Floats
    """That of N Y/W."""
    state_variance: Floats
    state_share_variance: Floats


class ItemCounter:
    """Counts one state's records, which are a design's `rows` and lie in these areas, whose sizes are N."""

    def __init__(self, design: SampleDesign, rows: Integers, area: Integers, size: Floats) -> None:
        self._design, self._rows, self._area, self._size = design, rows, area, size
        self._areas = design.totals(Domains(rows, area, len(size)), np.ones((len(rows), 1)))
        self._state = self._areas.summed(np.zeros(len(size), int), 1)

    def count(self, layer: Coded) -> ItemCounts:
        """The counts of a layer's items, a block of them at a time."""
        inside, areas = np.flatnonzero(layer.index >= 0), len(self._size)
        cell = layer.index[inside].astype(np.intp) * areas + self._area[inside]
        cells = Domains(self._rows[inside], cell, len(layer.codes) * areas)
        step = max(4 * BLOCK_VALUES // max(self._areas.parts[0].size, 1), 1) * areas
        blocks = [self._block(block) for block, _ in cells.blocks(step)]
        return ItemCounts(*map(np.concatenate, zip(*blocks, strict=True)))

    def _block(self, cells: Domains) -> ItemCounts:
        shape = (cells.count // len(self._size), len(self._size))
        item, area = np.indices(shape).reshape(2, -1)
        totals = self._design.totals(cells, np.ones((len(cells.rows), 1)))
        state = totals.summed(item, shape[0])
        return ItemCounts(
            cells.sizes.reshape(shape),
            totals.full.reshape(shape),
            self._design.variances(totals.parts[0]).reshape(shape),
            self._of_shares(totals, self._areas.take(area)).reshape(shape) * self._size**2,
            self._design.variances(state.parts[0]),
            self._of_shares(state, self._state.take(np.zeros(shape[0], int))) * self._size.sum() ** 2,
        )

    def _of_shares(self, part: Totals, whole: Totals) -> Floats:
        both = Totals(np.hstack([part.full, whole.full]), part.parts + whole.parts)
        return variances_of(self._design, both, lambda y, w: y / w)
