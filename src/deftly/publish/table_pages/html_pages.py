"""An edition's pages: one that shows every table for the whole state, and one for each table with all its places."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from deftly.publish.report.templates import Templates
from deftly.publish.table_pages.edition import Edition
from deftly.publish.table_pages.explorer import explorer_data
from deftly.publish.table_pages.figure_rows import bodies, headings
from deftly.publish.table_pages.legend import OUTCOMES, Legend, explanations
from deftly.words.codes import ALL, file_stem
from deftly.words.wording import in_words

MOST_ROWS = 15_000
"""A table with more goes on over further pages."""


def write_pages(edition: Edition, templates: Templates, folder: Path) -> None:
    """`STATE.html`, and `STATE/TABLE.html` for each table."""
    config, entries = edition.config, [_entry(legend) for legend in edition.legends]
    context = {
        "edition": edition,
        "survey": config.title,
        "publisher": config.report.publisher,
        "simulated": config.simulated,
        "fingerprint": edition.fingerprint,
        "outcomes": OUTCOMES,
        "has_appendix": edition.state in edition.states,
        "has_workbook": "xlsx" in config.report.formats,
        "nation": file_stem(ALL),
    }
    folder.mkdir(exist_ok=True)
    explained = explanations(edition.legends) if entries else {}
    page = templates.html("tables/state.html.j2", **context, entries=entries, explained=explained)
    (folder / f"{edition.stem}.html").write_text(page, encoding="utf-8")
    for entry in entries:
        (folder / edition.stem).mkdir(exist_ok=True)
        legend, parts = entry["legend"], list(_parts(entry["legend"]))
        explained = explanations([legend])
        for part in parts:
            of_page = {"places": _places(legend, part["rows"]), "part": part, "parts": parts, "explained": explained}
            explorer = explorer_data(legend) if part is parts[0] else None
            page = templates.html("tables/table.html.j2", **context, **entry, **of_page, explorer=explorer)
            (folder / edition.stem / part["file"]).write_text(page, encoding="utf-8")


def _entry(legend: Legend) -> dict[str, Any]:
    """`whole` is the state or the nation itself, if the table has it."""
    table = legend.table
    kinds = [
        {"level": level, "label": table.level_labels.get(level, in_words(level)), "rows": list(rows)}
        for level, rows in groupby(_by_level(legend), lambda row: table.places[row].level)
    ]
    whole = len(kinds[0]["rows"]) == 1 and kinds[0]["level"] in (ALL, "state")
    return {
        "legend": legend,
        "table": table,
        "headings": headings(legend),
        "file": _file(legend, 1),
        "kinds": kinds,
        "whole": _places(legend, kinds[0]["rows"])[0] if whole else None,
    }


def _by_level(legend: Legend) -> list[int]:
    levels = list(dict.fromkeys(place.level for place in legend.table.places))
    return sorted(range(len(legend.table.places)), key=lambda row: levels.index(legend.table.places[row].level))


def _parts(legend: Legend) -> Iterator[dict[str, Any]]:
    rows, step = _by_level(legend), max(MOST_ROWS // len(legend.table.lines), 1)
    for number, start in enumerate(range(0, len(rows), step), 1):
        on_page = rows[start : start + step]
        first, last = (legend.table.places[row].name for row in (on_page[0], on_page[-1]))
        yield {"number": number, "file": _file(legend, number), "rows": on_page, "span": f"{first} to {last}"}


def _places(legend: Legend, rows: list[int]) -> list[dict[str, Any]]:
    rendered = bodies(legend, np.array(rows))
    return [
        {"row": row, "place": legend.table.places[row], "body": body} for row, body in zip(rows, rendered, strict=True)
    ]


def _file(legend: Legend, part: int) -> str:
    period = f".{file_stem(legend.table.period)}" if legend.table.period else ""
    return f"{legend.table.name}{period}{f'.part{part}' if part > 1 else ''}.html"
