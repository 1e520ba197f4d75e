"""Estimates for a person at a terminal: labelled, and rounded to what their errors allow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from deftly.config.estimates import Estimate
from deftly.design.streamed_data import StreamedData
from deftly.direct.analysis import Analysis
from deftly.direct.headings import COLUMNS
from deftly.schema.expression import is_condition
from deftly.words.codes import canonical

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
    blocks, sample = [own for own in analysis.blocks(table) if own.num_rows], analysis.sample.label or analysis.name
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
    unit, level = _unit(estimate, estimates), rows[0].get("level", analysis.summing.estimator.level(name))
    for row in rows:
        figures = [row[key] * (100 if unit else 1) for key in ("estimate", "se", "lower", "upper")]
        value, se, lower, upper = (_fixed(figure, _places(*figures)) for figure in figures)
        notes = [word for word in (row["status"], row.get("reliability")) if word not in ("ok", "show", "", None)]
        notes += [row["reason"]] if row.get("reason") else []
        is_tested = not estimate.association or row["term"] == "F"
        p_value = "<0.001" if row["p_value"] < 0.001 else _fixed(row["p_value"], 3)
        cells.append(
            {
                "": ", ".join(filter(None, [_domain(analysis, row, labels), row["term"]])) or "All",
                "Estimate": value,
                "SE": se,
                f"{100 * level:g}% interval": f"{lower or '?'} to {upper or '?'}" if lower or upper else "",
                "p": (p_value + " *"[row["significant"] == "yes"]) * is_tested,
                "Imputed": f"{row['imputation_share']:.0%}" if row["imputation_share"] >= 0 else "",
                "Records": f"{row['records']:,}",
                "Note": ", ".join(notes).replace("_", " "),
            }
        )
    return ", ".join(filter(None, [estimate.label or name, unit])), cells


def _unit(estimate: Estimate, estimates: Mapping[str, Estimate]) -> str:
    """Percent or percentage points, for what is shown in hundredths; otherwise nothing."""
    if estimate.relative or estimate.proportion or (estimate.fgt and not estimate.alpha):
        return "percent"
    if estimate.mean:
        return "percent" * is_condition(estimate.mean)
    units = [_unit(estimates[name], estimates) for name in estimate.operands]
    if not (units and all(units)) or estimate.quotient:
        return ""
    return units[0] if estimate.average else "percentage points"


def _laid_out(rows: Sequence[Cells]) -> Table:
    """The columns that have something in them."""
    shown = [heading for heading in rows[0] if any(row[heading].strip() for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for heading in shown:
        table.add_column(heading, justify="left" if heading in _WORDS else "right")
    for row in rows:
        table.add_row(*(Text(row[heading]) for heading in shown))
    return table


def _labels(analysis: Analysis) -> dict[str, dict[str, str]]:
    """Each column's labels by code: the codebook's, and then those of a characteristic that is made of it."""
    nation = analysis.by_layers.stacked
    labels = dict(nation.scan.codebook.values) if isinstance(nation, StreamedData) else {}
    for own in analysis.sample.characteristics.values():
        if len(own.variable) == 1 and not own.breaks:
            column = own.variable[0].upper()
            labels[column] = labels.get(column, {}) | {canonical(code): text for code, text in own.labels.items()}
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


def _places(estimate: float, se: float = 0, lower: float = 0, upper: float = 0) -> int:
    """Decimal places that give two digits to the standard error, or to a zero's interval; else four to the estimate."""
    for size, digits in ((se, 2), (upper - lower, 2), (abs(estimate), 4)):
        if 0 < size < math.inf:
            return max(digits - 1 - math.floor(math.log10(size)), 0)
    return 0


def _fixed(value: float, places: int) -> str:
    return "" if math.isnan(value) else f"{value:z,.{places}f}"


def _plain(value: Any) -> str:
    return _fixed(value, _places(value)) if isinstance(value, float) else "" if value is None else str(value)
