"""Drafting a sample of a public survey from its preset, as far as the files bear the preset out."""

from collections.abc import Iterator, Sequence
from typing import Any

from deftly.config.design import Design
from deftly.data.ingest.membership import PERSON_NUMBERS
from deftly.data.records.columns import coded
from deftly.draft import direct_figures, periods, vetting
from deftly.draft.draft import RELATIVE_RATE, RELATIVE_WEIGHTS, Draft, has, own_rate
from deftly.draft.glance import ValueSummary, first_records, glance
from deftly.draft.presets import Preset
from deftly.draft.sources import FileGroup
from deftly.draft.unknown import labelled_characteristics
from deftly.schema import expression
from deftly.schema.section import Use

Joins = Sequence[tuple[FileGroup, dict[str, str]]]
_HOUSEHOLDS_ONLY: Preset = {
    "design": {"method": "ratio_random_groups"},
    "note": "CHECK: the file has none of its publisher's design columns. This takes account of the weights and of "
    "households, and of nothing else, so standard errors may be too small. Download the replicate weights if you can.",
    "caution": "The file has none of its publisher's design columns. Standard errors take account of the weights and "
    "of households alone, and may be too small.",
}
_FEWEST_REPLICATES = 10
_FEW_CHARACTERISTICS = 5


def draft_known(preset: Preset, source: FileGroup, joins: Joins = ()) -> Draft:
    """The draft of one of the samples that a table holds."""
    columns = {name for file_source in (source, *(other for other, _ in joins)) for name in file_source.columns}
    preset = preset | next((variant for variant in preset.get("variants", []) if _fits(variant, columns)), {})
    draft = Draft(preset["name"], preset["title"], shared=preset.get("shared", {}))
    settings = draft.settings
    settings |= {"label": preset["label"], "files": list(map(str, source.files)), "format": source.format}
    settings["join"] = [_join(other, key) for other, key in joins]
    seen = _look(preset, source, joins)
    for key in ("state", "unit"):
        settings[key] = preset.get(key) if preset.get(key) in columns else None
    draft.comments |= {"state": "An appendix is written for each state."} if settings["state"] else {}
    draft.comments |= {"unit": "Records that were sampled together."} if preset.get("unit") else {}
    scale = _add_design(draft, preset, columns, seen)
    _add_membership(draft, preset, source, seen)
    vetting.add_missing(draft, preset, source, seen)
    count = periods.add_periods(draft, preset, columns, seen)
    _scale_joined_weight(draft, preset, joins, count)
    periods.add_area(draft, preset, columns, seen)
    for name, text in preset.get("derived", {}).items():
        if name not in columns and has(expression.uses(text), columns | settings["derived"].keys()):
            settings["derived"][name] = text
    vetting.add_characteristics(draft, preset, source, columns | settings["derived"].keys(), seen)
    if preset.get("takes_other_columns") and len(settings["characteristics"]) < _FEW_CHARACTERISTICS:
        for name, characteristic in labelled_characteristics(source, set(seen.codes) | {preset["weight"]}).items():
            settings["characteristics"].setdefault(name, characteristic)
    direct_figures.add_figures(draft, preset, columns | settings["derived"].keys(), seen)
    draft.rate = _rate(preset, seen, scale, count)
    if preset.get("relative_weights"):
        draft.rate = RELATIVE_RATE
        draft.say("weight", RELATIVE_WEIGHTS)
    return draft


def _fits(variant: Preset, columns: set[str]) -> bool:
    """`with` gives columns or the letters that start their names, but no member of a numbered series."""
    found = any(name.startswith(tuple(variant["with"])) and "_" not in name for name in columns)
    return found and columns >= set(variant.get("needs", []))


def _join(source: FileGroup, key: dict[str, str]) -> dict[str, Any]:
    plain = list(key) if list(key) == list(key.values()) else key
    return {"files": list(map(str, source.files)), **({"format": source.format} if source.format else {}), "key": plain}


def _look(preset: Preset, source: FileGroup, joins: Joins) -> ValueSummary:
    """One pass over the table, and one over each that is joined to it."""
    wanted = {*vetting.columns_to_see(preset, source), *preset.get("areas", []), "MULTYEAR", "CPSID"}
    wanted |= {PERSON_NUMBERS.get(preset["weight"], "")}
    state = preset.get("state") if preset.get("state") in source.columns else None
    seen = glance(source, preset["weight"], sorted(wanted.intersection(source.columns)), state)
    for other, _ in joins:
        seen.codes |= glance(other, None, sorted(wanted.intersection(other.columns) - seen.codes.keys())).codes
    return seen


def _add_design(draft: Draft, preset: Preset, columns: set[str], seen: ValueSummary) -> float:
    """Set the weight and the design. Returns what the preset's own weight must be multiplied by."""
    chosen = next(_designs(preset, columns), _HOUSEHOLDS_ONLY)
    draft.settings |= {"weight": chosen.get("weight", preset["weight"]), "design": chosen["design"]}
    draft.comments |= {"design": chosen["note"], "weight": preset.get("weight_note", "")}
    if "caution" in chosen:
        draft.settings["cautions"][chosen.get("caution_name", "design_incomplete")] = chosen["caution"]
    implied = preset.get("implied_decimals")
    if not (implied and seen.weight > implied["mean_above"] * seen.records):
        return 1
    if "weight" not in chosen:
        draft.say("weight", f"The file holds {preset['weight']} with {implied['places']} implied decimals.")
        draft.settings["derived"]["FULL_WEIGHT"] = f"{preset['weight']} / {10 ** implied['places']}"
        draft.settings["weight"] = "FULL_WEIGHT"
    return 10.0 ** -implied["places"]


