"""Drafting what can be drafted for any other file, and marking what only its user can know."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.data.records.columns import coded, numbers
from deftly.draft.draft import RELATIVE_RATE, RELATIVE_WEIGHTS, Draft, own_rate
from deftly.draft.glance import first_records, glance
from deftly.draft.guesses import MAX_CODES, NAMES, Guesses, series_in, suggests
from deftly.draft.sources import FileGroup
from deftly.errors import InputError
from deftly.schema.section import UNDECIDED, Use

MAX_CHARACTERISTICS = 40
MAX_COLUMNS_SEEN = 1500
MAX_RECORDS_SEEN = 20_000


def draft_unknown(source: FileGroup) -> Draft:
    """Columns are only suggested. The design is always left for the user to state."""
    records, guesses, subjects = _examine(source)
    draft = Draft("records", source.files[0].name)
    weight = guesses.weights[0] if len(guesses.weights) == 1 else UNDECIDED
    draft.settings |= {"files": list(map(str, source.files)), "format": source.format, "weight": weight}
    draft.settings |= dict.fromkeys(("label", "state", "area", "unit")) | {"design": {"method": UNDECIDED}}
    draft.settings["characteristics"] = dict(_characteristics(source, records, subjects))
    strata, cluster = guesses.nested()
    roles = {"strata": strata, "cluster": cluster}
    named = "".join(f", {key}: {name}" for key, name in roles.items() if name) or ", strata: COLUMN, cluster: COLUMN"
    named += "".join(f", population_size: {name}" for name in guesses.likely("population_size")[:1])
    options = [
        *guesses.replicate_designs(),
        f"{{method: taylor{named}}}",
        "{method: ratio_random_groups} for a systematic sample of units",
    ]
    draft.comments = {
        "title": "CHECK: the survey's name, which heads every appendix.",
        "label": "What the records are, in the plural, such as persons.",
        "weight": f"{UNDECIDED}: which column is the weight.{_perhaps(guesses.weights)}"
        if weight == UNDECIDED
        else "CHECK: chosen by its name, and because its values could be weights.",
        "state": f"Optional: a report is made for each value.{_perhaps(guesses.likely('state'))}",
        "area": f"Optional: the weighting area.{_perhaps(guesses.likely('area'))}",
        "unit": f"{UNDECIDED} whether records were sampled together, as a household's are, and name their id."
        + _perhaps(guesses.likely("unit")),
        "design": f"{UNDECIDED}: how the sample was drawn, from the survey's documentation. "
        f"For example {'; or '.join(options)}.",
        "characteristics": "CHECK: columns with few codes, and others cut at their quartiles.",
    }
    seen = glance(source, None if weight == UNDECIDED else weight, guesses.likely("period"))
    if pooled := [name for name, codes in seen.codes.items() if len(codes) > 1]:
        count = len(seen.codes[pooled[0]])
        draft.comments["weight_scale"] = (
            f"CHECK: {pooled[0]} has {count} values. If the weights add up to the population in each of those years "
            f"or periods, write `period: {pooled[0]}` to keep them apart, or `weight_scale: 1/{count}` to average."
        )
    elif len(source.files) > 1:
        draft.comments["weight_scale"] = (
            "CHECK: the files are stacked as parts of one sample. If each is a year of its own, with weights that "
            "add up to the population, set `weight_scale` to one over their number."
        )
    draft.rate = own_rate(seen.records, seen.weight)
    if weight != UNDECIDED and abs(seen.weight - seen.records) < 0.02 * seen.records:
        draft.rate = RELATIVE_RATE
        draft.say("weight", RELATIVE_WEIGHTS)
    return draft


def labelled_characteristics(source: FileGroup, taken: Collection[str]) -> dict[str, Any]:
    """The columns beyond those `taken` that have a few codes, each with a name that a reader would understand."""
    records, _, subjects = _examine(source)

    def is_named(name: str) -> bool:
        labels, codes = source.first.codebook.values.get(name), coded(records, name).codes
        words = [code for code in codes if not re.fullmatch(r"(?i)[-\d.]+|true|false", code)]
        return name.isidentifier() and len(codes) <= MAX_CODES and bool(labels or words == codes)

    return dict(_characteristics(source, records, [name for name in subjects if name not in taken and is_named(name)]))


def _examine(source: FileGroup) -> tuple[pa.Table, Guesses, list[str]]:
    """The first records, the guesses, and the columns that are neither of the design nor identifiers."""
    columns = [name for name in source.columns if name and source.first.columns.count(name) == 1]
    series = series_in(columns)
    members = {name for names in series.values() for name in names}
    single = [name for name in columns if name not in members]
    labels = source.first.codebook.variables
    of_design = [name for name in single if any(suggests(role, name, labels) for role in NAMES)]
    replicates = [name for name in columns if name in members and re.search(r"W|REP|BRR|JK|BOOT|BS", name)]
    chosen = list(dict.fromkeys([*of_design, *single[: 5 * MAX_CHARACTERISTICS], *replicates, *columns]))
    chosen = chosen[:MAX_COLUMNS_SEEN]
    uses = {name: Use.NUMBER if name in members else Use.CODE for name in chosen}
    records = first_records(source, uses)[:MAX_RECORDS_SEEN]
    series = {prefix: names for prefix, names in series.items() if uses.keys() >= set(names)}
    guesses = Guesses(records, [name for name in single if name in uses], series, labels)
    roles = {*guesses.weights, *(name for role in NAMES if role != "weight" for name in guesses.likely(role))}
    subjects = [name for name in single[: 5 * MAX_CHARACTERISTICS] if name not in roles and name != "ALL"]
    return records, guesses, [name for name in subjects if not guesses.is_identifier(name)]


def _perhaps(names: list[str]) -> str:
    return f" Perhaps {' or '.join(names[:5])}." if names else ""


def _characteristics(source: FileGroup, records: pa.Table, columns: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    found = ((name, items) for name in columns if (items := _items(records, name)))
    for _, (name, items) in zip(range(MAX_CHARACTERISTICS), found, strict=False):
        label = source.first.codebook.variables.get(name)
        yield name.lower(), ({"label": label} if label else {}) | items


def _items(records: pa.Table, name: str) -> dict[str, Any] | None:
    count = len(coded(records, name).codes)
    if count <= MAX_CODES:
        return {"variable": name} if 1 < count < records.num_rows else None
    try:
        quartiles = np.nanquantile(numbers(records, name), [0.25, 0.5, 0.75])
    except InputError:
        return None
    edges = sorted({float(f"{edge:.2g}") for edge in quartiles})
    return {"variable": name, "breaks": [int(edge) if edge.is_integer() else edge for edge in edges]}
