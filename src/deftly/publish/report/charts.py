"""The charts of the section on accuracy."""

from deftly.publish.report.printing import band_labels
from deftly.publish.report.results import Part, Row
from deftly.publish.report.svg import GRID, LIGHT, WIDTH, Canvas, Scale
from deftly.publish.report.tree import Node
from deftly.words.numbers import fixed

MAX_ROWS = 45
_MODELS = {"design_factor": "Design factors", "refined": "Refined model"}


def factor_ranges(part: Part) -> Node | None:
    """Each characteristic's factor, on a line from the 10th to the 90th percentile of its areas' own."""
    rows = [row for row in part.factors.values() if row["area_p10"]]
    if not any(int(row["areas"]) > 1 for row in rows):
        return None
    names = list(dict.fromkeys(row["characteristic"] for row in rows))[:MAX_ROWS]
    labels = dict(zip(part.results.bands, band_labels(part.results.config.generalize.bands), strict=True))
    bands = [band for band in labels if any(row["band"] == band for row in rows)]
    y = {name: 22 + 12 * line for line, name in enumerate(names)}
    left, bottom = 175, 18 + 12 * len(names)
    canvas, width = Canvas(bottom + 30), (WIDTH - left) / len(bands)
    top = 1.05 * max(float(row[key]) for row in rows for key in ("area_p90", "computed_factor")) or 1
    for name in names:
        canvas.text(left - 6, y[name], part.labels[name], "end", most=44)
    for position, band in enumerate(bands):
        x = Scale(0, top, left + position * width, left + (position + 1) * width - 12)
        drawn = [(y[name], part.factors[name, band]) for name in names if part.factors[name, band]["area_p10"]]
        canvas.lines(([(x.start, at), (x.end, at)] for at in y.values()), GRID, 0.5)
        canvas.lines(([(x(float(row[end])), at) for end in ("area_p10", "area_p90")] for at, row in drawn), LIGHT, 3.5)
        canvas.dots((x(float(row["computed_factor"])), at) for at, row in drawn)
        canvas.x_axis(x, bottom, x.ticks(4 if len(bands) > 2 else 7))
        if len(labels) > 1:
            canvas.text((x.start + x.end) / 2, 7, labels[band])
    canvas.text((left + WIDTH) / 2, bottom + 23, "Design factor" + ", by percent in sample" * (len(labels) > 1))
    ends = (end(rows, key=lambda row: float(row["computed_factor"])) for end in (min, max))
    low, high = (f"{fixed(row['computed_factor'], 1)} for {part.labels[row['characteristic']]}" for row in ends)
    return canvas.figure(
        f"Design factors across weighting areas: {part.title}",
        f"A dot chart of design factors by characteristic. They run from {low} to {high}.",
        "The dot is the computed factor. The line covers the middle 80 percent of the areas’ own factors."
        + f" The first {MAX_ROWS} characteristics are shown." * (len(part.labels) > MAX_ROWS),
    )


def predicted_against_direct(part: Part) -> Node | None:
    """Generalized standard errors of some tested figures, against their direct ones."""
    cells = [row for row in part.rows("trial_cells") if all(float(row[model] or 0) > 0 for model in _MODELS)]
    if not cells:
        return None
    errors = {key: [_in_counts(cell, key) for cell in cells] for key in ("direct", *_MODELS)}
    low, high = min(map(min, errors.values())) / 1.2, max(map(max, errors.values())) * 1.2
    canvas = Canvas(205)
    for position, (model, name) in enumerate(_MODELS.items()):
        x, y = Scale(low, high, 54 + 234 * position, 222 + 234 * position, True), Scale(low, high, 175, 16, True)
        canvas.y_axis(y, x, y.ticks(7))
        canvas.x_axis(x, y.start, x.ticks(5))
        canvas.lines([[(x.start, y.start), (x.end, y.end)]])
        canvas.dots(zip(map(x, errors["direct"]), map(y, errors[model]), strict=True), radius=1.6)
        canvas.text((x.start + x.end) / 2, 7, name)
        canvas.text((x.start + x.end) / 2, 198, "Direct standard error")
        canvas.text(x.start - 46, 95, "Generalized standard error", turned=True)
    return canvas.figure(
        f"Generalized against direct standard errors: {part.title}",
        f"Two scatter plots of {len(cells)} figures, one for design factors and one for the refined model. "
        "The table of errors sums them up.",
        "Each point is one tested figure, from a selection that runs from the best predicted to the worst. The error "
        "of a percentage is shown as a number of its base. Points below the line are understated.",
    )


def _in_counts(cell: Row, key: str) -> float:
    return float(cell[key]) * (float(cell["base"]) / 100 if "percent" in cell["use"] else 1)
