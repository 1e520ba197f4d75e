"""Estimates over time: a chart of each series, and the correlations between periods."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean

from deftly.publish.report.direct_tables import detail_label, estimate_label, level_of
from deftly.publish.report.results import Part, Row
from deftly.publish.report.svg import ACCENT, LIGHT, WIDTH, Canvas, Scale
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.numbers import fixed
from deftly.words.wording import domain_pairs

MOST_PANELS = 18
LAGS = (1, 2, 3, 4, 6, 8, 12, 16)
"""Those that are printed, where the periods allow more than so many."""
Series = dict[str, Row]
"""One figure's row in each period."""


def series_of(part: Part) -> dict[tuple[str, str, str], Series]:
    """The published series, by their name, their domain without the period, and their term."""
    found: dict[tuple[str, str, str], Series] = {}
    for row in part.estimates if part.sample.period else ():
        estimate = part.sample.estimates[row["name"]]
        if row["estimate"] and not estimate.association and (estimate.kind != "average" or estimate.span):
            (_, period), *rest = domain_pairs(row["domain"])
            found.setdefault((row["name"], ";".join(map("=".join, rest)), row["term"]), {})[period] = row
    return found


def series_charts(part: Part) -> Iterator[Node]:
    """A chart for each estimate that has two periods or more, with a panel for each domain."""
    several = {key: series for key, series in series_of(part).items() if len(series) > 1}
    for name in dict.fromkeys(name for name, _, _ in several):
        charts = {detail_label(part, *key[1:]): series for key, series in several.items() if key[0] == name}
        yield _chart(part, name, charts)


def published_correlations(part: Part) -> list[Row]:
    """The rows of `correlations` whose figure is published for both periods."""
    series = series_of(part)
    return [
        row
        for row in part.rows("correlations")
        if {row["period"], row["earlier"]} <= series.get((row["name"], row["domain"], row["term"]), {}).keys()
    ]


def correlations(part: Part) -> Node | None:
    """For each published series and lag, the mean correlation over the pairs of periods that lie so far apart."""
    found: dict[tuple[str, str, str], dict[int, list[float]]] = {}
    for row in published_correlations(part):
        by_lag = found.setdefault((row["name"], row["domain"], row["term"]), {})
        by_lag.setdefault(int(row["lag"]), []).append(float(row["correlation"]))
    lags = sorted({lag for by_lag in found.values() for lag in by_lag})
    lags = lags if len(lags) <= len(LAGS) else [lag for lag in lags if lag in LAGS]
    rows: list[Sequence[Cell]] = []
    for name, entries in groupby(found.items(), lambda entry: entry[0][0]):
        for position, ((_, domain, term), by_lag) in enumerate(entries):
            label, detail = estimate_label(part, name), detail_label(part, domain, term)
            rows += [[label]] * (bool(detail) and not position)
            means = (fixed(fmean(by_lag[lag]) if lag in by_lag else None, 2) for lag in lags)
            rows.append([f"\u2003{detail}" if detail else label, *means])
    note = "Each is the mean over all pairs of periods that lie so far apart. The workbook has every pair."
    title = f"Correlations between periods: {part.title}"
    return table(title, ["Statistic", *map(str, lags)], rows, spanner="Periods apart", notes=[note]) if rows else None


def _chart(part: Part, name: str, charts: dict[str, Series]) -> Node:
    shown = dict(list(charts.items())[:MOST_PANELS])
    scale = part.quantity(name).print_scale
    label = estimate_label(part, name)
    codes = dict.fromkeys(domain_pairs(row["domain"])[0] for row in part.all_estimates if row["name"] == name)
    periods = {code: detail_label(part, f"{column}={code}") for column, code in codes}
    columns = 1 if len(shown) == 1 else 2 if len(shown) < 5 else 3
    width, height = WIDTH / columns, 150 if len(shown) < 3 else 105
    canvas, at = Canvas(height * -(-len(shown) // columns)), {code: n for n, code in enumerate(periods)}
    every = -(-len(periods) // max(int((width - 60) / (4.6 * max(map(len, periods.values())) + 8)), 1))
    for position, (title, series) in enumerate(shown.items()):
        left, top = width * (position % columns), height * (position // columns)
        points = {
            at[code]: [scale * float(row[key] or row["estimate"]) for key in ("lower", "estimate", "upper")]
            for code, row in series.items()
        }
        x = Scale(-0.5, len(periods) - 0.5, left + 48, left + width - 8)
        values = [value for point in points.values() for value in point] + [0] * bool(
            part.sample.estimates[name].change
        )
        y = Scale.around(values, top + height - 22, top + (18 if title else 6))
        canvas.y_axis(y, x, y.ticks(5))
        canvas.x_axis(x, y.start, {at[code]: period for code, period in periods.items() if not at[code] % every})
        canvas.lines([[(x.start, y(0)), (x.end, y(0))]] if y.low < 0 < y.high else [])
        bar = round(min(5, 0.6 * (x(1) - x(0))), 1)
        canvas.lines(([(x(n), y(low)), (x(n), y(high))] for n, (low, _, high) in points.items()), LIGHT, bar)
        joined = ([(x(m), y(points[m][1])) for m in (n, n + 1)] for n in points if n + 1 in points)
        canvas.lines(joined, ACCENT, 0.9)
        canvas.dots(((x(n), y(point[1])) for n, point in points.items()), radius=min(2, bar / 2 + 0.3))
        if title:
            canvas.text((x.start + x.end) / 2, top + 8, title, most=int(width / 4.8))
    ends = (
        f"{title or 'the estimate'} goes from {first} to {last}"
        for title, series in shown.items()
        for first, *_, last in [[part.formatter(row).number(float(row["estimate"])) for row in series.values()]]
    )
    level = 100 * level_of(part, name)
    return canvas.figure(
        label + f": {part.title}" * (len(part.results.config.samples) > 1),
        f"A chart of {len(periods)} periods. From the first to the last, {'; '.join(ends)}.",
        f"The dot is the estimate, and the bar its {level:g}-percent interval."
        + " Each panel has its own scale." * (len(shown) > 1)
        + f" The first {MOST_PANELS} of {len(charts)} series are shown." * (len(charts) > MOST_PANELS),
    )
