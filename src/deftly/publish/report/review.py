"""What a reviewer should look at before a release. The page names paths and withheld figures, and is private."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from deftly.publish.report.index import departure, page_heading
from deftly.publish.report.printing import percent
from deftly.publish.report.results import Part, Results
from deftly.publish.report.sample_tables import USES
from deftly.publish.report.templates import Templates
from deftly.words.codes import ALL
from deftly.words.numbers import fixed
from deftly.words.wording import counted

FAR_FROM_ALL = 0.25
"""A factor this far, as a share, from that of all states together is listed."""
POOR_ERROR, OFTEN_UNDERSTATED = 0.25, 0.2
_DOUBTFUL = ("no_variance", "undefined", "replicates_dropped", "unsound", "not_converged")
_HEADINGS = {
    "settings": "Settings and data",
    "validation": "Factors that could not be tested, or tested poorly",
    "outliers": "Factors far from those of all states together",
    "fixed": "Fixed factors that are below the computed ones",
    "spread": "Characteristics whose items disagree, so that one factor misleads",
    "thin": "Factors that are missing, borrowed or rest on few areas",
    "estimates": "Direct estimates with a doubtful standard error",
    "withheld": "What the reports leave out",
}


def write_review(results: Results, path: Path) -> None:
    """Write the page."""
    templates = Templates(results.config.report.templates)
    page = templates.html("review.html.j2", **page_heading(results), review=review_list(results))
    path.write_text(page, encoding="utf-8")


def review_list(results: Results) -> list[dict[str, object]]:
    """Findings under their headings, the gravest kind first."""
    cautions = dict.fromkeys(caution.line + " (acknowledged)" * caution.acknowledged for caution in results.cautions)
    findings = [("settings", note) for note in (*cautions, *_about_settings(results))]
    findings += [("withheld", note) for note in _about_withheld_states(results)]
    for state in results.states:
        for part in results.parts(state):
            findings += [(kind, f"{results.names[state]}, {part.title.lower()}: {note}") for kind, note in _about(part)]
    grouped = {
        heading: [note for its_kind, note in findings if its_kind == kind] for kind, heading in _HEADINGS.items()
    }
    return [{"heading": heading, "notes": notes} for heading, notes in grouped.items() if notes]


def _about_withheld_states(results: Results) -> Iterator[str]:
    if names := [name for code, name in results.names.items() if code not in (*results.states, ALL)]:
        yield f"`report.states` leaves out: {'; '.join(names)}."
    for part in (part for state in results.states for part in results.thin_parts(state)):
        yield f"{results.names[part.state]}, {part.title.lower()}: everything, since it has too few records."
    if results.hides_one_state:
        yield "The workbook has no sums of all states, since they would give away the one state that is left out."


def _about_settings(results: Results) -> Iterator[str]:
    config = results.config
    for name, sample in config.samples.items():
        if sample.design.as_printed:
            yield f"The sample {name} uses `as_printed`, which makes its standard errors several times too large."
        if sample.unit and sample.design.method in ("srs", "robust", "polya"):
            yield (
                f"The method of {name}, {sample.design.method}, "
                "takes no account of its units. Standard errors may be too small."
            )
    supplied = {passage.section for passage in config.report.passages}
    if "confidentiality" in set(config.report.sections) - supplied and not config.simulated:
        yield (
            "No passage on confidentiality was supplied, "
            "so the appendices say nothing of how the records were protected."
        )


def _about_tests(part: Part) -> Iterator[str]:
    if part.labels and not part.uses:
        yield "there are too few areas, or too few records in them, to test the factors."
    for model, name in (("refined", "the refined model"), ("design_factor", "design factors")):
        poor = [
            f"{words.lower()} (typical error {percent(score['median_error'])} percent, "
            f"badly understated {percent(score['understated'])} percent)"
            for use, words in USES.items()
            if (score := part.score(model, use))
            and (float(score["median_error"]) > POOR_ERROR or float(score["understated"]) > OFTEN_UNDERSTATED)
        ]
        if poor:
            yield f"with {name}: {'; '.join(poor)}."


def _about(part: Part) -> Iterator[tuple[str, str]]:
    yield from (("validation", note) for note in _about_tests(part))
    for row in part.factors.values():
        name = part.labels[row["characteristic"]] + ("" if row["band"] == ALL else f" (band {row['band']})")
        if abs(gap := departure(part, row)) > FAR_FROM_ALL:
            yield (
                "outliers",
                f"{name} is {fixed(row['design_factor'], 2)}, "
                f"{percent(abs(gap))} percent {'above' if gap > 0 else 'below'}.",
            )
        if row["status"] == "fixed" and float(row["computed_factor"] or 0) > 1.1 * float(row["design_factor"]):
            yield (
                "fixed",
                f"{name} is fixed at {fixed(row['design_factor'], 2)}, "
                f"but comes to {fixed(row['computed_factor'], 2)}.",
            )
    if flagged := [part.labels[name] for name in part.misleading]:
        yield "spread", f"{'; '.join(flagged)}."
    statuses = [row["status"] for row in part.factors.values()]
    doubtful_kinds = ("empty", "withheld", "borrowed", *["thin"] * bool(part.sample.area))
    if counts := [f"{statuses.count(status)} {status}" for status in doubtful_kinds if status in statuses]:
        yield "thin", f"{', '.join(counts)}, of {len(statuses)}."
    if doubtful := dict.fromkeys(
        f"{row['name']} ({row['status']})" for row in part.all_estimates if row["status"] in _DOUBTFUL
    ):
        yield "estimates", f"{'; '.join(doubtful)}."
    shown = set(map(id, part.estimates))
    hidden = Counter(row["name"] for row in part.all_estimates if id(row) not in shown)
    items = len(part.results.rows("items", part.name, part.state)) - len(part.rows("items"))
    left = [f"{counted(count, 'figure')} of {name}" for name, count in hidden.items()]
    if left := left + [f"{counted(items, 'item')} with too few records"] * (items > 0):
        yield "withheld", f"{'; '.join(left)}."
