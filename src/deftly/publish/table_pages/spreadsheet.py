"""An edition's workbook: a sheet of contents and notes, and a sheet for each table. Figures are not rounded."""

import io
import math
import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.utility import quote_sheetname

from deftly.data.storage.sheet_rows import Column, Rows, write_filled
from deftly.inference.estimates import Estimates
from deftly.inference.formatter import Formatter
from deftly.numerics.arrays import Integers
from deftly.publish.table_pages.edition import Edition
from deftly.publish.table_pages.legend import IN_PLACE, OUTCOMES, Legend, explanations
from deftly.tables.published import PublishedTable
from deftly.tables.replicate_file import SIMULATED
from deftly.words.wording import in_words

MOST_ROWS = 1_000_000
ACCENT, SOFT = "#1d4e79", "#4a5565"
TITLE = {"bold": True, "font_size": 14, "font_color": ACCENT}
HEAD = {"bold": True, "font_color": "#ffffff", "bg_color": ACCENT, "text_wrap": True, "valign": "vcenter"}
LOOKS: dict[str, dict[str, Any]] = {
    "show": {},
    "caution": {"italic": True, "bg_color": "#fff3d6"},
    "suppress": {"font_color": SOFT, "bg_color": "#fbe3df", "align": "right"},
    "withheld": {"font_color": SOFT, "bg_color": "#e6e9ee", "align": "right"},
    "empty": {"font_color": SOFT, "align": "right"},
}
_FIRST_ROW = 6
_WIDTHS = {"Level": 10, "GEOID": 17, "Place": 26, "Line": 7, "Label": 36, "Notes": 70}


def write_spreadsheet(edition: Edition, path: Path) -> None:
    """Text is never taken for a formula, a link or a number, and the same tables give the same bytes."""
    made = io.BytesIO()
    with xlsxwriter.Workbook(made, {"in_memory": True}) as book:
        book.set_properties({"title": f"Tables for {edition.name}", "created": datetime(2000, 1, 1)})
        writer = _Writer(edition, book)
        sheets = list(_sheets(edition.legends))
        writer.contents(sheets)
        rows = [writer.table(*sheet) for sheet in sheets]
    path.parent.mkdir(exist_ok=True)
    write_filled(made, rows, path)


def _sheets(legends: list[Legend]) -> Iterator[tuple[str, Legend, Integers]]:
    """A name that Excel allows for each sheet, its table, and its places. A long table has several."""
    taken = {"contents", "history"}
    for legend in legends:
        count, step = len(legend.table.places), MOST_ROWS // len(legend.table.lines)
        for start in range(0, count, step):
            name = stem = re.sub(r"[\[\]:*?/\\']", "-", legend.key)[:31]
            copy = 1
            while name.lower() in taken:
                copy += 1
                name = f"{stem[:25]} ({copy})"
            taken.add(name.lower())
            yield name, legend, np.arange(start, min(start + step, count))


