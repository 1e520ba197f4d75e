"""The tables from which a reader works out a standard error."""

from collections.abc import Sequence
from statistics import fmean

from deftly.publish.report.disclosure import WITHHELD
from deftly.publish.report.grids import PERCENTAGES, percentages_grid, totals_grid
from deftly.publish.report.printing import band_labels, significant
from deftly.publish.report.results import WHOLE, Part, Results, Row
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.codes import ALL
from deftly.words.numbers import NOT_AVAILABLE, fixed
from deftly.words.wording import counted

_MARKS = {"fixed": "f", "borrowed": "b", "thin": "t", "controlled": "c"}


def unadjusted_totals(results: Results, parts: Sequence[Part]) -> Node:
    """Standard errors of totals under simple random sampling. Samples without areas have only their own sizes."""
    state_sizes, has_areas = sorted({round(part.size) for part in parts}), any(part.sample.area for part in parts)
    sizes, rows = totals_grid(
        state_sizes[-1], results.config.generalize.reference_rate, () if has_areas else state_sizes
    )
    dash = " A dash means that the size is no larger than the total." * any(None in errors for _, errors in rows)
    places = results.config.report.rounding.totals
    return table(
        "Unadjusted standard errors of estimated totals",
        ["Estimated total", *map(fixed, sizes)],
        [[fixed(total), *(fixed(se, places) for se in errors)] for total, errors in rows],
        spanner="Size of the area" if has_areas else "Size of the population",
        notes=[f"Multiply by the design factor.{dash}"],
    )


def unadjusted_percentages(results: Results, size: float) -> Node:
    """Standard errors of percentages under simple random sampling."""
    places = results.config.report.rounding.percentages

    def shown(se: float) -> str:
        return fixed(se, places) if se >= 0.5 * 10**-places else significant(se, 1)  # never 0.0

    return table(
        "Unadjusted standard errors of estimated percentages, in percentage points",
        ["Base", *(f"{p} or {100 - p}" if p < 50 else "50" for p in PERCENTAGES)],
        [
            [fixed(base), *map(shown, errors)]
            for base, errors in percentages_grid(size, results.config.generalize.reference_rate)
        ],
        spanner="Estimated percentage",
        notes=["Multiply by the design factor. The base is the estimated total of which the percentage is taken."],
    )


def design_factors(part: Part) -> Node | None:
    """The design factor of each characteristic in each band, and for the whole state's own figures."""
    if not part.labels:
        return None
    meanings = {
        "fixed": "Fixed by the publisher, and not computed from this sample.",
        "borrowed": "Borrowed from all states together, since this state has no factor in the band.",
        "thin": f"Rests on fewer than {counted(part.results.config.generalize.thin_areas, 'weighting area')}.",
        "controlled": "The estimates did not vary between replicates, as when weights are made to match known totals.",
        "empty": f"{NOT_AVAILABLE} The sample gives no factor here.",
        WITHHELD: f"{NOT_AVAILABLE} A factor that rests on too few records is left out.",
    }
    bands = band_columns(part)
    statuses = {_status(part, part.factor(name, band)) for name in part.labels for band in bands}
    rows: list[list[Cell]] = [
        [label, *(factor_cell(part, part.factor(name, band)) for band in bands)] for name, label in part.labels.items()
    ]
    if floors := crossed_floors(part):
        places = part.results.config.report.rounding.factors
        rows.append(["Least factor for a cross-tabulation", *(fixed(floors.get(band), places) for band in bands)])
    notes: list[Cell] = [
        (_MARKS[s], meaning) if s in _MARKS else meaning for s, meaning in meanings.items() if s in statuses
    ]
    if part.misleading:
        notes.append(
            f"One factor suits some items poorly in: {'; '.join(part.labels[name] for name in part.misleading)}."
        )
    return by_band(part, f"Design factors: {part.title}", rows, notes)


def percent_factors(part: Part) -> Node | None:
    """The larger factors that some characteristics need for a percentage or a mean within their own universe."""
    places, bands = part.results.config.report.rounding.factors, band_columns(part)
    rows: list[list[Cell]] = []
    for name, label in part.labels.items():
        factors = [part.factor(name, band) for band in bands]
        if any(fixed(percent_factor(row), places) != fixed(row["design_factor"], places) for row in factors):
            rows.append([label, *(fixed(percent_factor(row), places) for row in factors)])
    note = "For any other characteristic, percentages and means take the same factor as totals."
    return by_band(part, f"Design factors for percentages and means: {part.title}", rows, [note]) if rows else None


def percent_factor(row: Row) -> str:
    """A row's factor for a percentage or a mean."""
    return max(row["design_factor"], row["percent_factor"], key=lambda factor: float(factor or 0))


def band_columns(part: Part) -> dict[str, str]:
    """The heading of each band, and of the whole state if it has areas."""
    edges = part.results.config.generalize.bands
    bands = dict(zip(part.results.bands, band_labels(edges), strict=True))
    if not part.has_areas:
        return bands
    return (bands if edges else {ALL: "In an area"}) | {WHOLE: "All areas together"}


def by_band(part: Part, title: str, rows: Sequence[Sequence[Cell]], notes: Sequence[Cell]) -> Node:
    """A table with a row for each characteristic, and the `band_columns`."""
    spanners = {"Percent in sample": len(part.results.bands), "": int(part.has_areas)}
    columns = ["Characteristic", *band_columns(part).values()]
    return table(title, columns, rows, spanners=spanners if part.results.bands != [ALL] else None, notes=notes)


def crossed_floors(part: Part) -> dict[str, float]:
    """The least factor of a cross-tabulation in each band; none if no two factors are below it."""
    places: dict[str, list[Row]] = {WHOLE if part.has_areas else part.totals["band"]: [part.totals]}
    for area in part.rows("areas") if part.has_areas else ():
        places.setdefault(area["band"], []).append(area)
    floors = {band: fmean(float(row["crossed_floor"] or 0) for row in rows) for band, rows in places.items()}
    below = (
        sum(float(part.factor(name, band)["design_factor"] or floor) < 0.95 * floor for name in part.labels)
        for band, floor in floors.items()
    )
    return floors if max(below) > 1 else {}


def _status(part: Part, row: Row) -> str:
    """A sample that has no areas is not faulted for having few."""
    return "ok" if row["status"] == "thin" and not part.sample.area else row["status"]


def factor_places(part: Part, row: Row) -> int:
    """The configured decimal places; or more, so that a factor above 0 never prints as 0."""
    places = part.results.config.report.rounding.factors
    while places < 6 and 0 < float(row["design_factor"] or 0) < 0.5 * 10**-places:
        places += 1
    return places


def factor_cell(part: Part, row: Row) -> Cell:
    """A factor as it is printed, with its footnote's mark."""
    shown = fixed(row["design_factor"], factor_places(part, row))
    return (shown, _MARKS[status]) if (status := _status(part, row)) in _MARKS else shown
