"""A replicate table, in the form of the Census Bureau's variance replicate estimates tables."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.tables import STATE
from deftly.data.storage.quick_csv import write_blocks
from deftly.data.storage.schemas import all_alike, repeated
from deftly.estimation.status import STATUSES
from deftly.inference.intervals import margin_multiple
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.bureau_form import offsets, to_bureau_form
from deftly.tables.published import PublishedTable
from deftly.words.codes import ALL

SIMULATED = "The data are simulated. They describe no real people or places."
_LEVEL = 0.9
"""That of the file's margins, whatever the run's."""
_DIGITS = 13
"""Beyond these, a replicate estimate holds only the rounding of its sum."""
_LABELS = ["TBLID", "GEOID", "NAME", "ORDER", "TITLE"]
_CONTROLLED = "*****"
_CELLS_AT_ONCE = 1 << 13


def write_replicates(folder: Path, table: PublishedTable, states: Mapping[str, str], simulated: bool = False) -> None:
    """The CSV file, and beside it a JSON file with what the Bureau's form has no room for.

    Two rows hold the title and the universe, and then each holds a cell. A withheld cell's figures are empty.
    """
    assert table.figures.replicates and table.replicate_file
    about = {"table": table.name, "measure": table.measure, "notes": [SIMULATED] * simulated} | facts_of(table)
    lines = (f" {json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in about.items())
    (folder / table.replicate_file).with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    count = to_bureau_form(table.figures.replicates.take(np.arange(0))).shape[-1]
    columns = [*_LABELS, "estimate", "moe", "CME", "SE", *(f"Var_Rep{number + 1}" for number in range(count))]
    title = f"{table.title} ({table.period})" if table.period else table.title
    heading = {name: pa.nulls(2, pa.string()) for name in columns}
    heading |= {"TBLID": all_alike(table.name, 2), "TITLE": pa.array([title, f"Universe:  {table.universe}"])}
    with (folder / table.replicate_file).open("wb") as file:
        write_blocks(file, columns, _blocks(pa.table(heading), table, states))


def facts_of(table: PublishedTable) -> dict[str, Any]:
    """What a reader needs, besides the replicates, to finish a figure as the run does.

    Under `cells`, a list runs through the lines of one place after another, and one value stands for all alike.
    """
    figures, replicates = table.figures, table.figures.replicates
    assert replicates
    cells = {"status": figures.status, "records": figures.diagnostics.records, "base_df": replicates.base_df}
    cells |= {"pull": replicates.pull, "scale": replicates.scale, "offset": offsets(replicates)}
    cells |= {"least": figures.least, "most": figures.most}
    cells |= {"lower": figures.lower, "upper": figures.upper} if figures.quantity.kind == "quantile" else {}
    sizes = ("records", "population", "average_weight", "df")
    return {
        "parents": {line.order: table.lines[line.parent].order for line in table.lines if line.parent is not None},
        "places": {
            place.geoid: {"state": place.state} | {key: x for key in sizes if np.isfinite(x := getattr(place, key))}
            for place in table.places
        },
        "quantity": asdict(figures.quantity),
        "level": table.level,
        "zeros": table.policy.zeros,
        "design": {name: getattr(replicates, name) for name in ("coefficients", "center", "subsamples", "rescales")},
        "imputations": replicates.estimates.shape[-1],
        "statuses": STATUSES,
        "cells": {name: _uniform(values, table.withheld) for name, values in cells.items() if values.size},
    }


def listed(values: np.ndarray) -> list[float | None]:
    """Numbers as JSON can hold them, in few characters."""
    if values.dtype.kind != "f":
        return values.ravel().tolist()
    return [(int(x) if x % 1 == 0 else x) if x - x == 0 else None for x in values.ravel().tolist()]


def _uniform(values: np.ndarray, withheld: np.ndarray) -> Any:
    shown = values[~withheld]
    return listed(shown.ravel()[:1])[0] if shown.size and (shown == shown.flat[0]).all() else listed(values)


def _blocks(heading: pa.Table, table: PublishedTable, states: Mapping[str, str]) -> Iterator[pa.Table]:
    yield heading
    step = max(_CELLS_AT_ONCE // len(table.lines), 1)
    in_whole_numbers = table.figures.quantity.kind == "count" and all(
        place.average_weight > 1 for place in table.places
    )
    for first in range(0, len(table.places), step):
        some = table.take(np.arange(first, min(first + step, len(table.places))))
        yield pa.table([*_labels(some, states), *_figures(some, in_whole_numbers)], heading.column_names)


def _labels(table: PublishedTable, states: Mapping[str, str]) -> list[pa.Array]:
    place, line = np.divmod(np.arange(table.withheld.size), len(table.lines))
    names = [
        place.name if place.state == ALL or place.level == STATE else f"{place.name}, {states[place.state]}"
        for place in table.places
    ]
    return [
        all_alike(table.name, len(line)),
        repeated([place.geoid for place in table.places], place),
        repeated(names, place),
        pa.array(line + 1),
        repeated([line.label.rstrip(":") + ":" * line.has_parts for line in table.lines], line),
    ]


def _figures(table: PublishedTable, in_whole_numbers: bool) -> list[pa.Array]:
    """The margin and the standard error are rounded. The estimate and its replicates, which are added up, are not."""
    figures = table.figures
    assert figures.replicates
    estimate, errors = figures.estimate.ravel(), figures.se.ravel()
    margins = figures.moe if table.level == _LEVEL else figures.se * margin_multiple(_LEVEL, np.nan_to_num(figures.df))
    moe, se = (np.floor(x + 0.5) if in_whole_numbers else _significant(x, 6) for x in (margins.ravel(), errors))
    distinct, margin = np.unique(np.where(errors == 0, -1, moe), return_inverse=True)
    in_print = ["" if np.isnan(x) else _CONTROLLED if x < 0 else f"+/-{x:,.15g}" for x in distinct.tolist()]
    replicates = (
        estimate + (figures.quantity.per or 1) * to_bureau_form(figures.replicates).reshape(len(estimate), -1).T
    )
    size = np.fmax(np.abs(estimate), np.abs(replicates).max(axis=0))
    estimate, replicates = _significant(estimate, _DIGITS, size), _significant(replicates, _DIGITS, size)
    return [_numbers(estimate), _numbers(moe), repeated(in_print, margin), _numbers(se), *map(_numbers, replicates)]


def _significant(values: Floats, digits: int, size: Floats | None = None) -> Floats:
    """Values rounded to the place of so many digits of their `size`, which is by default their own."""
    size = np.abs(values) if size is None else size
    scale = 10.0 ** np.clip(digits - np.ceil(np.log10(np.where(size > 0, size, 1))), 0, 22)
    return np.rint(values * scale) / scale


def _numbers(values: Floats) -> pa.Array:
    """Whole numbers are written without a point."""
    is_blank = np.isnan(values)
    values = np.where(is_blank, 0, values)
    is_whole = (values == np.floor(values)).all() and np.abs(values).max() < 1e15
    return pa.array(values.astype(np.int64) if is_whole else values, mask=is_blank)
