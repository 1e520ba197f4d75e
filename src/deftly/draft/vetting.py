"""Holding a preset's codes against a file's: which are missing, which characteristics fit, and what is unexpected."""

import re
from itertools import pairwise
from typing import Any

from deftly.config.characteristic import Characteristic
from deftly.data.ingest import census_api
from deftly.data.ingest.strange_codes import is_among, phrase
from deftly.draft.draft import Draft
from deftly.draft.glance import ValueSummary, first_records
from deftly.draft.presets import Preset
from deftly.draft.sources import FileGroup
from deftly.schema import expression
from deftly.schema.section import Use
from deftly.words.codes import canonical, interval_codes, number_code

_OF_PRESETS = ("highest", "codes", "range", "counts", "own_labels")
"""A characteristic's keys that only a preset has."""
_BLANK_IN_LETTERS = re.compile(r"b+|0*[n*]")


def columns_to_see(preset: Preset, source: FileGroup) -> set[str]:
    """The columns whose values bear on a draft."""
    names = {name for characteristic in preset["characteristics"].values() for name in _columns(characteristic)}
    names |= {name.upper() for text in preset.get("derived", {}).values() for name, _ in expression.uses(text)}
    names |= preset.get("missing", {}).keys()
    return names | (_may_be_numbered(source) if preset["weight"] in census_api.WEIGHTS else set())


def add_missing(draft: Draft, preset: Preset, source: FileGroup, seen: ValueSummary) -> None:
    """List the codes that stand for no value in each column where one occurs, and then count those as blank."""
    codebook, missing = source.first.codebook, draft.settings["missing"]
    # Files that came by different routes have both blanks and numbers, and the numbers in more than a stray column.
    is_mixed = sum(bool(census_api.not_applicable(n, seen.values(n), False)) for n in census_api.LOWEST) > 1
    for name, codes in seen.codes.items():
        listed = [*map(str, preset.get("missing", {}).get(name, [])), *codebook.missing.get(name, [])]
        values = list(map(str, preset.get("not_missing", {}).get(name, [])))
        unseen = [code for code in dict.fromkeys(map(canonical, listed)) if code not in values]
        if preset["weight"] in census_api.WEIGHTS:
            numbered = census_api.not_applicable(name, seen.values(name), seen.has_blanks(name) and not is_mixed)
            unseen = [code for code in unseen if code in codes] + list(map(number_code, numbered))
            unseen += [code for code in seen.words(name) if _BLANK_IN_LETTERS.fullmatch(code) and code not in unseen]
        if codes.keys() & {*unseen, *(values if name in codebook.missing else ())}:
            missing[name] = [int(code) if re.fullmatch(r"-?\d+", code) else code for code in unseen]
            codes[""] += sum(codes.pop(code, 0) for code in unseen)
    if missing.keys() - {preset["weight"]}:
        draft.say("missing", preset.get("missing_note", "Codes for a question that did not apply, or went unanswered."))
    if "without_codebook" in preset and not codebook.values:
        draft.say("missing", f"CHECK: {preset['without_codebook']}")


def add_characteristics(draft: Draft, preset: Preset, source: FileGroup, columns: set[str], seen: ValueSummary) -> None:
    """Add the characteristics that the file has columns for, each in the first coding that its values fit."""
    chosen, expected = draft.settings["characteristics"], dict[str, Any]()
    for key, characteristic in preset["characteristics"].items():
        name, used = key.partition("~")[0], _columns(characteristic)
        if name in chosen or not used <= columns or not _is_coded_so(characteristic, seen):
            continue
        if name == "occupancy" and draft.settings["label"].startswith("occupied"):
            continue
        if settings := _settings(characteristic, source, seen):
            chosen[name] = settings
            expected |= _expected(characteristic, settings)
    expected = {name: codes for name, codes in expected.items() if name in seen.codes and _is_numbered(name, seen)}
    draft.settings["expected_codes"] = expected
    draft.say("expected_codes", "Any other value gets a caution, in this file or a later one.")
    strange = {
        name: {code: n for code, n in seen.codes[name].items() if code and not is_among(code, _listed(codes))}
        for name, codes in expected.items()
    }
    if listing := "; ".join(phrase(name, codes) for name, codes in strange.items() if codes):
        draft.say("expected_codes", f"CHECK: the file has codes that were not expected: {listing}.")
    draft.say("characteristics", "A row of the design factor table each. Remove any, or add your own.")


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in _OF_PRESETS}


