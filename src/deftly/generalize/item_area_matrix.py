"""A characteristic's cells in a set of areas, with the facts about those areas that the models use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow.parquet as pq

from deftly.config.generalize import Generalize
from deftly.data.records.columns import to_numpy
from deftly.design.assign.areas import Areas
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.formulas import band_of, srs_standard_error
from deftly.words.codes import canonical, distinct

if TYPE_CHECKING:
    from deftly.generalize.areas.area_cells import AreaCells

BLOCK_CELLS = 300_000
ONE_BY_ONE = 40
"""A state with up to this many areas leaves them out one at a time. A larger one leaves out a fifth at a time."""
FOLDS = 5
MATRICES = ("records", "estimate", "se", "design_factor")


@dataclass(frozen=True)
class AreaFacts:
    """The facts of some areas."""

    size: Floats
    """N."""
    base: Floats
    """What an item is a share of: W, or N where factors rest on totals."""
    sampled: Integers
    """n."""
    band: Integers
    size_cv: Floats
    """What a total adds to the error that its factor gives, as a share of itself."""

    @classmethod
    def of(cls, areas: Areas, edges: list[float], shares: bool, size_se: Sequence[float] = ()) -> "AreaFacts":
        """One state's areas. `shares` says whether its factors rest on shares."""
        count = len(areas.size)
        cv = np.array(size_se[:count]) / areas.weight if shares and len(size_se) else np.zeros(count)
        base = areas.weight if shares else areas.size
        return cls(areas.size, base, areas.records, band_of(areas.percent_in_sample, edges), cv)

    def __len__(self) -> int:
        return len(self.size)

    def take(self, areas: Integers) -> "AreaFacts":
        """The facts of some of the areas, which may be repeated."""
        return AreaFacts(*(getattr(self, field.name).take(areas) for field in fields(self)))


@dataclass(frozen=True)
class Observations:
    """Some of a matrix's cells, in a list, each with the facts of its area."""

    item: Integers
    area: Integers
    records: Integers
    estimate: Floats
    se: Floats
    size: Floats
    sampled: Integers
    band: Integers

    def __len__(self) -> int:
        return len(self.item)

    def where(self, chosen: Booleans) -> "Observations":
        """Some of the cells."""
        rows = np.flatnonzero(chosen)
        return Observations(*(getattr(self, field.name).take(rows) for field in fields(self)))

    @classmethod
    def together(cls, states: Sequence["Observations"], rows: Sequence[Integers]) -> "Observations":
        """The cells of several states. `rows` gives the places of each state's items among all the items."""
        item = np.concatenate([places[state.item] for state, places in zip(states, rows, strict=True)])
        return cls(
            item, *(np.concatenate([getattr(state, field.name) for state in states]) for field in fields(cls)[1:])
        )


@dataclass(frozen=True)
class ItemAreaMatrix:
    """One characteristic's estimates and factors, with a row for each item and a column for each area."""

    items: list[str]
    records: Integers
    estimate: Floats
    se: Floats
    design_factor: Floats
    """NaN where it is undefined."""
    areas: AreaFacts

    @classmethod
    def of(cls, cells: "AreaCells", areas: Areas, settings: Generalize) -> "ItemAreaMatrix":
        """One state's matrix, from cells that are in memory."""
        facts = AreaFacts.of(areas, settings.bands, shares=np.array_equal(cells.base, areas.weight))
        factor = cells.design_factors(areas.size, settings.reference_rate)[1]
        return cls(cells.items, cells.records, cells.estimate, cells.se, factor, facts)

    def reference(self, rate: float) -> Floats:
        """The simple random error that each factor is relative to."""
        return srs_standard_error(self.estimate / self.areas.base * self.areas.size, self.areas.size, rate)

    def take(self, areas: Integers) -> "ItemAreaMatrix":
        """The matrix of some of the areas."""
        records, estimate, se, factor = (getattr(self, name)[:, areas] for name in MATRICES)
        return ItemAreaMatrix(self.items, records, estimate, se, factor, self.areas.take(areas))

    def observations(self, min_records: int) -> Observations:
        """The cells that have enough records, a standard error above 0, and less than their whole area."""
        areas = self.areas
        flat = np.flatnonzero((self.records >= min_records) & (self.se > 0) & (self.estimate < areas.size))
        item, area = np.divmod(flat, len(areas))
        records, estimate, se = (getattr(self, name).take(flat) for name in MATRICES[:3])
        return Observations(item, area, records, estimate, se, areas.size[area], areas.sampled[area], areas.band[area])


