"""Tracing one cell of a table to its parts, its replicates, its verdict and any model or withholding."""

import math
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from deftly.audit.inputs import find_inputs, relocated_config
from deftly.config.root import Config
from deftly.data.storage.manifest import Manifest
from deftly.design.sample_data import SampleData
from deftly.design.streamed_data import StreamedData
from deftly.design.weighted_records import WeightedRecords
from deftly.errors import InputError, did_you_mean
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.sample_design import Replicated
from deftly.inference.zeros import UNSEEN_RECORDS
from deftly.tables.classifying import LineClassifier, renumbered
from deftly.tables.estimator import SHARE, TableEstimator
from deftly.tables.tabulation import Tabulation
from deftly.words.codes import ALL, canonical, file_stem

Row = dict[str, Any]
TraceStep = tuple[str, list[Row], str]
"""A heading, some rows, and what they come to."""
_FIGURES = ("records", "estimate", "se", "moe", "cv", "percent", "percent_se", "status")
_MODELS = {
    "bound": (
        "margin is Korn and Graubard's upper bound for a share that none of its base's records has",
        "margin is Korn and Graubard's upper bound for a share that none of its place's records has, times its size",
    ),
    "acs": (
        f"standard error is modelled as √(p (1 − p) w / B) of its base B, with p = min(0.5, {UNSEEN_RECORDS} w / B)",
        "standard error is modelled as √(w k), where w is the average weight and k grows with the place's population",
    ),
}
_WITHHELD = {
    "few_records": "It is withheld, because it rests on too few records.",
    "dominant_record": "It is withheld, because one record has too large a share in it.",
    "complementary": "It is withheld, because another withheld cell could be worked out from it.",
}


def trace_cell(
    results: Path, manifest: Manifest, table: str, wanted: Mapping[str, str | None], inputs: Sequence[Path]
) -> Iterator[TraceStep]:
    """`wanted` may give a `period`, `level`, `state`, `place` and `line`. Each is by default the table's first,
    and the period its last.
    """
    cell, lines = _choose(_cells_file(results, manifest, table), wanted)
    where = ", ".join(f"{key} {cell[key]}" for key in ("period", "level", "state", "place") if cell[key])
    title = f"Table {cell['table']}, {where}, line {cell['order']} ({cell['line'] or 'the total'})"
    yield (
        title,
        [{key: cell[key] for key in _FIGURES}],
        "\n".join(_remarks(cell, manifest["configuration"].get("zeros", "acs"))),
    )
    if parts := [line for line in lines if line["line"] and line["line"].rpartition(";")[0] == cell["line"]]:
        rows = [{key: part[key] for key in ("order", "line", "records", "estimate", "se")} for part in parts]
        is_count = not math.isnan(cell["percent"])
        yield "Its parts", rows, f"Σ estimate = {sum(part['estimate'] for part in parts):.10g}" * is_count
    found = find_inputs(manifest, results, list(inputs))
    if lost := [located.original.name for located in found if not located.intact]:
        raise InputError(f"Replicates need the inputs as they were, and {lost[0]} is gone or changed. Try `--inputs`.")
    if cell["records"]:
        with tempfile.TemporaryDirectory() as scratch:
            yield from _from_records(relocated_config(manifest, found, Path(scratch)), cell)


def _cells_file(results: Path, manifest: Manifest, table: str) -> Path:
    samples = manifest["configuration"]["samples"]
    owners = {name: owner for owner, sample in samples.items() for name in sample.get("tables", ())}
    for name, owner in owners.items():
        if name.casefold() == table.casefold():
            return results / "tables" / "cells" / f"{file_stem(owner)}.{file_stem(name)}.parquet"
    known = ", ".join(owners) or "none, as the run has no `tables`"
    raise InputError(f"There is no table {table}.{did_you_mean(table, owners)} Give `--table` as one of: {known}.")


def _choose(path: Path, wanted: Mapping[str, str | None]) -> tuple[Row, list[Row]]:
    """The cell, and every line of its place. A line is given by its number or its code."""
    cells, chosen = pq.read_table(path), dict(wanted)
    chosen["period"] = chosen.get("period") or cells["period"][-1].as_py()
    keys = sorted(("period", "level", "state", "place"), key=lambda key: chosen.get(key) is None)
    for key in keys:
        options, value = pc.unique(cells[key]).to_pylist(), chosen.get(key)
        matches = (
            options[:1] if value is None else [option for option in options if canonical(option) == canonical(value)]
        )
        if not matches:
            raise InputError(f"The table has no {key} {value} there. Give `--{key}` as one of: {_listed(options)}.")
        if value is None and chosen.get("place") and key != "place" and len(options) > 1:
            raise InputError(f"Several places have that code. Give `--{key}` as one of: {_listed(options)}.")
        cells = cells.filter(pc.field(key) == matches[0])
    lines, line = cells.to_pylist(), canonical(wanted.get("line") or "1")
    for cell in lines:
        if line in (str(cell["order"]), canonical(cell["line"])):
            return cell, lines
    known = _listed([f"{cell['order']} ({cell['line'] or 'the total'})" for cell in lines])
    raise InputError(f"The table has no line {wanted['line']}. Give `--line` as one of: {known}.")


