"""A table's figures as rows of HTML. A nation has millions of them, so they are made here and not in a template."""

from collections.abc import Iterator

from markupsafe import Markup, escape

from deftly.estimation.status import CONTROLLED
from deftly.inference.estimates import Estimates
from deftly.inference.formatter import CV
from deftly.numerics.arrays import Integers
from deftly.publish.table_pages.legend import IN_PLACE, OUTCOMES, Legend
from deftly.words.numbers import NOT_AVAILABLE

_CONTROLLED = "<small>controlled</small>"
_MODELLED = '<sup><abbr title="modelled">m</abbr></sup>'


def headings(legend: Legend) -> list[list[str]]:
    """The columns of the estimate, and then those of any percentage."""
    interval = ["95% interval"] * legend.has_nchs_interval
    groups = [[legend.measure, "Margin", "SE", "CV", *interval], ["Percent", "Margin", *interval]]
    return groups[: 1 + bool(legend.percent)]


def bodies(legend: Legend, places: Integers) -> list[Markup]:
    """The rows of each of some places."""
    lines, columns = legend.table.lines, [list(_cells(legend, legend.table.estimate.take(places), False))]
    if legend.percent:
        columns.append(list(_cells(legend, legend.percent.take(places), True)))
        columns[1][:: len(lines)] = [_total_percent(cell, legend) for cell in columns[1][:: len(lines)]]
    stubs = []
    for line in lines:
        above = f"<span>{escape(legend.paths[line.parent])}, </span>" if line.parent else ""
        kind = ' class="subtotal"' if line.has_parts else ""
        stubs.append(f'<tr{kind}><td>{line.order}<th scope="row" class="d{line.depth}">{above}{escape(line.label)}')
    rows = list(map("".join, zip(stubs * len(places), *columns, strict=True)))
    return [Markup("\n".join(rows[start : start + len(lines)])) for start in range(0, len(rows), len(lines))]


def _total_percent(cell: str, legend: Legend) -> str:
    """The total is 100 percent by definition, so its margin is left blank."""
    whole = f"<td>{legend.formatters[1].number(1)}"
    return whole + "<td>" * (len(headings(legend)[1]) - 1) if cell.startswith(f"{whole}<") else cell


def _cells(legend: Legend, figures: Estimates, is_percent: bool) -> Iterator[str]:
    """One group of columns, for each cell in turn."""
    formatter, span, names = legend.formatters[is_percent], len(headings(legend)[is_percent]), list(OUTCOMES)
    rest = [""] * figures.estimate.size
    if not is_percent:
        errors = zip(formatter.errors(figures.se), CV.errors(figures.cv), strict=True)
        rest = [
            f"<td>{se.replace('<', '&lt;')}<td>{cv.replace('<', '&lt;')}{'%' * (cv != NOT_AVAILABLE)}"
            for se, cv in errors
        ]
    if legend.has_nchs_interval:
        bounds = zip(rest, formatter.numbers(figures.lower), formatter.numbers(figures.upper), strict=True)
        rest = [
            f"{row}<td>{NOT_AVAILABLE if NOT_AVAILABLE in (low, high) else f'{low}–{high}'}"
            for row, low, high in bounds
        ]
    marks = zip(formatter.errors(figures.moe), (figures.status == CONTROLLED).flat, figures.modelled.flat, strict=True)
    margins = [
        _CONTROLLED if is_exact else _margin(text) + (_MODELLED if is_modelled else "")
        for text, is_exact, is_modelled in marks
    ]
    outcomes, footnotes = (codes.ravel().tolist() for codes in (legend.outcomes(figures), legend.footnotes(figures)))
    cells = zip(formatter.numbers(figures.estimate), margins, rest, outcomes, footnotes, strict=True)
    for value, margin, others, position, footnote in cells:
        outcome = names[position]
        if outcome in IN_PLACE:
            note = f"<sup>{footnote}</sup>" if footnote and outcome == "suppress" else ""
            yield f'<td colspan="{span}" class="{outcome}">{IN_PLACE[outcome]}{note}'
        elif outcome == "caution":
            yield f'<td class="caution">{value}<sup>†{footnote}</sup><td>{margin}{others}'
        else:
            yield f"<td>{value}{f'<sup>{footnote}</sup>' if footnote else ''}<td>{margin}{others}"


def _margin(text: str) -> str:
    return f"±{text}" if text[0].isdigit() else text.replace("<", "&lt;")