class _Writer:
    def __init__(self, edition: Edition, book: xlsxwriter.Workbook) -> None:
        self.edition, self.book = edition, book
        self.look = cache(lambda **properties: book.add_format(properties))

    def _sheet(self, name: str, title: str, *notes: str) -> Any:
        sheet, config = self.book.add_worksheet(name), self.edition.config
        source = " · ".join(filter(None, [config.title, config.report.publisher, SIMULATED * config.simulated]))
        sheet.write_string(0, 0, title, self.look(**TITLE))
        for row, note in enumerate([source, *notes], 1):
            sheet.write_string(row, 0, note, self.look(font_color=SOFT))
        sheet.set_landscape()
        sheet.set_paper(9 if config.report.paper == "a4" else 1)
        sheet.fit_to_pages(1, 0)
        return sheet

    def _headings(self, sheet: Any, row: int, widths: dict[str, int], numbers: range) -> None:
        for column, (heading, width) in enumerate(widths.items()):
            sheet.write_string(row, column, heading, self.look(**HEAD, align="right" if column in numbers else "left"))
            sheet.set_column(column, column, width)
        sheet.set_row(row, 32)

    def contents(self, sheets: list[tuple[str, Legend, Integers]]) -> None:
        """Each table with its summary, and then what the headings and marks mean."""
        sheet = self._sheet("Contents", f"Tables for {self.edition.name}", f"Fingerprint {self.edition.fingerprint}")
        sheet.hide_gridlines(2)
        counts = [*map(in_words, OUTCOMES.values()), "Modelled margins", "Median CV"]
        self._headings(sheet, 4, {"Table": 16, "Title": 52, "Figures": 13} | dict.fromkeys(counts, 12), range(3, 10))
        row = 5
        for name, legend, _ in (sheet for sheet in sheets if sheet[2][0] == 0):
            sheet.write_url(row, 0, f"internal:{quote_sheetname(name)}!A1", string=legend.key)
            sheet.write_string(row, 1, legend.heading)
            for summary in legend.summaries:
                sheet.write_string(row, 2, in_words(summary.figures))
                numbers = [*(summary.counts.get(outcome, 0) for outcome in OUTCOMES), summary.modelled]
                sheet.write_row(row, 3, numbers, self.look(num_format="#,##0"))
                if math.isfinite(summary.median_cv):
                    sheet.write_number(row, 9, summary.median_cv, self.look(num_format="0.0%"))
                row += 1
        marks = {"Caution": "caution", "Suppressed": "suppress", "Withheld": "withheld"}
        for term, text in (explanations(self.edition.legends) if sheets else {}).items():
            row += 1
            look = LOOKS[marks.get(term, "show")] | {"bold": True, "align": "left", "valign": "top"}
            sheet.write_string(row, 0, term, self.look(**look))
            sheet.merge_range(row, 1, row, 9, "", self.look())
            sheet.write_string(row, 1, text, self.look(text_wrap=True, valign="top"))
            sheet.set_row(row, 15 * (1 + len(text) // 150) + 3)

    def table(self, name: str, legend: Legend, places: Integers) -> Rows:
        """A row for each place and line, so that the sheet can be filtered."""
        table, summary = legend.table, " ".join(map(str, legend.summaries))
        sheet = self._sheet(name, f"{table.name}. {legend.heading}: {self.edition.name}", legend.about, summary)
        columns, notes = self._stubs(table, places), []
        for figures, heading, formatter in zip(
            (table.estimate, legend.percent), (legend.measure, "Percent"), legend.formatters, strict=False
        ):
            assert figures
            columns |= self._figures(legend, figures := figures.take(places), heading, formatter)
            notes.append(_notes(legend, figures, heading))
        texts = [" ".join(filter(None, parts)) for parts in product(*(words for _, words in notes))]
        kind = np.ravel_multi_index([index for index, _ in notes], [len(words) for _, words in notes])
        columns["Notes"] = Column(kind, [self.look(indent=1)] * len(texts), texts)
        widths = {heading: _WIDTHS.get(heading, 12) for heading in columns}
        self._headings(sheet, _FIRST_ROW - 1, widths, range(list(columns).index("Label") + 1, len(columns) - 1))
        sheet.autofilter(_FIRST_ROW - 1, 0, _FIRST_ROW - 1 + len(kind), len(columns) - 1)
        sheet.freeze_panes(_FIRST_ROW, 0)
        sheet.repeat_rows(_FIRST_ROW - 1)
        rows = Rows(sheet, _FIRST_ROW, list(columns.values()))
        rows.hold_place()
        return rows

    def _stubs(self, table: PublishedTable, some: Integers) -> dict[str, Column]:
        place, line = np.divmod(np.arange(len(some) * len(table.lines)), len(table.lines))
        places, plain = [table.places[position] for position in some], self.look(align="left")
        looks = [self.look(indent=line.depth, bold=line.has_parts) for line in table.lines]
        of_places = {
            "Level": [table.level_labels.get(place.level, place.level) for place in places],
            "GEOID": [place.geoid for place in places],
            "Place": [place.name for place in places],
        }
        return {heading: Column(place, [plain] * len(places), texts) for heading, texts in of_places.items()} | {
            "Line": Column(
                np.zeros_like(line), [plain], [""], np.array([line.order for line in table.lines], float)[line]
            ),
            "Label": Column(line, looks, [line.label for line in table.lines]),
        }

    def _figures(self, legend: Legend, figures: Estimates, heading: str, formatter: Formatter) -> dict[str, Column]:
        """A cell that is not printed says why in its first column."""
        outcomes = legend.outcomes(figures).ravel()
        return {
            name: Column(
                outcomes,
                [self.look(**LOOKS[outcome], num_format=own_form) for outcome in OUTCOMES],
                [IN_PLACE.get(outcome, "") * (name == heading) for outcome in OUTCOMES],
                values.ravel(),
            )
            for name, (values, own_form) in _columns(legend, figures, heading, formatter).items()
        }


def _columns(
    legend: Legend, figures: Estimates, heading: str, formatter: Formatter
) -> dict[str, tuple[np.ndarray, str]]:
    """Each column's values and number format, by its heading."""
    of, form = " of percent" * (formatter is not legend.formatters[0]), formatter.spreadsheet_format
    names = {heading: "estimate", f"Margin{of}": "moe", f"SE{of}": "se"}
    columns = {
        title: (
            formatter.scaled(getattr(figures, name)),
            formatter.error_format(name == "moe") if name != "estimate" else form,
        )
        for title, name in names.items()
    }
    if not of:
        columns["CV"] = figures.cv, "0.0%"
    if legend.has_nchs_interval:
        columns |= {f"95% {name}{of}": (formatter.scaled(getattr(figures, name)), form) for name in ("lower", "upper")}
    return columns


def _notes(legend: Legend, figures: Estimates, heading: str) -> tuple[Integers, list[str]]:
    """Each cell's verdict with its reason, and whether its margin is modelled, so that no mark is by colour alone."""
    verbs = {"caution": "caution", "suppress": "suppressed", "show": "note"}
    reasons = ["", *(f"{heading}, {verbs[reason.verdict]}: {reason.text}" for reason in legend.reasons.values())]
    texts = [(text + model).strip() for text in reasons for model in ("", f" {heading}: the margin is modelled.")]
    return (2 * legend.footnotes(figures) + figures.modelled).ravel(), texts