def _listed(options: Sequence[str]) -> str:
    return ", ".join(options[:60]) or "none"


def _remarks(cell: Row, zeros: str) -> Iterator[str]:
    for prefix, figure in (("", "estimate"), ("percent_", "percentage")):
        if verdict := cell[f"{prefix}reliability"]:
            yield f"The {figure}'s verdict is {verdict}. {cell[f'{prefix}reason']}".strip()
    for figure, word in (("estimate", "estimate"), ("percentage", "percent")):
        if cell["modelled"] in (word, "both"):
            is_count = figure == "estimate" and cell.get("units") != "proportion"
            yield f"The {figure}'s {_MODELS[zeros][is_count]}."
    if cell["withheld"]:
        yield _WITHHELD[cell["withheld"]]


def _from_records(config: Config, cell: Row) -> Iterator[TraceStep]:
    """The cell made again, alone and straight from its own records, under each imputation."""
    sample = config.samples[cell["sample"]]
    data = StreamedData(sample, config.seed, keeps=True)
    estimator = Tabulation(data, config.level).estimators[cell["table"]]
    if estimator.is_derived:
        return
    period = data.periods.index(cell["period"]) if cell["period"] else 0
    layers = data.imputations(period, sample.table_uses(estimator.layout.table))
    each = [dict(_measure(_records_of(layer, cell["state"]), estimator, cell)) for layer in layers]
    for figure, (_, _, rows) in each[0].items():
        published, found = cell["se" if figure == "estimate" else "percent_se"], [measured[figure] for measured in each]
        defined = [row for row in rows if not math.isnan(row["deviation"])]
        rescaled = "" if len(defined) == len(rows) else ", scaled up for the replicates in which it is undefined,"
        closing = f"√(Σ coefficient × deviation²){rescaled} = {math.sqrt(found[0][1]):.10g}"
        terms = "replicates" if "replicate" in rows[0] else "linearized terms"
        if len(each) == 1:
            yield f"The {terms} of its {figure}", rows, f"{closing}, and the published se is {published:.10g}."
            continue
        yield f"The {terms} of its {figure}, under the first imputation", rows, f"{closing}."
        estimates, variances = (np.array([pair[position] for pair in found]) for position in (0, 1))
        se = math.sqrt(variances.mean() + (1 + 1 / len(each)) * estimates.var(ddof=1))
        yield (
            f"The imputations of its {figure}",
            [{"imputation": m + 1, figure: pair[0], "se": math.sqrt(pair[1])} for m, pair in enumerate(found)],
            f"√(mean of se² + (1 + 1/M) × their variance) = {se:.10g}, and the published se is {published:.10g}.",
        )


def _records_of(layer: SampleData, state: str) -> WeightedRecords:
    its_state = next((one_state for one_state in layer.states() if canonical(one_state.code) == canonical(state)), None)
    return layer.of_state(its_state) if its_state and state != ALL else layer.whole


def _measure(
    records: WeightedRecords, estimator: TableEstimator, cell: Row
) -> Iterator[tuple[str, tuple[float, float, list[Row]]]]:
    """The cell's estimate, and any percentage: its value, its variance, and the terms of that."""
    layout, design = estimator.layout, records.design
    outline, column = layout.outline, next(level.column for level in layout.levels if level.name == cell["level"])
    rows, leaf, variables = LineClassifier(estimator.sample, records).classify(layout.table, outline)
    in_place = renumbered(records.coded(column), [cell["place"]])[rows] == 0 if column else rows >= 0
    line = [canonical(outline.code(position)) for position in range(outline.count)].index(canonical(cell["line"]))
    base = outline.bases(layout.table.percent_of)[line]
    in_line, in_base = (in_place & (outline.above == position).any(axis=1)[leaf] for position in (line, base))

    measure = layout.table.estimate
    term = measure.chosen_term(estimator.statistic.terms)

    def terms(measured: Measured, scale: float) -> tuple[float, float, list[Row]]:
        estimate, deviations = scale * float(measured.estimate[term]), measured.deviations(np.array([term]))
        deviations = scale * (deviations if isinstance(design, Replicated) else design.deviations(deviations))
        variance = float(design.variance(deviations)[0])
        centred = deviations[0] - (np.nanmean(deviations) if design.center == "mean" else 0)
        rows = [
            ({"replicate": r + 1, "value": estimate + moved} if isinstance(design, Replicated) else {"term": r + 1})
            | {"deviation": deviation, "coefficient": coefficient}
            for r, (moved, deviation, coefficient) in enumerate(
                zip(deviations[0].tolist(), centred.tolist(), design.coefficients.tolist(), strict=True)
            )
        ]
        return estimate, variance, rows

    cells = records.placed(Domains.one(rows[in_line]))
    yield (
        "estimate",
        terms(
            estimator.statistic.measure([x[in_line] for x in variables], cells, design, estimator.level),
            measure.per or 1,
        ),
    )
    if layout.table.kind == "count" and line and cell["modelled"] == "":
        cells = records.placed(Domains.one(rows[in_base]))
        yield "percentage", terms(SHARE.measure([1.0 * in_line[in_base]], cells, design, estimator.level), 100)
