"""One state's appendix: its numbered tables and charts, its sections, and its files."""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from deftly.calculator.answer import critical_value, figure
from deftly.cautions import Caution
from deftly.config.report import Passage, Report
from deftly.data.readers.streams import streams_in
from deftly.data.readers.text import Text
from deftly.generalize.item_area_matrix import FOLDS, ONE_BY_ONE
from deftly.numerics.formulas import FLOOR_RECORDS
from deftly.publish.report import (
    annex,
    charts,
    direct_tables,
    factor_tables,
    over_time,
    printing,
    sample_tables,
    tree,
    weighting_tables,
)
from deftly.publish.report.derived_examples import DerivedExamples
from deftly.publish.report.examples import CellExamples
from deftly.publish.report.page_calculator import calculator_data
from deftly.publish.report.pdf import Typesetter
from deftly.publish.report.results import Part, Results
from deftly.publish.report.templates import Templates
from deftly.publish.report.tree import Node
from deftly.words.codes import ALL, canonical, file_stem
from deftly.words.wording import counted

TITLES = {
    "introduction": "Introduction",
    "sample_design": "Sample design",
    "weighting": "Weighting",
    "confidentiality": "Confidentiality",
    "sampling_error": "Sampling error and confidence intervals",
    "method": "How the standard errors were estimated",
    "using_the_tables": "How to use the tables",
    "tables": "The tables",
    "direct_estimates": "Direct estimates",
    "change": "Change over time",
    "accuracy": "How accurate are these factors?",
    "nonsampling_error": "Nonsampling error",
    "limitations": "Limitations",
    "provenance": "Where these figures come from",
    "annex": "Annex: the refined model and variance functions",
}
_WITHOUT_FIGURES = ("introduction", "confidentiality", "provenance")
_OF_EACH_PART: dict[str, list[dict[str, Any]]] = {
    "tables": [{"factors": factor_tables.design_factors, "percent factors": factor_tables.percent_factors}],
    "direct_estimates": [{"estimates": direct_tables.direct_estimates, "tests": direct_tables.association_tests}],
    "change": [{"correlations": over_time.correlations}],
    "accuracy": [
        {"validation": sample_tables.validation},
        {"agreement": charts.predicted_against_direct},
        {"ranges": charts.factor_ranges},
    ],
    "annex": [{"places": annex.refined_places, "items": annex.refined_items}, {"b": annex.parameters}],
}
"""Each section's exhibits. Those of one dictionary stand together for each sample."""


def write_appendix(results: Results, state: str, folder: Path) -> list[Caution]:
    """Write STATE.html and STATE.pdf, as far as the configuration asks for them."""
    report, cautions = results.config.report, list[Caution]()
    if not {"html", "pdf"} & set(report.formats):
        return cautions
    templates = _templates(results)
    appendix = compose(results, state, templates)
    if "html" in report.formats:
        has_calculator = "using_the_tables" in report.sections
        calculator = calculator_data(results, state) if has_calculator else None
        page = templates.html("appendix.html.j2", **appendix, calculator=calculator, links=results.table_links(state))
        (folder / f"{file_stem(state)}.html").write_text(page, encoding="utf-8")
    if "pdf" in report.formats:
        pdf, cautions = _typesetter(results).pdf(appendix)
        (folder / f"{file_stem(state)}.pdf").write_bytes(pdf)
    return cautions


@lru_cache(maxsize=1)
def _templates(results: Results) -> Templates:
    return Templates(results.config.report.templates)


@lru_cache(maxsize=1)
def _typesetter(results: Results) -> Typesetter:
    return Typesetter(results.config.report, _templates(results).source("appendix.typ"))


def compose(results: Results, state: str, templates: Templates) -> dict[str, Any]:
    """The appendix as a tree."""
    config, report, parts = results.config, results.config.report, results.parts(state)
    names = [name for name in _sections(report) if _applies(name, parts) or _passages(results, state, name)]
    exhibits = {name: {key: node for key, node in _exhibits(name, results, parts) if node} for name in names}
    everything = {key: node for section in exhibits.values() for key, node in section.items()}
    _number(everything, report.appendix)
    context = _context(results, state, parts, everything)
    sections = []
    for name, exhibit in exhibits.items():
        passages = _passages(results, state, name)
        blocks = [block for passage in passages for block in tree.parse(_passage_text(passage))]
        if any(passage.replace for passage in passages):
            blocks += exhibit.values()
        elif _applies(name, parts):
            blocks += templates.blocks(f"sections/{name}.md.j2", **context, has_passage=bool(passages))
        sections.append({"id": name, "title": TITLES[name], "blocks": blocks})
    heading = {
        "title": report.title,
        "letter": report.appendix,
        "state": results.names[state],
        "full_title": report.title if len(results.names) == 1 else f"{report.title}: {results.names[state]}",
        "survey": config.title,
        "publisher": report.publisher or "",
    }
    return {key: printing.plain(value) for key, value in heading.items()} | {
        "simulated": config.simulated,
        "paper": report.paper,
        "fingerprint": results.fingerprint,
        "sections": sections,
    }


def _sections(report: Report) -> list[str]:
    return list(dict.fromkeys([*report.sections, *["annex"] * ("tables" in report.sections)]))


