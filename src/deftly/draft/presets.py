"""The presets in `resources/presets`, and which of them fit a table. Their README gives the keys."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

import yaml

from deftly.bundle import RESOURCES
from deftly.draft.sources import FileGroup

Preset = dict[str, Any]
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def presets_for(source: FileGroup) -> list[Preset]:
    """The presets that recognize the table, with each column called what this table calls it."""
    columns, found = set(source.columns), []
    for name, text in _texts().items():
        renamed = dict(own_names(_parsed(text), columns))
        needed = {renamed.get(column, column) for column in _parsed(text)["recognized_by"]}
        if needed <= columns - source.inherited and not columns & set(_parsed(text).get("not_with", [])):
            found.append(_with_names(name, renamed))
    return sorted(found, key=lambda preset: preset.get("rank", 0))


def own_names(preset: Preset, columns: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each of a preset's columns that a table has only under another name, and that name."""
    like = _parsed(_texts()[preset["like"]]) if "like" in preset else {}
    for name, others in (like.get("aliases", {}) | preset.get("aliases", {})).items():
        if name not in columns and (present := next((other for other in others if other in columns), None)):
            yield name, present


def _with_names(name: str, renamed: dict[str, str]) -> Preset:
    text = _texts()[name]
    preset = yaml.load(re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), text), _Loader)
    like = _with_names(preset["like"], renamed) if "like" in preset else {}
    return like | preset | {"preset": name, "renamed": renamed}


@cache
def _texts() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted((RESOURCES / "presets").glob("*.yaml"))}


@cache
def _parsed(text: str) -> Preset:
    return yaml.load(text, _Loader)
