"""The tables and the chart that show what each step of the weighting did."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from deftly.config.weighting import Calibrate
from deftly.publish.report.printing import percent
from deftly.publish.report.results import Part, Row
from deftly.publish.report.svg import ACCENT, INK, LIGHT, WIDTH, Canvas, Scale
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.codes import ALL, canonical
from deftly.words.numbers import NOT_AVAILABLE, fixed
from deftly.words.wording import counted, domain_pairs, in_words, interval_labels

MOST_ROWS = 24
"""With more classes or controls than this, the tables sum them up."""
_NAMES = {
    "calibrated_to": "Calibrated beforehand",
    "nonresponse": "Nonresponse",
    "calibrate": "Calibration",
    "trim": "Trimming",
    "round": "Rounding",
}
_RANGE = ("factor_p05", "factor_p25", "factor_median", "factor_p75", "factor_p95")


def exhibits(parts: Sequence[Part]) -> Iterator[tuple[str, Node | None]]:
    """The section's tables and its chart, in the order of their numbers."""
    weighted = [part for part in parts if _steps(part)]
    yield "weighting steps", _step_table(weighted)
    yield "adjustments", _chart(weighted)
    for part in weighted:
        yield f"response {part.name}", _response_table(part)
        yield f"controls {part.name}", _control_table(part)
        yield f"merged {part.name}", _merged_table(part)


def _steps(part: Part) -> list[Row]:
    """Those that Deftly did itself."""
    return [row for row in part.rows("weighting_steps") if row["kind"] != "calibrated_to"]


def _step_name(row: Row) -> str:
    return f"{row['step']}. {_NAMES[row['kind']]}"


def _step_table(parts: Sequence[Part]) -> Node | None:
    rows: list[Sequence[Cell]] = []
    notes = [
        "An adjustment is what the step multiplied a weight by. Kish’s loss is the percent by which unequal "
        "weights alone would raise a variance."
    ]
    for part in parts:
        first = (steps := _steps(part))[0]
        rows += [[part.title]] * (len(parts) > 1)
        rows.append(
            [
                "Base weights",
                fixed(first["records_before"]),
                fixed(first["weight_before"]),
                *[NOT_AVAILABLE] * 3,
                _loss(first["kish_before"]),
            ]
        )
        for row in steps:
            ratios = [fixed(row[key], 2) for key in _RANGE[::2]]
            rows.append([_step_name(row), fixed(row["records"]), fixed(row["weight"]), *ratios, _loss(row["kish"])])
            if row["trimmed"]:
                notes.append(f"{part.title}: weights trimmed in step {row['step']}: {_few(part, row['trimmed'])}.")
        if int(steps[-1]["negative"]):
            notes.append(f"{part.title}: final weights that are negative: {_few(part, steps[-1]['negative'])}.")
    columns = ["Step", "Records", "Sum of weights", "5th percentile", "Median", "95th percentile", "Kish’s loss"]
    spanners = {"": 2, "Adjustments": 3, " ": 1}
    return table("The steps of the weighting", columns, rows, spanners=spanners, notes=notes) if rows else None


def _few(part: Part, count: str) -> str:
    """A count of records, which is only bounded if it is small."""
    is_small = int(count) and not part.disclosure.is_enough(count)
    return f"under {part.results.config.report.min_records}" if is_small else fixed(count)


def _loss(kish: str) -> str:
    return percent(max(float(kish) - 1, 0), 1) if kish else NOT_AVAILABLE


def _own_and_national(part: Part, name: str, step: str) -> tuple[list[Row], int]:
    """A step's rows that may be published, and the number of those that may not."""
    parts = dict.fromkeys([part, part.results.national[part.name]])
    public = [row for part in parts for row in part.rows(name) if row["step"] == step]
    everything = sum(row["step"] == step for other in parts for row in part.results.rows(name, other.name, other.state))
    return public, everything - len(public)


