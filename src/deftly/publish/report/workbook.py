"""One workbook of all the appendices' tables, for the published states and for all together."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from deftly.data.storage.sheet_rows import Column, Rows, write_filled
from deftly.inference.estimates import NUMBERS
from deftly.publish.report.grids import PERCENTAGES, percentages_grid, totals_grid
from deftly.publish.report.over_time import published_correlations
from deftly.publish.report.results import Part, Results, Row
from deftly.words.codes import ALL
from deftly.words.wording import in_words

_TEXT = {"band", "status", "item", "label", "model", "name", "domain", "term", "characteristic"}
_TEXT |= {"period", "earlier", "level", "use", "significant", "reliability", "reason"}
_SHEETS = {
    "Design factors": (
        "design_factors",
        "characteristic band design_factor status computed_factor areas items percent_factor",
    ),
    "Refined factors": ("refined_factors", "characteristic item label factor"),
    "Refined terms": ("refined_shapes", "characteristic band factor multiplier rate_exponent share_exponent status"),
    "Parameters a and b": ("gvf", "characteristic a b status a_free b_free a_constrained b_constrained"),
    "Validation": ("validation", "characteristic model cells median_error p90_error understated status"),
    "Direct estimates": (
        "estimates",
        "name domain term estimate se lower upper deff records df status "
        "moe cv p_value significant imputation_share reliability reason measured_in",
    ),
    "Imputation rates": ("imputation", "item records rate"),
    "Sample sizes": ("states", "areas units records size percent_in_sample band size_cv unit_variance clustering"),
    "Factors of whole states": ("state_factors", "characteristic design_factor percent_factor status"),
    "Parameter b by band": ("gvf_bands", "characteristic band b percent_b percent_in_sample status"),
    "Validation by use": ("validation_uses", "model level use cells median_error p90_error understated overstated"),
    "Correlations": ("correlations", "name domain term period earlier lag correlation"),
}
_SUMS = ("estimates", "imputation", "states", "correlations")
"""The tables whose national rows, less the published states' rows, give the figures of the other states."""
_HEADINGS = {
    **{"se": "Standard error", "df": "Degrees of freedom", "deff": "Design effect", "moe": "Margin of error"},
    **{"cv": "Coefficient of variation", "size_cv": "c", "unit_variance": "b", "clustering": "m"},
    "measured_in": "Units",
}
_HEADER = {"bold": True, "bottom": 1}
_MAX_ROWS = 1_000_000


def write_workbook(results: Results, path: Path) -> None:
    """Figures are not rounded, and text is never taken for a formula, a link or a number."""
    config = results.config
    states = list(dict.fromkeys([*results.states, ALL]))
    parts = [part for state in states for part in results.parts(state)]
    about: list[Sequence[Any]] = [
        ["Title", config.report.title],
        ["Data", config.title],
        *([["Note", "The data are simulated. They describe no real people or places."]] if config.simulated else []),
        *([["Publisher", config.report.publisher]] if config.report.publisher else []),
        ["Reference rate", config.generalize.reference_rate],
        ["Confidence level", config.level],
        ["Fewest records in a direct estimate", config.report.min_records],
        ["Fingerprint", results.fingerprint],
    ]
    sizes = {state: max(part.size for part in results.parts(state)) for state in states if results.parts(state)}
    if results.hides_one_state and ALL not in results.states:
        sizes.pop(ALL, None)
    with xlsxwriter.Workbook(made := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"title": config.report.title, "created": datetime(2000, 1, 1)})  # no clock in the bytes
        _add_about(book, about)
        sheets = {
            title: (
                ["State", "Code", "Sample", *map(_heading, names.split())],
                _sheet_rows(parts, table, names.split()),
            )
            for title, (table, names) in _SHEETS.items()
        }
        sheets["Unadjusted totals"] = ["State", "Total", "Size of area", "Standard error"], _totals(results, sizes)
        sheets["Unadjusted percentages"] = (
            ["State", "Base", "Percentage", "Standard error"],
            _percentages(results, sizes),
        )
        held = [
            rows
            for title, (header, sheet_rows) in sheets.items()
            for rows in _add_sheets(book, title, header, list(sheet_rows))
        ]
    write_filled(made, held, path)


