"""A replicate table, in the form of the Census Bureau's variance replicate estimates tables."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.config.tables import STATE
from deftly.data.storage.quick_csv import write_blocks
from deftly.data.storage.schemas import all_alike, repeated
from deftly.numerics.arrays import Floats
from deftly.tables.hiding import BUREAU_REPLICATES, significant
from deftly.tables.published import Published
from deftly.words.codes import ALL

Z_90 = 1.645
_LABELS = ["TBLID", "GEOID", "NAME", "ORDER", "TITLE"]
_CONTROLLED = "*****"
_CELLS_AT_ONCE = 1 << 13


def write_replicates(folder: Path, table: Published, states: Mapping[str, str]) -> None:
    """Two rows with the title and the universe, and then one for each cell. A withheld cell's figures are empty."""
    assert table.replicates and table.replicate_file
    count = max(table.replicates.replicates.shape[2], BUREAU_REPLICATES)
    columns = [*_LABELS, "estimate", "moe", "CME", "SE", *(f"Var_Rep{number + 1}" for number in range(count))]
    title = f"{table.title} ({table.period})" if table.period else table.title
    heading = {name: pa.nulls(2, pa.string()) for name in columns}
    heading |= {"TBLID": all_alike(table.name, 2), "TITLE": pa.array([title, f"Universe:  {table.universe}"])}
    with (folder / table.replicate_file).open("wb") as file:
        write_blocks(file, columns, _blocks(pa.table(heading), table, states))


def _blocks(heading: pa.Table, table: Published, states: Mapping[str, str]) -> Iterator[pa.Table]:
    yield heading
    step = max(_CELLS_AT_ONCE // len(table.lines), 1)
    in_whole_numbers = table.measure == "count" and all(place.average_weight > 1 for place in table.places)
    for first in range(0, len(table.places), step):
        some = table.take(np.arange(first, min(first + step, len(table.places))))
        yield pa.table([*_labels(some, states), *_figures(some, in_whole_numbers)], heading.column_names)


def _labels(table: Published, states: Mapping[str, str]) -> list[pa.Array]:
    place, line = np.divmod(np.arange(table.withheld.size), len(table.lines))
    names = [
        own.name if own.state == ALL or own.level == STATE else f"{own.name}, {states[own.state]}"
        for own in table.places
    ]
    return [
        all_alike(table.name, len(line)),
        repeated([own.geoid for own in table.places], place),
        repeated(names, place),
        pa.array(line + 1),
        repeated([own.label.rstrip(":") + ":" * own.has_parts for own in table.lines], line),
    ]


def _figures(table: Published, in_whole_numbers: bool) -> list[pa.Array]:
    """The margin and the standard error are rounded. The estimate and its replicates, which are added up, are not."""
    assert table.replicates
    estimate, errors = table.replicates.estimate.ravel(), table.replicates.se.ravel()
    moe, se = (np.floor(own + 0.5) if in_whole_numbers else significant(own, 6) for own in (Z_90 * errors, errors))
    margins, margin = np.unique(np.where(errors == 0, -1, moe), return_inverse=True)
    in_print = ["" if np.isnan(own) else _CONTROLLED if own < 0 else f"+/-{own:,.15g}" for own in margins.tolist()]
    replicates = table.replicates.replicates.reshape(len(estimate), -1).T
    padding = [_numbers(np.where(np.isnan(replicates[0]), np.nan, estimate))] * (BUREAU_REPLICATES - len(replicates))
    return [
        *(_numbers(estimate), _numbers(moe), repeated(in_print, margin), _numbers(se)),
        *map(_numbers, replicates),
        *padding,
    ]


def _numbers(values: Floats) -> pa.Array:
    """Whole numbers are written without a point."""
    is_blank = np.isnan(values)
    values = np.where(is_blank, 0, values)
    is_whole = (values == np.floor(values)).all() and np.abs(values).max() < 1e15
    return pa.array(values.astype(np.int64) if is_whole else values, mask=is_blank)