def _response_table(part: Part) -> Node | None:
    def line(label: str, row: Row) -> list[Cell]:
        counts = [_few(part, row[key]) for key in ("respondents", "nonrespondents", "ineligible", "unknown")]
        rates = (row[key] * has_rate(row) for key in ("response_rate", "weighted_response_rate"))
        return [label, *counts, *(percent(rate, 1) for rate in rates)]

    def has_rate(row: Row) -> bool:
        missed = int(row["nonrespondents"]) + int(row["unknown"])
        return part.disclosure.is_share_of_enough(missed, missed + int(row["respondents"]))

    steps, rows = [row for row in _steps(part) if row["kind"] == "nonresponse"], list[Sequence[Cell]]()
    notes = ["Records of unknown eligibility count as eligible in the same share as the others."]
    for step in steps:
        classes, hidden = _own_and_national(part, "weighting_classes", step["step"])
        rows += [[_step_name(step)]] * (len(steps) > 1)
        rows.append(line(f"All {part.noun}" + f" in {part.results.names[part.state]}" * (part.state != ALL), step))
        if len(classes) > MOST_ROWS or hidden:
            rates = [float(row["weighted_response_rate"]) for row in classes if has_rate(row)]
            notes.append(f"Step {step['step']} has {counted(len(classes) + hidden, 'class', 'classes')}.")
            if rates:
                low, high = percent(min(rates), 1), percent(max(rates), 1)
                notes[-1] += f" In those with enough records, weighted rates run from {low} to {high} percent."
        elif len(classes) > 1 or (classes and classes[0]["state"] != part.state):
            national = classes[0]["state"] != part.state
            rows += [["The classes, in the whole survey"]] * national
            rows += [line(f"\u2003{_class_name(row)}", row) for row in classes]
    columns = ["Class", "Responded", "Did not", "Ineligible", "Unknown", "Response rate", "Weighted rate"]
    return table(f"Response, with rates in percent: {part.title}", columns, rows, notes=notes) if rows else None


def _class_name(row: Row) -> str:
    codes = [f"{in_words(name.lower())}: {code}" for name, code in domain_pairs(row["class"])]
    return "; ".join([f"Area {row['area']}"] * (row["area"] != ALL) + codes) or "Everyone"


def _calibrations(part: Part) -> Iterator[tuple[Row, "_Words", list[Row], int]]:
    for step in _steps(part):
        if step["kind"] == "calibrate":
            configured = part.sample.weighting[int(step["step"]) - 1 : int(step["step"])]
            words = _Words(part, configured[0].calibrate if configured else None)
            yield step, words, *_own_and_national(part, "weighting_controls", step["step"])


def _control_table(part: Part) -> Node | None:
    rows: list[Sequence[Cell]] = []
    calibrations = list(_calibrations(part))
    notes = [
        "A distance is the gap between a weighted total and its control, as a percent of the control. "
        "Merged items count as one."
    ]
    for step, words, controls, hidden in calibrations:
        one_by_one = len(controls) <= MOST_ROWS and not hidden
        notes += [f"Left out of step {step['step']}: {counted(hidden, 'total')} with too few records."] * bool(hidden)
        lines: dict[str, list[Row]] = {}
        for row in controls:
            label = words.margin(row["characteristic"])
            if one_by_one:
                label += f": {words.items(row)}" * bool(row["items"]) + f", area {row['area']}" * (row["area"] != ALL)
            lines.setdefault(label + " (whole survey)" * (row["state"] != part.state), []).append(row)
        rows += [[_step_name(step)]] * (len(calibrations) > 1)
        for label, line in lines.items():
            control, *totals = np.array(
                [[float(row[key]) for row in line] for key in ("control", "before", "after", "final")]
            )
            before, after, final = np.abs(np.array(totals) - control) / np.where(control != 0, np.abs(control), np.inf)
            distances = (np.median(before), before.max(), after.max(), final.max())
            rows.append([label, fixed(len(line)), *(percent(distance, 1) for distance in distances)])
    columns = ["Control", "Totals", "Before: median", "Before: greatest", "After the step: greatest", "Final: greatest"]
    return table(f"Distance from the controls: {part.title}", columns, rows, notes=notes) if rows else None


