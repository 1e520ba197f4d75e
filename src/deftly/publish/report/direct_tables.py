"""The table of direct estimates, and the words for their names and domains."""

from collections.abc import Iterator, Sequence

from deftly.inference.formatter import Formatter, p_value_text, with_units
from deftly.publish.report.disclosure import is_safe
from deftly.publish.report.printing import percent
from deftly.publish.report.results import Part, Row
from deftly.publish.report.tree import Cell, Node, table
from deftly.words.codes import canonical
from deftly.words.numbers import fixed
from deftly.words.wording import counted, domain_pairs, in_words

_STATUSES = {
    "controlled": ("c", "Fixed by the weights or the design, so it has no sampling error."),
    "no_variance": ("n", "The sample cannot show this estimate’s error. It is not exact."),
    "undefined": ("n", "The sample cannot show this estimate’s error. It is not exact."),
    "replicates_dropped": ("r", "Undefined in some replicates. The standard error rests on the others."),
    "unsound": ("u", "The variance method does not suit this statistic. The standard error may be far off."),
    "not_converged": ("v", "The simulation behind the standard error did not converge."),
}
_MODELLED = "m", "The sample holds no case, or no exception, and may have missed some. The error is modelled."
_SIGNIFICANT, _CAUTION = "*", "†"


def direct_estimates(part: Part) -> Node | None:
    """The estimates that may be published."""
    shown = [row for row in part.estimates if not part.sample.estimates[row["name"]].association]
    has_share, heading = any(float(row["imputation_share"] or 0) for row in shown), None
    rows: list[Sequence[Cell]] = []
    labels = {name: estimate_label(part, name) for name in part.sample.estimates}
    for name in labels:
        if (level := level_of(part, name)) != part.results.config.level:
            labels[name] += f", {100 * level:g}-percent interval"
    for row in shown:
        label, detail = labels[row["name"]], detail_label(part, row["domain"], row["term"])
        if detail and heading != row["name"]:
            rows.append([label])
        heading = row["name"]
        share = [percent(row["imputation_share"])] * has_share
        rows.append([f"\u2003{detail}" if detail else label, *_figures(row, part.formatter(row)), *share])
    columns = ["Statistic", "Estimate", "Standard error", "Lower bound", "Upper bound", "Records"]
    columns += ["Percent of variance from imputation"] * has_share
    return table(f"Direct estimates: {part.title}", columns, rows, notes=list(_notes(part, shown))) if rows else None


def association_tests(part: Part) -> Node | None:
    """A line for each test, whose three terms are three rows of the results."""
    tests: dict[tuple[str, str], dict[str, Row]] = {}
    for row in part.estimates:
        if part.sample.estimates[row["name"]].association and row["p_value"]:
            tests.setdefault((row["name"], row["domain"]), {})[row["term"]] = row
    rows = [
        [
            ", ".join(filter(None, [estimate_label(part, name), detail_label(part, domain)])),
            *(fixed(terms[term]["estimate"], 2) for term in ("F", "numerator_df", "denominator_df")),
            p_value_text(float(terms["F"]["p_value"])),
        ]
        for (name, domain), terms in tests.items()
        if len(terms) == 3
    ]
    columns = ["Test", "F", "Numerator df", "Denominator df", "p"]
    note = "Rao and Scott’s second-order test that two classifications are independent. A small p says they are not."
    return table(f"Tests of association: {part.title}", columns, rows, notes=[note]) if rows else None


def estimate_label(part: Part, name: str) -> str:
    """An estimate's name, with its units."""
    return with_units(part.sample.estimates[name].label or in_words(name), part.quantity(name))


def level_of(part: Part, name: str) -> float:
    """The level of an estimate's intervals, which a rule of reliability may have set."""
    stated = next((row["level"] for row in part.estimates if row["name"] == name), "")
    return float(stated or part.sample.estimates[name].level or part.results.config.level)


def detail_label(part: Part, domain: str, term: str = "") -> str:
    """A domain and a term in words. It is empty for a plain figure of the whole sample."""
    period = (part.sample.period or "").upper()
    words = [
        part.domain_labels.get((column, canonical(code)))
        or (code if column.upper() == period and len(code) > 3 else f"{column} {code}")  # a year needs no name
        for column, code in domain_pairs(domain)
    ]
    return ", ".join([*words, *filter(None, ["Intercept" if term == "intercept" else term])])


def _figures(row: Row, formatter: Formatter) -> list[Cell]:
    estimate, se, lower, upper = (float(row[key] or "nan") for key in ("estimate", "se", "lower", "upper"))
    cells: list[Cell] = [formatter.number(estimate), formatter.error(se), *formatter.numbers([lower, upper])]
    if marks := _SIGNIFICANT * (row["significant"] == "yes") + _CAUTION * (row["reliability"] == "caution"):
        cells[0] = str(cells[0]), marks
    if mark := _mark(row):
        cells[1] = str(cells[1]), mark[0]
    return [*cells, fixed(row["records"])]


def _mark(row: Row) -> tuple[str, str] | None:
    """The letter and the note that a row's status calls for."""
    if row["status"] in ("zero", "unanimous"):
        return _MODELLED if row["se"] else _STATUSES["no_variance"]
    return _STATUSES.get(row["status"])


def _notes(part: Part, shown: list[Row]) -> Iterator[Cell]:
    if any(row["significant"] == "yes" for row in shown):
        yield _SIGNIFICANT, "Differs significantly from zero, at the level of its interval."
    if reasons := [row["reason"] for row in shown if row["reliability"] == "caution"]:
        yield _CAUTION, f"Use with caution{_because(reasons)}"
    yield from dict.fromkeys(filter(None, map(_mark, shown)))
    report, weak = part.results.config.report, []
    for row in part.all_estimates:
        if row["reliability"] == "suppress" and is_safe(row, report):
            weak.append(row["reason"])
    if weak:
        yield f"Left out as unreliable: {counted(len(weak), 'estimate')}{_because(weak)}"
    if hidden := len(part.all_estimates) - len(part.estimates) - len(weak):
        yield (
            f"Left out: {counted(hidden, 'estimate')} resting on fewer than {counted(report.min_records, 'record')}, "
            "or mostly on one."
        )


def _because(reasons: list[str]) -> str:
    listed = "; ".join(reason.rstrip(".") for reason in dict.fromkeys(reasons) if reason)
    return f". Reasons: {listed}." if listed else "."