def _heading(column: str) -> str:
    return _HEADINGS.get(column) or (column if column[:2] in ("a", "b", "a_", "b_") else in_words(column))


def _sheet_rows(parts: list[Part], table: str, columns: list[str]) -> Iterator[Sequence[Any]]:
    for part in parts:
        rows, place = list(_rows(part, table)), (part.results.names[part.state], part.state, part.title)
        yield from (place + values for values in zip(*(_values(part, rows, name) for name in columns), strict=True))


def _rows(part: Part, table: str) -> Iterable[Row]:
    if table in _SUMS and part.state == ALL and part.sample.state and part.results.hides_one_state:
        return []
    if table == "estimates":
        return part.estimates
    if table == "correlations":
        return published_correlations(part)
    if table == "refined_factors":
        return (row for row in part.rows(table) if int(row["cells"]))
    return part.rows(table)


def _values(part: Part, rows: list[Row], column: str) -> list[Any]:
    if column == "characteristic":
        return [part.labels.get(row[column], "All characteristics") for row in rows]
    if column == "label":
        return [part.item_label(row["characteristic"], row["item"]) for row in rows]
    if column == "measured_in":
        return [part.quantity(row["name"]).printed_units for row in rows]
    if column in NUMBERS:  # as the pages print them
        return [part.quantity(row["name"]).print_scale * float(row[column]) if row[column] else None for row in rows]
    if column in _TEXT:
        return [row[column] for row in rows]
    return [float(row[column]) if row[column] else None for row in rows]


def _totals(results: Results, sizes: dict[str, float]) -> Iterator[list[Any]]:
    for state, size in sizes.items():
        areas, rows = totals_grid(size, results.config.generalize.reference_rate)
        for total, errors in rows:
            yield from ([results.names[state], total, area, se] for area, se in zip(areas, errors, strict=True) if se)


def _percentages(results: Results, sizes: dict[str, float]) -> Iterator[list[Any]]:
    for state, size in sizes.items():
        for base, errors in percentages_grid(size, results.config.generalize.reference_rate):
            yield from ([results.names[state], base, p, se] for p, se in zip(PERCENTAGES, errors, strict=True))


def _add_about(book: xlsxwriter.Workbook, about: Sequence[Sequence[Any]]) -> None:
    sheet = book.add_worksheet("About")
    sheet.write_row(0, 0, ["Fact", "Value"], book.add_format(_HEADER))
    sheet.set_column(0, 1, 70, book.add_format({"align": "left"}))
    for number, (fact, value) in enumerate(about, 1):
        sheet.write_string(number, 0, fact)
        (sheet.write_string if isinstance(value, str) else sheet.write_number)(number, 1, value)


def _add_sheets(
    book: xlsxwriter.Workbook, title: str, header: Sequence[str], rows: list[Sequence[Any]]
) -> Iterator[Rows]:
    """A sheet, or several if the rows do not fit in one; none if there are no rows. They are filled later."""
    for start in range(0, len(rows), _MAX_ROWS):
        on_sheet, plain = rows[start : start + _MAX_ROWS], book.add_format()
        sheet = book.add_worksheet(f"{title} {start // _MAX_ROWS + 1}" if start else title)
        sheet.write_row(0, 0, header, book.add_format(_HEADER))
        columns = [_column(values, plain) for values in zip(*on_sheet, strict=True)]
        for position, (heading, column) in enumerate(zip(header, columns, strict=True)):
            sheet.set_column(position, position, min(max(*map(len, column.texts), len(heading) + 3, 10) + 1, 70))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(on_sheet), len(header) - 1)
        (held := Rows(sheet, 1, columns)).hold_place()
        yield held


def _column(values: Sequence[Any], style: Any) -> Column:
    if not isinstance(values[0], str):
        return Column(np.zeros(len(values), int), [style], [""], np.array(values, float))
    texts = {text: number for number, text in enumerate(dict.fromkeys(values))}
    return Column(np.fromiter(map(texts.__getitem__, values), int), [style] * len(texts), list(texts))