def _columns(settings: dict[str, Any]) -> set[str]:
    return {name.upper() for name, _ in Characteristic(**_plain(settings)).uses()}


def _listed(codes: Any) -> list[str]:
    return list(map(str, codes if isinstance(codes, list) else [codes]))


def _is_numbered(name: str, seen: ValueSummary) -> bool:
    """Whether a column holds the publisher's codes, and not their labels as some exports do."""
    return len(seen.values(name)) >= len(seen.words(name))


def _is_coded_so(settings: dict[str, Any], seen: ValueSummary) -> bool:
    """Conditions and intervals need numbers, and some codings are told apart by their highest code."""
    is_plain = "variable" in settings and "breaks" not in settings
    numbered = _columns(settings) - {settings["variable"]} if is_plain else _columns(settings)
    for name, (low, high) in settings.get("highest", {}).items():
        plausible = [value for value in seen.values(name) if value <= 2 * high]  # a stray says nothing of the year
        if not low <= max(plausible, default=-1) <= high:
            return False
    return all(_is_numbered(name, seen) for name in numbered)


def _settings(preset: dict[str, Any], source: FileGroup, seen: ValueSummary) -> dict[str, Any] | None:
    """A characteristic as the configuration takes it; none if it is empty, or its items would have no names."""
    settings, variable = _plain(preset), preset.get("variable")
    if any(name in seen.codes and not any(seen.codes[name]) for name in _columns(preset)):
        return None
    if "range" in preset:
        bounds = f"{preset['range'][0]} <= {variable} <= {preset['range'][1]}"
        settings["universe"] = f"{preset['universe']} and {bounds}" if "universe" in preset else bounds
        settings |= {"labels": _count_labels(preset["counts"], preset["breaks"])} if "counts" in preset else {}
    elif variable and "breaks" not in preset:
        if not _is_numbered(variable, seen) or variable in source.first.codebook.values:
            labels = {"labels": preset["own_labels"]} if "own_labels" in preset else {}
            return {key: value for key, value in settings.items() if key != "labels"} | labels
        if "labels" not in preset:
            return None
        settings["labels"] = preset["labels"] | preset.get("own_labels", {})
        if not all(is_among(code, _listed(list(settings["labels"]))) for code in seen.codes[variable] if code):
            among = f"{variable} in {sorted(settings['labels'])}"
            settings["universe"] = f"{preset['universe']} and {among}" if "universe" in preset else among
    return settings


def _expected(preset: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    if "range" in preset:
        return {preset["variable"]: "..".join(map(str, preset["range"]))} | preset.get("codes", {})
    if "variable" in preset and "labels" in preset and preset["labels"].keys() <= settings.get("labels", {}).keys():
        codes = sorted(settings["labels"])
        is_run = codes == list(range(codes[0], codes[-1] + 1))
        return {preset["variable"]: f"{codes[0]}..{codes[-1]}" if is_run else codes} | preset.get("codes", {})
    return preset.get("codes", {})


def _count_labels(least: int, breaks: list[int]) -> dict[str, str]:
    """A count's intervals by the whole numbers in them: `1`, `2 or 3`, `4 to 6`, `7 or more`."""
    spans = [(low, high - 1) for low, high in pairwise([least, *breaks])]
    labels = [str(low) if low == high else f"{low} {'or' if high == low + 1 else 'to'} {high}" for low, high in spans]
    return dict(zip(interval_codes(breaks), [*labels, f"{breaks[-1]} or more"], strict=True))


def _may_be_numbered(source: FileGroup) -> set[str]:
    """The ACS variables that can be blank, unless the first records of every file show the blanks of a bulk file."""
    names = sorted({*census_api.LOWEST, *census_api.MOVING, "SOCP", "NAICSP"}.intersection(source.columns))
    for path in source.files if names else ():
        records = first_records(FileGroup([path], source.format, source.first, names), dict.fromkeys(names, Use.ID))
        if sum(records[name].null_count > 0 for name in names) < max(len(names) * 0.9, 20):
            return set(names)
    return set()