def _applies(section: str, parts: list[Part]) -> bool:
    """Whether the run has anything to say in a section."""
    match section:
        case "weighting":
            return any(part.sample.is_weighted() for part in parts)
        case "direct_estimates":
            return any(part.all_estimates for part in parts)
        case "change":
            return any(part.sample.period and part.estimates for part in parts)
        case "annex":
            return any(annex.has_model(part) for part in parts)
    return bool(parts) or section in _WITHOUT_FIGURES


def _exhibits(section: str, results: Results, parts: list[Part]) -> Iterator[tuple[str, Node | None]]:
    """A section's tables and charts, in the order of their numbers."""
    match section:
        case "sample_design":
            yield "sizes", sample_tables.sample_sizes(parts)
        case "weighting":
            yield from weighting_tables.exhibits(parts)
        case "tables" if factored := [part for part in parts if part.labels]:
            yield "totals", factor_tables.unadjusted_totals(results, factored)
            yield "percentages", factor_tables.unadjusted_percentages(results, max(part.size for part in factored))
        case "change":
            each = (chart for part in parts for chart in over_time.series_charts(part))
            yield from ((f"series {number}", chart) for number, chart in enumerate(each))
        case "nonsampling_error":
            yield "imputation", sample_tables.imputation(parts)
    for together in _OF_EACH_PART.get(section, []):
        yield from ((f"{kind} {part.name}", make(part)) for part in parts for kind, make in together.items())


def _number(exhibits: dict[str, Node], letter: str) -> None:
    counts: Counter[str] = Counter()
    for node in exhibits.values():
        counts[kind := node["kind"]] += 1
        node["id"] = f"{kind}-{counts[kind]}"
        node["label"] = printing.plain(f"{kind.title()}\u00a0{f'{letter}-' if letter else ''}{counts[kind]}")


def _context(results: Results, state: str, parts: list[Part], exhibits: dict[str, Node]) -> dict[str, Any]:
    """What a section's template may use."""
    config, rate = results.config, results.config.generalize.reference_rate

    def ref(key: str, otherwise: str = "the tables") -> Node:
        node = exhibits.get(key)
        return (
            {"kind": "link", "target": f"#{node['id']}", "children": [tree.text(node["label"])]}
            if node
            else tree.text(otherwise)
        )

    designs: dict[str, list[Part]] = {}
    for part in parts:
        design = part.sample.design.model_dump_json(exclude={"replicate_prefix", "group_column"})
        designs.setdefault(design, []).append(part)
    has_model, sections = any(map(annex.has_model, parts)), _sections(config.report)
    return {
        "config": config,
        "state": results.names[state],
        "place": "the population" if state == ALL else results.names[state],
        "several_states": len(results.names) > 2,
        "parts": parts,
        "thin_parts": results.thin_parts(state),
        "designs": list(designs.values()),
        "has_factors": any(part.labels for part in parts),
        "has_areas": any(part.has_areas for part in parts),
        "has_model": has_model,
        "has_calculator": has_model and "html" in config.report.formats and "using_the_tables" in sections,
        "has_floor": any(factor_tables.crossed_floors(part) for part in parts if part.labels),
        "has_change": any(estimate.change for part in parts for estimate in part.sample.estimates.values()),
        "sections": sections,
        "t": partial(_multiplier, config.level),
        "exhibits": exhibits,
        "ref": ref,
        "examples": next(filter(None, map(_examples, parts)), None),
        "disagreements": sample_tables.disagreements,
        "period": lambda part: direct_tables.detail_label(part, f"{part.sample.period}={part.totals['period']}"),
        "math": tree.math,
        "formula": lambda formula: tree.math(formula, display=True),
        "calculator": {"kind": "calculator"},
        "level": f"{100 * config.level:g}",
        "z": f"{critical_value(config.level):.3f}",
        "interval": figure(1 / rate, grouped=True),
        "multiple": figure(1 / rate - 1),
        "floor": figure(FLOOR_RECORDS / rate, grouped=True),
        "one_by_one": ONE_BY_ONE,
        "folds": FOLDS,
        "fingerprint": results.fingerprint,
        "version": _version(),
        **{"fixed": printing.fixed, "percent": printing.percent, "sampled": printing.sampled, "counted": counted},
    }


def _examples(part: Part) -> SimpleNamespace | None:
    """The worked examples of a sample that has enough figures for one of a total."""
    if not part.labels or not (cells := CellExamples(part)).total:
        return None
    found = {
        key: example for key, example in (vars(cells) | vars(DerivedExamples(part))).items() if not key.startswith("_")
    }
    band = factor_tables.band_columns(part)[part.totals["band"]].lower()
    return SimpleNamespace(**found, part=part, size=round(part.size), band=band, band_is_own=True)


def _multiplier(level: float, df: int) -> str:
    """Student's t, in place of z."""
    from scipy.special import stdtrit

    return f"{stdtrit(df, (1 + level) / 2):.2f}"


@cache
def _version() -> str:
    return metadata.version("deftly")


def _passages(results: Results, state: str, section: str) -> list[Passage]:
    passages = [passage for passage in results.config.report.passages if passage.section == section]
    return [p for p in passages if not p.states or canonical(state) in map(canonical, p.states)]


def _passage_text(passage: Passage) -> str:
    return "\n".join(Text(streams_in(passage.file)[0], None).head(1_000_000)) if passage.file else passage.text or ""
