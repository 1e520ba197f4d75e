"""Tracing a published design factor to its items, their areas, and each area's replicate totals."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from deftly.config.generalize import Generalize
from deftly.config.load import validate
from deftly.data.records.columns import to_numpy
from deftly.data.storage.csv_tables import read_table
from deftly.data.storage.manifest import Manifest
from deftly.errors import InputError, did_you_mean
from deftly.generalize.classic.averaging import AreaFactors
from deftly.generalize.item_area_matrix import MATRICES, AllStates, AreaFacts, ItemAreaMatrix
from deftly.words.codes import ALL, canonical, distinct, file_stem

Row = dict[str, Any]


@dataclass(frozen=True)
class Trace:
    """A row of the design factor table, and the figures under it."""

    published: Row
    settings: Generalize
    factor: float
    """As computed again here from the published area estimates."""
    items: list[Row]
    cells: list[Row]
    rests_on_shares: bool


def choose_factor(results: Path, wanted: dict[str, str | None]) -> Row:
    """The one row of the design factor table that has the wanted values. None matches anything."""
    rows = read_table(results / "tables" / "design_factors.csv")
    for key, value in wanted.items():
        options = list(dict.fromkeys(row[key] for row in rows if row["design_factor"] or key != "band" or value))
        if value is None and key == "state" and len(options) == 2:
            options = options[:1]
        matches = options if value is None else [option for option in options if canonical(option) == canonical(value)]
        if len(matches) != 1:
            problem = (
                f"There is no {key} {value}.{did_you_mean(value, options)}" if value else f"The {key} is not settled."
            )
            raise InputError(f"{problem} Give `--{key}` as one of: {', '.join(options[:60]) or 'none'}.")
        rows = [row for row in rows if row[key] == matches[0]]
    return rows[0]


def trace_factor(results: Path, manifest: Manifest, published: Row) -> Trace:
    """Redo the averaging from the published area estimates. A borrowed factor is traced to all states."""
    settings = validate(Generalize, manifest["configuration"]["generalize"])
    sample, state = published["sample"], ALL if published["status"] == "borrowed" else published["state"]
    areas = [
        r for r in read_table(results / "tables" / "areas.csv") if r["sample"] == sample and state in (ALL, r["state"])
    ]
    configuration = manifest["configuration"]
    classic = configuration["samples"][sample]["design"]["method"] == "random_groups"
    shares = configuration["generalize"].get("factors_from") == "shares" and not classic
    matrices = {
        code: _matrix(results, published, code, [row for row in areas if row["state"] == code], shares)
        for code in distinct(row["state"] for row in areas).values()
    }
    nation = AllStates(list(matrices.values()))
    matrix = nation.matrix(slice(0, len(nation.items)))
    chosen, factors = (np.array([row["band"] == published["band"] for row in areas]), AreaFactors(matrix, settings))
    average = factors.average(chosen[:, None])
    kept = factors.kept(chosen)
    srs_se = matrix.reference(settings.reference_rate)
    figures = {"estimate": matrix.estimate, "se": matrix.se, "srs_se": srs_se, "design_factor": matrix.design_factor}
    items, cells = [], []
    for i, item in enumerate(matrix.items):
        for area in np.flatnonzero(chosen):
            use = "yes" if kept[i, area] else "trimmed" if factors.defined[i, area] else "undefined"
            size = float(matrix.areas.size[area])
            cell = {"item": item, "state": areas[area]["state"], "area": areas[area]["area"], "size": size}
            cell |= {name: float(values[i, area]) for name, values in figures.items()} | {"used": use}
            if shares:
                share_se = matrix.design_factor[i, area] * srs_se[i, area] / size
                cell |= {"weight": float(matrix.areas.base[area]), "share_se": float(share_se)}
            cells.append(cell)
        if count := int(average.areas[i, 0]):
            total, factor = float(average.totals[i, 0]), float(average.factors[i, 0])
            items.append({"item": item, "areas": count, "total": total, "factor": factor})
    return Trace(published, settings, float(average.factor[0]), items, cells, shares)


def _matrix(results: Path, published: Row, state: str, areas: list[Row], shares: bool) -> ItemAreaMatrix:
    path = results / "tables" / "area_estimates" / f"{file_stem(published['sample'])}.{file_stem(state)}.parquet"
    table = pq.read_table(path, filters=pc.field("characteristic") == published["characteristic"])
    records, estimate, se, factor = (to_numpy(table[name]).reshape(-1, len(areas)) for name in MATRICES)
    size, sampled, weight = (np.array([float(row[name]) for row in areas]) for name in ("size", "records", "weight"))
    facts = AreaFacts(size, weight if shares else size, sampled.astype(int), np.zeros(len(areas), int), 0 * size)
    return ItemAreaMatrix(table["item"].to_pylist()[:: len(areas)], records, estimate, se, factor, facts)
