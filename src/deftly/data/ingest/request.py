"""What a sample asks of its files. Ingest depends on this alone, and not on the rest of the settings."""

import ast
from dataclasses import dataclass

from deftly.config.sample import Sample, columns_of
from deftly.config.source import LEFT_OUT, FileSet, Substring
from deftly.data.ingest import census_api
from deftly.data.ingest.comparisons import check_comparisons, expressions_of
from deftly.data.ingest.pooling import TELLING
from deftly.data.ingest.subjects import Subject, subjects_of, with_sources
from deftly.data.readers import may_have_labels
from deftly.errors import InputError
from deftly.schema import expression
from deftly.schema.section import Use

_WITH_LABELS = (".xml", ".sas", ".txt")  # layouts that are codebooks or SAS programs
_HOUSEHOLDERS = {"SPORDER", "PERNUM", "RELSHIPP", "RELP", "REL", "RELATE"}


@dataclass(frozen=True)
class ColumnRequest:
    """The columns that a sample reads, and how it reads them. All names are in upper case."""

    columns: dict[str, Use]
    """The columns of the typed records."""
    derived: dict[str, str]
    """The derived columns that are needed, in the order in which they can be computed."""
    substrings: dict[str, Substring]
    stored: dict[str, Use]
    """The columns that the files must hold."""
    weight: str
    weights: list[str]
    """The weight and its supplied replicates."""
    multipliers: list[str]
    """The replicates that are given as factors of the weight."""
    scale: float
    keep: str | None
    one_record_per: list[str]
    state: str | None
    area: str | None
    period: str | None
    required: list[str]
    """Columns in which every record with a weight needs a value."""
    blank_weight_is_zero: bool
    subjects: list[Subject]
    """The figures, where the files may have a codebook that bears on them. Otherwise they change nothing here."""
    divided_factors: list[str]
    """The ACS's adjustment factors that an expression takes for millionths."""
    pools_periods: bool
    """Whether figures would add up several periods, if the files held them."""
    links_households: bool
    """Whether the design knows a household that returns."""
    counts_every_row: bool
    """Whether nothing could pick one person from each household."""
    spellings: dict[str, str]
    """The user's own, for messages."""


def request_of(sample: Sample) -> ColumnRequest:
    """The request that a sample's settings imply."""
    columns, one_per = columns_of(sample.as_stored(sample.uses())), [name.upper() for name in sample.one_record_per]
    of_filter = [*(expression.uses(sample.keep) if sample.keep else ()), *((name, Use.ID) for name in one_per)]
    stored, derived = columns_of(iter([*columns.items(), *of_filter])), {}
    stored.pop(LEFT_OUT, None)
    for name, text in reversed(sample.derived.items()):
        if stored.pop(name.upper(), None) is not None:
            derived[name.upper()] = text
            stored = columns_of(iter([*stored.items(), *expression.uses(text)]))
    for name in sorted(stored.keys() & {name.upper() for name in sample.derived}):
        raise InputError(f"The derived column {name} is used before it is defined. Reorder or rename it.")
    substrings = {name.upper(): substring for name, substring in sample.substrings.items() if name.upper() in stored}
    kept = [(name, use) for name, use in stored.items() if name not in substrings]
    stored = columns_of(iter([*kept, *((substring.column, Use.ID) for substring in substrings.values())]))
    derived, subjects = dict(reversed(derived.items())), list(subjects_of(sample))
    expressions = expressions_of(subjects, derived, sample.keep)
    if sample.missing:
        check_comparisons(expressions, {name.upper(): codes for name, codes in sample.missing.items()}, "`missing`")
    required = [sample.area, sample.unit, *(name for d in sample.designs for name in d.required_columns())]
    at_hand = [
        subject for subject in subjects if subject.columns(derived) <= {*stored, *substrings}
    ]  # not imputed, for one
    return ColumnRequest(
        columns=columns,
        derived=derived,
        substrings=substrings,
        stored=stored,
        weight=sample.weight.upper(),
        weights=sample.weight_columns,
        multipliers=sample.multiplier_columns,
        scale=sample.weight_scale,
        keep=sample.keep,
        one_record_per=one_per,
        state=sample.state and sample.state.upper(),
        area=sample.area and sample.area.upper(),
        period=sample.period and sample.period.upper(),
        required=sorted({name.upper() for name in required if name}),
        blank_weight_is_zero=sample.design.method == "multiphase_jackknife",
        subjects=at_hand if any(map(_has_codebook, [sample, *sample.join])) else [],
        divided_factors=_divided_factors([text for text, _ in expressions]),
        pools_periods=_pools_periods(sample, subjects, derived),
        links_households=_links_households(sample, derived),
        counts_every_row=not (one_per or _HOUSEHOLDERS & stored.keys()),
        spellings=dict(sorted(sample.spellings.items())),
    )


def _has_codebook(source: FileSet) -> bool:
    layout = source.format.layout
    described = source.format.codebook or source.codebooks or (layout and layout.suffix.lower() in _WITH_LABELS)
    return bool(described) or any(map(may_have_labels, source.files))


def _divided_factors(texts: list[str]) -> list[str]:
    """A factor beside a million is taken for millionths, unless the expression first tests its size."""
    found = set()
    for text in texts:
        nodes = list(ast.walk(expression.parse(text)))
        has_million = any(isinstance(node, ast.Constant) and node.value in (1e6, 1e-6) for node in nodes)
        if (has_million or "10**6" in text.replace(" ", "")) and not any(isinstance(n, ast.IfExp) for n in nodes):
            found |= {name.upper() for name, _ in expression.uses(text)}
    return sorted(found.intersection(census_api.FACTORS))


def _pools_periods(sample: Sample, subjects: list[Subject], derived: dict[str, str]) -> bool:
    if sample.weight_scale != 1 or sample.expected_population:
        return False
    telling = set(TELLING.get(sample.weight.upper(), ()))
    return bool(telling) and not (subjects and all(subject.columns(derived) & telling for subject in subjects))


def _links_households(sample: Sample, derived: dict[str, str]) -> bool:
    names = [name.upper() for name in [sample.unit, *sample.design.cluster] if name]
    texts = with_sources([derived[name] for name in names if name in derived], derived)
    names += [name.upper() for text in texts for name, _ in expression.uses(text)]
    return sample.design.replicate_prefix is not None or any(name.startswith("CPSID") for name in names)
