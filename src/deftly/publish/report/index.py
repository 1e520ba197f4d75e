"""The files that cover every state: the index, the workbook, and the factors and the model as CSV."""

from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from deftly.data.records.arrow_arrays import from_texts
from deftly.data.storage.csv_tables import write_table
from deftly.data.storage.quick_csv import write_blocks
from deftly.publish.report.annex import AREAS_FILE, ITEM_NUMBERS, ITEMS_FILE, has_model
from deftly.publish.report.factor_tables import design_factors, factor_cell, factor_places
from deftly.publish.report.printing import as_printed, band_labels, percent, sampled
from deftly.publish.report.results import Part, Results, Row
from deftly.publish.report.templates import Templates
from deftly.publish.report.workbook import write_workbook
from deftly.words.codes import ALL, file_stem
from deftly.words.numbers import fixed

WORKBOOK, BUREAU_CSV = "tables.xlsx", "design_factors.csv"
BUREAU_COLUMNS = ["YEAR", "PERIOD", "STATE", "ST", "CHARTYP", "CHARACTERISTIC", "DESIGN_FACTOR"]
_ITEM_KEYS = ["sample", "state", "characteristic", "item"]
_AREA_COLUMNS = ["sample", "state", "area", "size", "percent_in_sample", "unit_variance", "size_cv", "control"]
NOTABLE = 0.1
"""In the comparison of states, a factor this far from that of all together is marked."""


def write_index(results: Results, folder: Path) -> None:
    """Write index.html, and the other files as far as the configuration asks for them."""
    config, formats = results.config, results.config.report.formats
    if "xlsx" in formats:
        write_workbook(results, folder / WORKBOOK)
    if "csv" in formats:
        write_table(folder / BUREAU_CSV, BUREAU_COLUMNS, _bureau_rows(results))
    has_models = any(map(has_model, results.national.values())) and set(formats) != {"csv"}
    if has_models:
        _write_models(results, folder)
    several = len(results.names) > 2
    page = Templates(config.report.templates).html(
        "index.html.j2",
        **page_heading(results),
        formats=formats,
        workbook=WORKBOOK,
        bureau_csv=BUREAU_CSV,
        model_files=[ITEMS_FILE, AREAS_FILE] if has_models else [],
        states=[_state_entry(results, state) for state in results.states],
        review=[{"heading": "This list is not published", "notes": []}],  # for an office's own template
        national_tables=results.table_links(ALL) if ALL not in results.states else {},
        has_areas=any(part.has_areas for part in results.national.values() if part.sample.area),
        comparisons=[comparison for part in results.national.values() for comparison in _comparisons(results, part)]
        if several
        else [],
        national=list(filter(None, map(design_factors, results.national.values()))),
        several=several,
        notable=percent(NOTABLE),
    )
    (folder / "index.html").write_text(page, encoding="utf-8")


def page_heading(results: Results) -> dict[str, Any]:
    """What heads and ends a page that covers every state."""
    config = results.config
    names = {"title": config.report.title, "survey": config.title, "publisher": config.report.publisher or ""}
    return names | {"simulated": config.simulated, "fingerprint": results.fingerprint}


def departure(part: Part, row: Row) -> float:
    """How far a state's factor is from that of all states together, as a share of the latter."""
    common = float(part.results.national[part.name].factors[row["characteristic"], row["band"]]["design_factor"] or 0)
    return float(row["design_factor"]) / common - 1 if common and row["design_factor"] else 0.0


def _state_entry(results: Results, state: str) -> dict[str, Any]:
    samples = [
        {
            "title": part.title,
            "records": fixed(part.totals["records"]),
            "areas": fixed(part.totals["areas"]),
            "percent": sampled(part.totals["percent_in_sample"]),
            "error": percent((part.score("design_factor", "total") or {}).get("median_error", "")),
            "refined_error": percent((part.score("refined", "cross_total") or {}).get("median_error", "")),
        }
        for part in results.parts(state)
    ]
    links = {"link": quote(file_stem(state)), "tables": results.table_links(state)}
    return {"name": results.names[state], "samples": samples} | links


def _comparisons(results: Results, national: Part) -> Iterator[dict[str, Any]]:
    """For each band, every state's factors side by side. Factors of different bands are not comparable."""
    parts = [
        part for state in results.states if state != ALL for part in results.parts(state) if part.name == national.name
    ]
    for band, label in zip(results.bands, band_labels(results.config.generalize.bands), strict=True):
        if not parts or not any(national.factors[name, band]["design_factor"] for name in national.labels):
            continue
        rows = []
        for name, heading in national.labels.items():
            gaps = [
                (part, part.factors[name, band], departure(part, part.factors[name, band]))
                for part in (national, *parts)
            ]
            cells = [
                (factor_cell(part, row), "high" if gap > NOTABLE else "low" if gap < -NOTABLE else "")
                for part, row, gap in gaps
            ]
            rows.append({"heading": heading, "cells": cells})
        title = national.title + ("" if band == ALL else f", {label.lower()} percent in sample")
        yield {"title": title, "columns": [results.names[part.state] for part in (national, *parts)], "rows": rows}


def _write_models(results: Results, folder: Path) -> None:
    """The numbers of every item and area that the appendices' annexes may be too short for."""
    parts = [part for state in dict.fromkeys([*results.states, ALL]) for part in results.parts(state)]
    with (folder / ITEMS_FILE).open("wb") as file:
        write_blocks(file, [*_ITEM_KEYS, "label", *ITEM_NUMBERS], filter(len, map(_item_block, parts)))
    with (folder / AREAS_FILE).open("wb") as file:
        areas = (_block(part.rows("areas"), _AREA_COLUMNS) for part in parts if part.state in results.states)
        write_blocks(file, _AREA_COLUMNS, areas)


def _item_block(part: Part) -> pa.Table:
    rows = part.rows("refined_items")
    labels = from_texts([part.item_label(row["characteristic"], row["item"]) for row in rows])
    return _block(rows, [*_ITEM_KEYS, *ITEM_NUMBERS]).append_column("label", labels)


def _block(rows: list[Row], columns: list[str]) -> pa.Table:
    return pa.table({name: from_texts(list(map(itemgetter(name), rows))) for name in columns})


def _bureau_rows(results: Results) -> Iterator[dict[str, Any]]:
    """That form has no column for the band, so where there are several, it joins the characteristic's name."""
    config = results.config
    bands = dict(zip(results.bands, band_labels(config.generalize.bands), strict=True))
    for state in dict.fromkeys([ALL, *results.states]):
        place = results.names[state] + " (simulated)" * config.simulated, "00" if state == ALL else state
        for part in results.parts(state):
            kind = {"Persons": "POPULATION", "Housing units": "HOUSING"}.get(part.title, part.name.upper())
            for row in part.factors.values():
                if row["design_factor"]:
                    band = "" if row["band"] == ALL else f" ({bands[row['band']].lower()} percent in sample)"
                    figures = (
                        kind,
                        part.labels[row["characteristic"]] + band,
                        as_printed(row["design_factor"], factor_places(part, row)),
                    )
                    yield dict(
                        zip(BUREAU_COLUMNS, (config.report.year, config.report.period, *place, *figures), strict=True)
                    )
