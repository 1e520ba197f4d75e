"""Rows of a result table as finished CSV text, by state, so that tasks can write what is later only put in order."""

import shutil
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.data.records.arrow_arrays import from_numpy, from_texts
from deftly.data.storage.quick_csv import as_lines, joined
from deftly.data.storage.schemas import all_alike
from deftly.words.codes import ALL

Lines = dict[str, str]
"""Each state's lines, with no heading. Rows that have no state are those of `all`."""


def lines_of(columns: Sequence[str], rows: Iterable[dict[str, Any]], **shared: str) -> Lines:
    """`shared` has the columns that are the same in every row."""
    by_state: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        by_state.setdefault(row.get("state", ALL), []).append(row)
    if not (listed := list(chain(*by_state.values()))):
        return {}
    table = {
        name: all_alike(shared[name], len(listed)) if name in shared else _column(list(map(itemgetter(name), listed)))
        for name in columns
    }
    lines, ends = as_lines(pa.table(table)), pairwise(accumulate(map(len, by_state.values()), initial=0))
    return {state: str(joined(lines[start:end]), "utf-8") for state, (start, end) in zip(by_state, ends, strict=True)}


def append_lines(path: Path, parts: Sequence[Lines], states: Iterable[str]) -> None:
    """Add the parts' lines to a table: state by state in the given order, and those of `all` last."""
    order = {code: rank for rank, code in enumerate([*states, ALL])}
    with path.open("a", encoding="utf-8", newline="") as file:
        for state in sorted(dict.fromkeys(chain(*parts)), key=lambda code: order.get(code, 0)):
            file.writelines(part.get(state, "") for part in parts)


def append_table(path: Path, source: Path) -> None:
    """Add the rows of another file that has the same columns."""
    with source.open("rb") as rows, path.open("ab") as file:
        rows.readline()
        shutil.copyfileobj(rows, file)


def _column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values))
    if kinds == {int} or kinds <= {float, np.float64, type(None)}:
        return from_numpy(np.array(values, int if kinds == {int} else float))
    if kinds != {str}:
        values = ["" if value is None or value != value else str(value) for value in values]
    return from_texts(values).dictionary_encode()
