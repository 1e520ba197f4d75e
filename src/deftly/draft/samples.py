"""Deciding which samples some tables make: which are stacked, which are joined, and which stand alone."""

from collections import Counter
from collections.abc import Sequence

from deftly.draft.draft import Draft
from deftly.draft.known import draft_known
from deftly.draft.presets import Preset, presets_for
from deftly.draft.sources import FileGroup
from deftly.draft.unknown import draft_unknown


def draft_samples(sources: Sequence[FileGroup]) -> list[Draft]:
    """A draft for each sample, with those of known surveys first."""
    known, others = _stacked(sources)
    drafts, joined = [], []
    for source in known:
        recognized = []
        for preset in presets_for(source):
            joins = _joins(preset, source, others)
            joined += [other for other, _ in joins]
            recognized.append(draft_known(preset, source, joins))
        drafts += _worth_having(recognized)
    # A hierarchical file's other records, such as CPS families, are left out once one kind is recognized.
    covered = {path for source in known for path in source.files}
    rest = [candidate for candidate in others if not any(candidate is other for other in joined)]
    rest = [
        candidate
        for candidate in rest
        if not (covered >= set(candidate.files) and {"record", "members"} & candidate.format.keys())
    ]
    _name_tables_apart(drafts)
    return drafts + [draft_unknown(source) for source in rest]


def _stacked(sources: Sequence[FileGroup]) -> tuple[list[FileGroup], list[FileGroup]]:
    """The known tables, with those of one survey made one whatever their other columns; and the rest."""
    known: list[tuple[FileGroup, Preset]] = []
    others = []
    for source in sources:
        presets = presets_for(source)
        if not presets:
            others.append(source)
            continue
        for first, preset in known:
            if preset["preset"] == presets[0]["preset"] and first.reads_like(source):
                ours, theirs = preset["renamed"], presets[0]["renamed"]
                names = [(theirs.get(name, name), ours.get(name, name)) for name in sorted({*ours, *theirs})]
                differing = {old: new for old, new in names if old != new and old in source.columns}
                first.absorb(source, {old: new for old, new in differing.items() if new in first.columns})
                break
        else:
            known.append((source, presets[0]))
    return [source for source, _ in known], others


def _joins(preset: Preset, source: FileGroup, others: Sequence[FileGroup]) -> list[tuple[FileGroup, dict[str, str]]]:
    """The tables that the publisher gives apart, each with its key."""
    found = []
    for other in others:
        for join in preset.get("joins", []):
            theirs = {*join["key"].values(), *join.get("recognized_by", [])}
            is_inherited = other.files == source.files and "record" in other.format
            if join["key"].keys() <= set(source.columns) and theirs <= set(other.columns) and not is_inherited:
                found.append((other, join["key"]))
                break
    return found


def _name_tables_apart(drafts: Sequence[Draft]) -> None:
    """A table's name is also a file's, so each sample after the first that has it adds a number."""
    times = Counter[str]()
    for draft in drafts:
        times.update(draft.settings["tables"].keys())
        tables = draft.settings["tables"].items()
        draft.settings["tables"] = {name + f"_{times[name]}" * (times[name] > 1): table for name, table in tables}


def _worth_having(drafts: list[Draft]) -> list[Draft]:
    """Of one table's samples, those with characteristics of their own; first, any with its publisher's design."""
    drafts = sorted(drafts, key=lambda draft: "design_incomplete" in draft.settings["cautions"])
    useful = [draft for draft in drafts if draft.settings["characteristics"] and not draft.is_doubtful]
    return useful or drafts[:1]