def _scale_joined_weight(draft: Draft, preset: Preset, joins: Joins, periods: int) -> None:
    """A file of replicate weights has implied decimals of its own, which a conversion may have left in."""
    weight = draft.settings["weight"]
    implied = next(
        (design.get("implied_decimals") for design in preset["designs"] if design.get("weight") == weight), None
    )
    for other in (other for other, _ in joins if implied and weight in other.columns):
        seen = glance(other, weight, [])
        if implied and seen.weight > implied["mean_above"] * seen.records:
            draft.settings["weight_scale"] = f"1/{periods * 10 ** implied['places']}"
            draft.say("weight_scale", f"{weight} and its replicates have {implied['places']} implied decimals.")


def _designs(preset: Preset, columns: set[str]) -> Iterator[Preset]:
    """The preset's designs that the columns allow. The first replicates alone give a fair but rougher variance."""
    for offered in preset["designs"]:
        design = Design(**offered["design"])
        if "weight" in offered and offered["weight"] not in columns:
            continue
        present = [name in columns for name in design.replicate_columns]
        count = present.index(False) if False in present else 0
        if has(design.uses(), columns):
            yield offered
        elif count >= _FEWEST_REPLICATES and not any(present[count:]) and design.method != "jackknife":
            lack = f"only the first {count} of its publisher's {design.replicates} replicate weights"
            yield offered | {
                "design": offered["design"] | {"replicates": count},
                "note": f"{offered['note']} CHECK: the file has {lack}. Download the rest if you can.",
                "caution": f"The file has {lack}, so standard errors are rougher than the publisher's own.",
                "caution_name": "replicates_incomplete",
            }


def _add_membership(draft: Draft, preset: Preset, source: FileGroup, seen: ValueSummary) -> None:
    """Leave out the records that have no weight, are of another kind, or repeat a household."""
    weight, columns = preset["weight"], set(source.columns)
    if seen.blank_weights or seen.negative_weights:
        faults = {"no weight": seen.blank_weights, "a negative weight": seen.negative_weights}
        listing = " and ".join(f"{count:,} records have {fault}" for fault, count in faults.items() if count)
        draft.keep(f"{weight} > 0", f"CHECK: {listing}, and are left out.")
        draft.settings["missing"] |= {weight: ["NA"]} if seen.blank_weights else {}
    if (kind := preset.get("keep")) and has(expression.uses(kind["condition"]), columns):
        draft.keep(kind["condition"], kind["note"])
    elif kind:
        draft.say("keep", f"CHECK: {kind['otherwise']}")
    number, unit = PERSON_NUMBERS.get(weight), draft.settings["unit"]
    if number not in columns and not columns & set(preset.get("of_persons", [])):
        return
    once = "The file has a row for each person, so each household is counted once."
    if number in columns:
        draft.keep(f"fill({number}, 1) == 1" if seen.has_blanks(number) else f"{number} == 1", once)
        firsts = seen.codes[number]["1"] + seen.codes[number][""]
        seen.weight, seen.records = seen.weight * firsts / max(seen.records, 1), firsts
        if unit and _lacks_householders(source, unit, number):
            draft.say("keep", f"CHECK: some households have no row with {number} 1, and are left out.")
    elif unit:
        draft.settings["one_record_per"] = [name for name in (draft.settings["state"], "YEAR", unit) if name in columns]
        draft.say("one_record_per", once)
    else:
        draft.is_doubtful = True
        draft.say("keep", f"CHECK: if rows are persons, each household counts once for each. Add {number} to the file.")
    if "vacancy" in preset and "0" not in seen.codes.get(preset["vacancy"], ()) and not seen.has_blanks(number or ""):
        draft.settings["label"] = "occupied housing units"
        draft.say("label", "CHECK: vacant units have no persons, so they are not in this file.")


def _lacks_householders(source: FileGroup, unit: str, number: str) -> bool:
    """Whether the first records show households without their first person, as a file filtered on persons does."""
    records = first_records(source, {unit: Use.ID, number: Use.CODE})
    persons, units = coded(records, number), records[unit].to_pylist()
    firsts = {
        unit for unit, i in zip(units, persons.index, strict=True) if i < 0 or persons.codes[i].lstrip("0") == "1"
    }
    return len(firsts) < 0.99 * len(set(units)) - 1


def _rate(preset: Preset, seen: ValueSummary, scale: float, periods: int) -> float | None:
    """The nominal rate of the sample that the file belongs to, or the file's own if that is far from any."""
    rate_found = own_rate(seen.records, seen.weight * scale / periods)
    if rate_found is None:
        return None
    nominal = [round(rate * periods, 4) for rate in preset.get("rates", [])]
    nearest = min(nominal, key=lambda rate: max(rate / rate_found, rate_found / rate), default=rate_found)
    return nearest if max(nearest / rate_found, rate_found / nearest) < 1.5 and nearest < 1 else rate_found
