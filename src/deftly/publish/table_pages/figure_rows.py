"""A table's figures as rows of HTML. A nation has millions of them, so they are made here and not in a template."""

import math
from collections.abc import Iterator

from markupsafe import Markup, escape

from deftly.numerics.arrays import Floats, Integers
from deftly.publish.table_pages.legend import DASH, IN_PLACE, OUTCOMES, Legend, among
from deftly.tables.published import Printed

_CONTROLLED = "<small>controlled</small>"
_MODELLED = '<sup><abbr title="modelled">m</abbr></sup>'


def headings(legend: Legend) -> list[list[str]]:
    """The columns of the estimate, and then those of any percentage."""
    interval = ["95% interval"] * legend.own_intervals
    groups = [[legend.measure, "Margin", "SE", "CV", *interval], ["Percent", "Margin", *interval]]
    return groups[: 1 + bool(legend.percent)]


def bodies(legend: Legend, places: Integers) -> list[Markup]:
    """The rows of each of some places."""
    lines, columns = legend.table.lines, [list(_cells(legend, legend.table.estimate[places], False))]
    if legend.percent:
        columns.append(list(_cells(legend, legend.percent[places], True)))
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
    return "<td>100.0" + "<td>" * (len(headings(legend)[1]) - 1) if cell.startswith("<td>100.0<") else cell


def _cells(legend: Legend, figures: Printed, is_percent: bool) -> Iterator[str]:
    """One group of columns, for each cell in turn."""
    form = ".1f" if is_percent else f",.{legend.decimals}f"
    span, names = len(headings(legend)[is_percent]), list(OUTCOMES)
    rest = [""] * figures.value.size
    if not is_percent:
        rest = [f"<td>{se}<td>{cv}" for se, cv in zip(_texts(figures.se, form), _texts(figures.cv, ".1%"), strict=True)]
    if legend.own_intervals:
        bounds = zip(rest, _texts(figures.lower, form), _texts(figures.upper, form), strict=True)
        rest = [f"{own}<td>{DASH if DASH in (low, high) else f'{low}–{high}'}" for own, low, high in bounds]
    outcomes, footnotes = (own.ravel().tolist() for own in (legend.outcomes(figures), legend.footnotes(figures)))
    cells = zip(_texts(figures.value, form), _margins(figures, form), rest, outcomes, footnotes, strict=True)
    for value, margin, others, position, footnote in cells:
        outcome = names[position]
        if outcome in IN_PLACE:
            note = f"<sup>{footnote}</sup>" if footnote and outcome == "suppress" else ""
            yield f'<td colspan="{span}" class="{outcome}">{IN_PLACE[outcome]}{note}'
        elif outcome == "caution":
            yield f'<td class="caution">{value}<sup>†{footnote}</sup><td>{margin}{others}'
        else:
            yield f"<td>{value}{f'<sup>{footnote}</sup>' if footnote else ''}<td>{margin}{others}"


def _margins(figures: Printed, form: str) -> list[str]:
    """None is printed as 0. One too small for the decimal places is said to be under the least that they can show."""
    nothing = format(0, form)
    special = {DASH: DASH, nothing: f"&lt;{nothing[:-1]}1"}
    controlled, modelled = among(figures.status, "controlled").ravel().tolist(), figures.modelled.ravel().tolist()
    return [
        _CONTROLLED if is_controlled else special.get(text, f"±{text}") + _MODELLED * is_modelled
        for text, is_controlled, is_modelled in zip(_texts(figures.moe, form), controlled, modelled, strict=True)
    ]


def _texts(values: Floats, form: str) -> list[str]:
    return [format(value, form) if math.isfinite(value) else DASH for value in values.ravel().tolist()]