class StoredMatrices:
    """A state's file of area estimates. `items` gives each characteristic's codes, in the file's order."""

    def __init__(self, path: Path, items: dict[str, list[str]], areas: AreaFacts) -> None:
        self._path, self._items, self._areas, self._metadata = path, items, areas, pq.read_metadata(path)
        self._row_groups = {name: group for group, name in enumerate(name for name in items if items[name])}

    def matrix(self, characteristic: str) -> ItemAreaMatrix:
        """One characteristic's cells."""
        items = self._items[characteristic]
        if not items:
            return _empty([], self._areas)
        with pq.ParquetFile(self._path, metadata=self._metadata, memory_map=True, pre_buffer=False) as file:
            table = file.read_row_group(self._row_groups[characteristic], MATRICES)
        records, estimate, se, factor = (to_numpy(column).reshape(len(items), -1) for column in table.columns)
        return ItemAreaMatrix(items, records, estimate, se, factor, self._areas)


def folds_of(areas: int) -> Integers:
    """The fold of each area."""
    return np.arange(areas) % (areas if areas <= ONE_BY_ONE else FOLDS)


def matched(states: Sequence[list[str]]) -> tuple[list[str], list[Integers]]:
    """All the states' item codes, and for each state the places of its own among them."""
    if all(codes == states[0] for codes in states):
        return states[0], [np.arange(len(states[0]))] * len(states)
    items = distinct(code for codes in states for code in codes)
    row = {code: position for position, code in enumerate(items)}
    return list(items.values()), [np.array([row[canonical(code)] for code in codes], np.intp) for codes in states]


class AllStates:
    """Several states' matrices as one, with items matched by their codes."""

    def __init__(self, matrices: Sequence[ItemAreaMatrix]) -> None:
        self._panels = matrices
        self.items, self.rows = matched([matrix.items for matrix in matrices])
        self.areas = AreaFacts(
            *(np.concatenate([getattr(matrix.areas, f.name) for matrix in matrices]) for f in fields(AreaFacts))
        )

    def add_up(self, states: Sequence[np.ndarray]) -> np.ndarray:
        """The sum of one array for each state, whose rows are that state's items."""
        total = np.zeros((len(self.items), *states[0].shape[1:]), states[0].dtype)
        for state, rows in zip(states, self.rows, strict=True):
            total[rows] += state
        return total

    def blocks(self) -> Iterator[ItemAreaMatrix]:
        """Every area's cells for a few items at a time, since all at once can run to gigabytes."""
        step = max(BLOCK_CELLS // len(self.areas), 1)
        for first in range(0, max(len(self.items), 1), step):
            yield self.matrix(slice(first, first + step))

    def matrix(self, items: slice) -> ItemAreaMatrix:
        """Every area's cells for a run of items."""
        whole, end = _empty(self.items[items], self.areas), 0
        for matrix, rows in zip(self._panels, self.rows, strict=True):
            chosen = np.flatnonzero((rows >= items.start) & (rows < items.stop))
            place = rows[chosen] - items.start, slice(end, end := end + len(matrix.areas))
            for name in MATRICES:
                getattr(whole, name)[place] = getattr(matrix, name)[chosen]
        return whole


def _empty(items: list[str], areas: AreaFacts) -> ItemAreaMatrix:
    shape = len(items), len(areas)
    return ItemAreaMatrix(
        items, np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape), np.full(shape, np.nan), areas
    )
