"""Estimates for a person at a terminal: labelled, and rounded to what their errors allow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from deftly.design.streamed_data import StreamedData
from deftly.direct.analysis import Analysis
from deftly.direct.headings import COLUMNS
from deftly.inference.formatter import Formatter, p_value_text
from deftly.words.codes import canonical
from deftly.words.numbers import NOT_AVAILABLE, fixed, places_for

Row = Mapping[str, Any]
Cells = dict[str, str]
"""A row as it is printed, by heading."""
MOST_ROWS = 200
_WORDS = ("", "Note", "state", "name", "domain", "term", "design", "status", "item")
"""The headings of the columns that are set to the left."""
_NO_LIMIT = 1000
"""A table keeps its own width, so that a narrow terminal never cuts a number short."""


def print_tables(analyses: Iterable[Analysis], table: str) -> None:
    """Print a table for each estimate, or for each sample's diagnostics, comparison or imputation rates."""
    console, printed = Console(highlight=False, width=_NO_LIMIT), list[Cells]()
    for analysis in analyses:
        for title, cells, count in _tables(analysis, table):
            console.print(Text(title, "bold"), _laid_out(cells), sep="\n")
            if count > MOST_ROWS:
                console.print(f"... and {count - MOST_ROWS:,} more rows. Pipe the command, or use --output, for all.")
            console.print()
            printed += cells
    if any(row.get("p", "").endswith("*") for row in printed):
        console.print("* Significant at the level of the interval.")
    if any(row.get("Imputed") for row in printed):
        console.print("Imputed is the share of the variance that is due to imputation.")
    if not printed:
        console.print(f"The table {table} has no rows under this configuration.")


def _tables(analysis: Analysis, table: str) -> Iterator[tuple[str, list[Cells], int]]:
    """Each table's title, its first rows, and how many it has."""
    blocks = [block for block in analysis.blocks(table) if block.num_rows]
    sample = analysis.sample.label or analysis.name
    if table.endswith("estimates"):
        for block in blocks:
            title, cells = _estimates(analysis, _first_rows([block]))
            yield f"{title} ({sample})", cells, block.num_rows
    elif blocks:
        cells = [{name: _plain(row[name]) for name in COLUMNS[table][1:]} for row in _first_rows(blocks)]
        yield f"{table.capitalize()} ({sample})", cells, sum(block.num_rows for block in blocks)


def _first_rows(blocks: Sequence[pa.Table]) -> list[Row]:
    return [row for block in blocks for row in block.slice(0, MOST_ROWS).to_pylist()][:MOST_ROWS]


def _estimates(analysis: Analysis, rows: Sequence[Row]) -> tuple[str, list[Cells]]:
    """The title and the rows of one estimate."""
    estimates, labels, cells = analysis.sample.estimates, _labels(analysis), list[Cells]()
    estimate = estimates[name := rows[0]["name"]]
    quantity, level = estimate.quantity(estimates), rows[0]["level"]
    for row in rows:
        formatter = Formatter.fitting(quantity, row["estimate"], row["se"])
        notes = [word for word in (row["status"], row.get("reliability")) if word not in ("ok", "show", "", None)]
        notes += [row["reason"]] if row.get("reason") else []
        is_tested = row["p_value"] >= 0 and (not estimate.association or row["term"] == "F")
        cells.append(
            {
                "": ", ".join(filter(None, [_domain(analysis, row, labels), row["term"]])) or "All",
                "Estimate": formatter.number(row["estimate"]),
                "SE": formatter.error(row["se"]),
                f"{100 * level:g}% interval": formatter.interval(row["lower"], row["upper"]),
                "p": (p_value_text(row["p_value"]) + " *"[row["significant"] == "yes"]) * is_tested,
                "Imputed": f"{row['imputation_share']:.0%}" if row["imputation_share"] >= 0 else "",
                "Records": f"{row['records']:,}",
                "Note": ", ".join(notes).replace("_", " "),
            }
        )
    return ", ".join(filter(None, [estimate.label or name, quantity.printed_units])), cells


def _laid_out(rows: Sequence[Cells]) -> Table:
    """The columns that have something in them."""
    shown = [heading for heading in rows[0] if any(row[heading].strip(f" {NOT_AVAILABLE}") for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for heading in shown:
        table.add_column(heading, justify="left" if heading in _WORDS else "right")
    for row in rows:
        table.add_row(*(Text(row[heading]) for heading in shown))
    return table


def _labels(analysis: Analysis) -> dict[str, dict[str, str]]:
    """Each column's labels by code: the codebook's, and then those of a characteristic that is made of it."""
    labels = dict(analysis.data.scan.codebook.values) if isinstance(analysis.data, StreamedData) else {}
    for characteristic in analysis.sample.characteristics.values():
        if len(characteristic.variable) == 1 and not characteristic.breaks:
            column = characteristic.variable[0].upper()
            labels[column] = labels.get(column, {}) | {
                canonical(code): text for code, text in characteristic.labels.items()
            }
    return labels


def _domain(analysis: Analysis, row: Row, labels: Mapping[str, Mapping[str, str]]) -> str:
    """The state, period and domain, by their labels where they have any. A period needs no name."""
    parts, sample = [part.partition("=") for part in row["domain"].split(";") if part], analysis.sample
    if "state" in row:
        parts.insert(0, (sample.state or "", "=", row["state"]))
    return ", ".join(
        labels.get(name.upper(), {}).get(canonical(code), code if name == sample.period else name + sign + code)
        for name, sign, code in parts
    )


def _plain(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else fixed(value, places_for(value, 4))
    return "" if value is None else str(value)
