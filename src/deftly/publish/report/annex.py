"""The denser tables of parameters: the refined model's items and places, and the variance functions."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from statistics import median

import numpy as np

from deftly.generalize.refined.cell_variance import SHARE_LIMITS
from deftly.publish.report.factor_tables import band_columns, by_band
from deftly.publish.report.printing import sampled, significant
from deftly.publish.report.results import WHOLE, Part
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.numbers import fixed

ITEM_NUMBERS = [
    *("share", "sharing", "weight", "state_weight"),
    *("factor", "state_factor", "percent_factor", "state_percent_factor"),
]
ANOTHER = "Any other item"
MOST_ITEMS, MOST_AREAS = 250, 60
"""The most items and areas that are printed. Two files have them all."""
ITEMS_FILE, AREAS_FILE = "refined_items.csv", "refined_areas.csv"
Numbers = list[float]
_numbers = itemgetter(*ITEM_NUMBERS)


def has_model(part: Part) -> bool:
    """Whether there is a refined model to publish."""
    return bool(part.totals["unit_variance"] and part.rows("refined_items"))


def item_numbers(part: Part, name: str) -> dict[str, Numbers]:
    """The `ITEM_NUMBERS` of each of a characteristic's items that may be named, by its code."""
    return {row["item"]: list(map(float, _numbers(row))) for row in part.by_characteristic("refined_items")[name]}


def usual_numbers(part: Part, name: str) -> Numbers | None:
    """Their means over the characteristic's records, which serve for an item that is not listed."""
    rows = part.unfiltered_items.get(name)
    if not rows or not part.disclosure.is_enough(part.disclosure.records_in(name)):
        return None
    numbers = np.array(list(map(_numbers, rows)), float)
    share, *others = np.average(numbers, axis=0, weights=numbers[:, 0] + 1e-12).tolist()
    return [min(max(share, SHARE_LIMITS[0]), SHARE_LIMITS[1]), *others]


def listed_items(part: Part, name: str) -> dict[str, Numbers]:
    """By label: the items that may be named, and a stand-in for any that may not."""
    listed = item_numbers(part, name)
    found = {part.item_label(name, code): numbers for code, numbers in listed.items()}
    if len(found) < len(listed):  # two items have one label
        found = {f"{part.item_label(name, code)} ({code})": numbers for code, numbers in listed.items()}
    if len(listed) < len(part.unfiltered_items.get(name, [])) and (usual := usual_numbers(part, name)):
        found[ANOTHER] = usual
    return found


def refined_items(part: Part) -> Node | None:
    """Each item's P, s, u and F; or, if there are too many to print, each characteristic's."""
    if not has_model(part):
        return None
    places = part.results.config.report.rounding.factors + 1
    prefixes = ("", "state_") if part.has_areas else ("state_",)
    is_whole = len(part.rows("refined_items")) <= MOST_ITEMS

    def line(label: str, numbers: Numbers) -> list[Cell]:
        by_name = dict(zip(ITEM_NUMBERS, numbers, strict=True))
        cells: list[Cell] = [label, significant(by_name["share"], 2), fixed(by_name["sharing"], 2)]
        for at in prefixes:
            factors = by_name[f"{at}factor"], by_name[f"{at}percent_factor"]
            cells += fixed(by_name[f"{at}weight"], 2), _with_percent(*factors, partial(fixed, places=places))
        return cells

    rows: list[Sequence[Cell]] = []
    for name, label in part.labels.items():
        if is_whole and (items := listed_items(part, name)):
            rows += [[label], *(line(f"\u2003{item}", item_numbers) for item, item_numbers in items.items())]
        elif usual := usual_numbers(part, name):
            rows.append(line(label, usual))
    notes = ["An F in brackets is for a percentage."] * any("(" in cell for row in rows for cell in row[1:])
    notes += [f"These are means over a characteristic’s items. The file {ITEMS_FILE} has each item’s own."] * (
        not is_whole
    )
    spanners = {"": 2, "In areas": 2, "All areas together": 2} if part.has_areas else None
    columns = ["Item" if is_whole else "Characteristic", "P", "s", *["u", "F"] * len(prefixes)]
    return table(f"The refined model’s items: {part.title}", columns, rows, spanners=spanners, notes=notes)


def refined_places(part: Part) -> Node | None:
    """The N, b, c and t of the whole state and of each area."""
    if not has_model(part):
        return None
    areas = part.rows("areas") if part.has_areas else []
    places = {part.results.names[part.state]: part.totals}
    places |= {f"\u2003Area {row['area']}": row for row in areas if len(areas) <= MOST_AREAS}
    rows = [
        [
            *(name, fixed(row["size"]), sampled(row["percent_in_sample"]), significant(row["unit_variance"])),
            *(fixed(row["size_cv"] or 0, 4), *[fixed(row["control"] or 0, 2)] * part.has_areas),
        ]
        for name, row in places.items()
    ]
    notes = [f"For this sample, m is {fixed(part.totals['clustering'] or 0, 2)}."]
    notes += [f"The file {AREAS_FILE} has all {fixed(len(areas))} areas."] * (len(areas) > MOST_AREAS)
    columns = ["Place", "N", "In sample", "b", "c", *["t"] * part.has_areas]
    return table(f"The refined model’s places: {part.title}", columns, rows, notes=notes)


def parameters(part: Part) -> Node | None:
    """The b of each characteristic and band, brought to one percent in sample for the band."""
    fitted = {(row["characteristic"], row["band"]): row for row in part.rows("gvf_bands") if row["b"]}
    if not part.has_areas:  # its one area is the whole state
        fitted = {(name, part.totals["band"]): row for (name, band), row in fitted.items() if band == WHOLE}
    bands = band_columns(part)
    usual = {
        band: median(percents)
        for band in bands
        if (percents := [float(row["percent_in_sample"]) for (_, its_band), row in fitted.items() if its_band == band])
    }

    def b(name: str, band: str) -> str:
        if not (row := fitted.get((name, band))):
            return fixed(None)
        percent = float(row["percent_in_sample"])
        scale = (100 / usual[band] - 1) / (100 / percent - 1) if percent < 99 else 1
        return _with_percent(scale * float(row["b"]), scale * float(row["percent_b"] or row["b"]), significant)

    rows = [[label, *(b(name, band) for band in bands)] for name, label in part.labels.items()]
    rows.append(["Where the sample holds", *(sampled(usual[band]) if band in usual else fixed(None) for band in bands)])
    notes = ["A b in brackets is for a percentage."] * any("(" in cell for row in rows for cell in row[1:])
    node = by_band(part, f"Variance function parameter b: {part.title}", rows, notes)
    node["columns"] = ["b" if heading == "Design factor" else heading for heading in node["columns"]]
    return node if usual else None


def _with_percent(of_total: float, of_percent: float, printed: Callable[[float], str]) -> str:
    """The figure for a percentage stands in brackets, if it differs by enough to matter."""
    is_alike = abs(of_percent - of_total) <= 0.03 * of_total
    return printed(of_total) if is_alike else f"{printed(of_total)} ({printed(of_percent)})"