def _merged_table(part: Part) -> Node | None:
    rows: list[Sequence[Cell]] = []
    notes = []
    for step, words, controls, _ in _calibrations(part):
        places = len({row["area"] for row in controls})
        merged = Counter(
            (words.margin(row["characteristic"]), words.items(row)) for row in controls if int(row["merged"])
        )
        commonest = merged.most_common(MOST_ROWS // 2)
        for margin in dict.fromkeys(margin for (margin, _), _ in commonest):
            rows.append([margin])
            rows += [
                [f"\u2003{items}", fixed(count), percent(count / places)]
                for (its_margin, items), count in commonest
                if its_margin == margin
            ]
        if merged:
            rarer = merged.total() - sum(count for _, count in commonest)
            notes.append(
                f"Step {step['step']} was done in {counted(places, 'calibration area')}."
                + f" Not listed: {counted(rarer, 'rarer merger')}." * bool(rarer)
            )
    columns = ["Items controlled as one", "Calibration areas", "Percent of them"]
    return table(f"Items that were merged: {part.title}", columns, rows, notes=notes) if rows else None


class _Words:
    """The names of one calibration's margins and items."""

    def __init__(self, part: Part, settings: Calibrate | None) -> None:
        self._margins = part.sample.characteristics | (settings.define if settings else {})
        self._labels = {
            name: margin.label or part.labels.get(name) or in_words(name) for name, margin in self._margins.items()
        }
        self._items = dict(part.item_labels)
        for name, characteristic in (settings.define if settings else {}).items():
            intervals = interval_labels(characteristic.breaks) if characteristic.breaks else {}
            self._items |= {
                (name, canonical(item)): label for item, label in (intervals | characteristic.labels).items()
            }
        self._count = f"Number of {part.noun}"
        self._of_part = part.labels.keys() - (settings.define if settings else {}).keys()

    def margin(self, name: str) -> str:
        return self._count if name == "1" else self._labels.get(name, name)

    def items(self, row: Row) -> str:
        """An item with no label goes by its code, unless that may be the code of a few records."""
        name, items = row["characteristic"], row["items"].split(" + ")
        is_safe = name not in self._of_part and len(items) == 1
        return " + ".join(
            self._items.get((name, canonical(item)), item if is_safe else "another item") for item in items
        )


def _chart(parts: Sequence[Part]) -> Node | None:
    lines = {
        f"{part.title}, " * (len(parts) > 1) + _step_name(row): [float(row[key]) for key in _RANGE]
        for part in parts
        for row in _steps(part)
        if row["factor_p05"]
    }
    if not lines:
        return None
    bottom, x = 18 * len(lines) + 4, Scale.around([1, *chain(*lines.values())], 160, WIDTH - 10)
    canvas, y = Canvas(bottom + 30), {label: 11 + 18 * number for number, label in enumerate(lines)}
    canvas.lines([[(x(1), 0), (x(1), bottom)]])
    for end, color in enumerate([LIGHT, ACCENT]):
        canvas.lines(
            ([(x(line[end]), y[label]), (x(line[-1 - end]), y[label])] for label, line in lines.items()), color, 6
        )
    for color, radius in ((INK, 3), ("white", 2.2)):
        canvas.dots(((x(line[2]), y[label]) for label, line in lines.items()), color, radius)
    for label in lines:
        canvas.text(x.start - 6, y[label], label, "end", most=40)
    canvas.x_axis(x, bottom, x.ticks(8))
    canvas.text((x.start + x.end) / 2, bottom + 23, "What a weight was multiplied by")
    ranges = "; ".join(f"{label}, from {fixed(line[0], 2)} to {fixed(line[-1], 2)}" for label, line in lines.items())
    return canvas.figure(
        "How far each step moved the weights",
        f"A range chart of the middle 90 percent of the adjustments: {ranges}.",
        "The dot is the median adjustment. The dark bar covers the middle half of the records, and the light bar 90 "
        "percent of them. An adjustment of 1 changes nothing.",
    )
