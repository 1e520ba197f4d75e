"""A characteristic's cells in a set of areas, with the facts about those areas that the models use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from deftly.arrays import Floats, Integers
from deftly.assign.areas import Areas
from deftly.codes import ALL, canonical, distinct
from deftly.estimate.areas.cells import Cells
from deftly.formulas import band_of


@dataclass(frozen=True)
class Panel:
    """`size`, `sampled` and `band` have an entry for each column of the cells."""

    cells: Cells
    size: Floats
    """N."""
    sampled: Integers
    """n."""
    band: Integers

    @classmethod
    def of(cls, cells: Cells, areas: Areas, edges: list[float]) -> "Panel":
        """One state's panel."""
        return cls(cells, areas.size, areas.records, band_of(areas.percent_in_sample, edges))

    def observations(self, min_records: int) -> "Observations":
        """The cells that have enough records, a design factor, and a standard error above 0."""
        cells = self.cells
        flat = np.flatnonzero((cells.records >= min_records) & (cells.se > 0) & (cells.estimate < self.size))
        item, area = np.divmod(flat, len(self.size))
        figures = (figure.ravel()[flat] for figure in (cells.records, cells.estimate, cells.se))
        return Observations(item, area, self.band[area], self.size[area], self.sampled[area], *figures)


@dataclass(frozen=True)
class Observations:
    """Cells in a list, each with the facts of its area."""

    item: Integers
    area: Integers
    band: Integers
    size: Floats
    sampled: Integers
    records: Integers
    estimate: Floats
    se: Floats

    def __len__(self) -> int:
        return len(self.item)


def with_all(panels: Mapping[str, Panel]) -> Iterator[tuple[str, Panel]]:
    """Each state's panel, and then one of every area together, with items matched by their codes."""
    yield from panels.items()
    if ALL in panels:
        return
    parts = list(panels.values())
    items = distinct(code for part in parts for code in part.cells.items)
    if all(part.cells.items == parts[0].cells.items for part in parts):
        items = {canonical(code): code for code in parts[0].cells.items}
    row = {code: position for position, code in enumerate(items)}
    shape, first = (len(items), sum(len(part.size) for part in parts)), 0
    cells = Cells(list(items.values()), np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape))
    for part in parts:
        place = [row[canonical(code)] for code in part.cells.items], slice(first, first + len(part.size))
        cells.records[place], cells.estimate[place] = part.cells.records, part.cells.estimate
        cells.se[place], first = part.cells.se, first + len(part.size)
    facts = (np.concatenate([getattr(part, name) for part in parts]) for name in ("size", "sampled", "band"))
    yield ALL, Panel(cells, *facts)
