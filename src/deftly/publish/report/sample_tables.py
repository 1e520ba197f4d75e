"""The tables that describe the sample, and how well its standard errors are generalized."""

from collections.abc import Sequence

from deftly.publish.report.printing import percent, sampled
from deftly.publish.report.results import Part
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.numbers import fixed
from deftly.words.wording import counted

USES = {
    "total": "Total of one item",
    "percent": "Percentage in one item",
    "cross_total": "Total in a cross-tabulation",
    "group_percent": "Percentage of a group",
}
_MODELS = {"refined": "Refined model", "design_factor": "Design factors", "gvf": "Variance function"}


def sample_sizes(parts: Sequence[Part]) -> Node | None:
    """How large each sample is. Areas and units are counted where there are any."""
    counts = {"areas": "Weighting areas"} if any(part.has_areas for part in parts) else {}
    counts |= {"units": "Sampled units"} if any(part.sample.unit for part in parts) else {}
    counts |= {"records": "Records", "size": "Population"}
    rows = [
        [part.title, *(fixed(part.totals[key]) for key in counts), sampled(part.totals["percent_in_sample"])]
        for part in parts
    ]
    columns, note = ["Sample", *counts.values(), "In sample"], "Records with a weight of zero are not counted."
    return table("Size of the sample", columns, rows, notes=[note]) if rows else None


def validation(part: Part) -> Node | None:
    """How far each model was from the direct standard errors, for each use."""
    rows: list[Sequence[Cell]] = []
    for level, place in (("area", "In an area"), ("state", f"In {part.place}")):
        tested = [use for use in USES if any((model, level, use) in part.uses for model in _MODELS)]
        rows += [[place]] * (bool(tested) and part.has_areas)
        for use in tested:
            scores = [part.uses.get((model, level, use), {}) for model in _MODELS]
            cells = max(int(score.get("cells", 0)) for score in scores)
            figures = [
                percent(score.get(key, "")) for score in scores for key in ("median_error", "understated", "overstated")
            ]
            rows.append(["\u2003" * part.has_areas + USES[use], fixed(cells), *figures])
    note = (
        "Typical: the median error. Low: the share under four fifths of the direct standard error. "
        "High: the share over one and a half times it."
    )
    title = f"Errors of generalized standard errors, in percent: {part.title}"
    columns = ["Kind of figure", "Tested", *["Typical", "Low", "High"] * 3]
    spanners = dict.fromkeys(_MODELS.values(), 3)
    return table(title, columns, rows, spanners={"": 1} | spanners, notes=[note]) if rows else None


def disagreements(part: Part) -> list[dict[str, str]]:
    """The characteristics whose items one factor cannot serve."""
    return [
        {
            "label": part.labels[row["characteristic"]],
            **{end: part.item_label(row["characteristic"], row[f"{end}_item"]) for end in ("low", "high")},
            **{f"{end}_ratio": fixed(row[f"{end}_ratio"], 1) for end in ("low", "high")},
        }
        for row in part.misleading.values()
    ]


def imputation(parts: Sequence[Part]) -> Node | None:
    """The weighted share of each item's values that were imputed."""
    rows: list[Sequence[Cell]] = []
    hidden, has_universe = 0, []
    for part in parts:
        rates = part.rows("imputation")
        rows += [[part.title]] * bool(rates)
        rows += ([f"\u2003{row['item']}", fixed(row["records"]), percent(row["rate"], 1)] for row in rates)
        hidden += len(part.results.rows("imputation", part.name, part.state)) - len(rates)
        has_universe += [bool(part.sample.allocation_flags[row["item"]].universe) for row in rates]
    base = "those to whom its question applied" if all(has_universe) else "the records that are counted beside it"
    notes = [f"Rates are weighted. An item’s base is {base}."]
    notes += [f"Left out: {counted(hidden, 'rate')} resting on too few records."] * bool(hidden)
    return table("Imputation rates", ["Item", "Records", "Percent imputed"], rows, notes=notes) if rows else None
