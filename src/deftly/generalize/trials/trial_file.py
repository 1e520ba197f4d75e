"""What is kept of a state's trial cells, and its file."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from deftly.data.records.arrow_arrays import from_numpy, table_with, to_numpy
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.columnar import Columnar

MOST_ITEMS = 3
"""How many items a cell can cross."""


@dataclass(frozen=True)
class StoredColumns(Columnar):
    """Columns that can be kept in a file between two stages."""

    def write(self, folder: Path) -> None:
        """Write them to a file that is named for the class. A matrix becomes a column of short lists."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        table = {
            name: pa.FixedSizeListArray.from_arrays(from_numpy(array.ravel()), array.shape[1])
            if array.ndim > 1
            else array
            for name, array in arrays.items()
        }
        path = folder / f"{type(self).__name__}.parquet"
        pq.write_table(table_with(table), path, compression="none", use_dictionary=False, write_statistics=False)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read what `write` wrote."""
        with pq.ParquetFile(folder / f"{cls.__name__}.parquet") as file:
            return cls(*map(_array, file.read().columns))


def _array(column: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_fixed_size_list(column.type):
        return to_numpy(pa.chunked_array([column.combine_chunks().flatten()])).reshape(-1, column.type.list_size)
    return to_numpy(column.cast(pa.int8())).astype(bool) if column.type == pa.bool_() else to_numpy(column)


@dataclass(frozen=True)
class TrialCells(StoredColumns):
    """Trial cells, with a row for each cell and base. A total's base is everyone in its place."""

    place: Integers
    """The area's position in its state. The whole state follows its areas."""
    items: Integers
    """Positions among all the sample's items, or −1. The first is what a percentage counts."""
    crossing: Integers
    """The same for all the cells of one cross-tabulation."""
    is_total: Booleans
    is_percent: Booleans
    """One item of a characteristic that applies to everyone is both."""
    records: Integers
    base_records: Integers
    estimate: Floats
    base: Floats
    se: Floats
    """The total's."""
    share_se: Floats
    """B × SE(Y/B)."""
    df: Floats

    @cached_property
    def ways(self) -> Integers:
        """How many items each crosses."""
        return np.sum([column >= 0 for column in self.items.T], axis=0, dtype=np.int8)

    @classmethod
    def none(cls) -> "TrialCells":
        """No cells at all."""
        whole, flags, figures = np.zeros(0, np.int32), np.zeros(0, bool), np.zeros(0)
        return cls(whole, np.zeros((0, MOST_ITEMS), np.int32), whole, flags, flags, whole, whole, *[figures] * 5)


@dataclass(frozen=True)
class TrialPlaces(StoredColumns):
    """The places of trial cells: a row for each area of a state, and a last one for the state."""

    weight: Floats
    """W."""
    size_cv: Floats
    """c = SE(W) / W."""
    unit_variance: Floats
    """Σw² / Σw, times the design's finite population correction: the variance of a rare count, for each one counted,
    if the records had been drawn one by one."""
    is_whole: Booleans
    """Whether the place's cells rest on all its records. A large state's may rest on some of its areas."""


@dataclass(frozen=True)
class TrialItems(StoredColumns):
    """The items of trial cells: a row for each item of a state."""

    weight_level: Floats
    """The item's Σw² / Σw over that of the areas that its records are in."""
    state_weight_level: Floats
    """The same over the state's."""
