"""What differs between the things that two runs were made from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from deftly.audit.inputs import folders_named
from deftly.config.load import validate
from deftly.config.root import Config
from deftly.data.storage.manifest import Manifest
from deftly.errors import InputError


@dataclass(frozen=True)
class Change:
    """One thing that differs between two runs. `kind` is `input`, `configuration`, `code` or `package`."""

    kind: str
    detail: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


def upstream_changes(old: Manifest, new: Manifest) -> list[Change]:
    """Every difference in inputs, settings, code and packages. That a file has only moved is none."""
    return [*input_changes(old, new), *configuration_changes(old, new), *tool_changes(old, new)]


def input_changes(old: Manifest, new: Manifest) -> Iterator[Change]:
    """Inputs are matched by their file's name."""
    before, after = _inputs_by_name(old), _inputs_by_name(new)
    for name in sorted(before.keys() | after.keys()):
        if before.get(name) != after.get(name):
            what = "is new" if name not in before else "is gone" if name not in after else "has different content"
            yield Change("input", f"{name} {what}")


def configuration_changes(old: Manifest, new: Manifest) -> Iterator[Change]:
    """Each key whose value differs. That one version of Deftly has a key which the other lacks is no difference."""
    settings, comparable = [old["configuration"], new["configuration"]], True
    if old["format_version"] != new["format_version"]:
        try:
            settings = [
                validate(Config, setting).model_dump(mode="json") for setting in settings
            ]  # with today's defaults
        except InputError:  # its files have moved
            comparable = False
    before, after = (
        dict(_flattened(setting, _paths(side))) for setting, side in zip(settings, (old, new), strict=True)
    )
    for key in before | after:
        if before.get(key) != after.get(key) and (comparable or (key in before and key in after)):
            yield Change("configuration", f"{key} was {_shown(before.get(key))}, and is {_shown(after.get(key))}")


def tool_changes(old: Manifest, new: Manifest) -> Iterator[Change]:
    """The code's files, Python, the platform and the packages."""
    before, after = old["code"]["files"], new["code"]["files"]
    if files := sorted(name for name in before | after if before.get(name) != after.get(name)):
        more = f" and {len(files) - 4} more files" if len(files) > 4 else ""
        yield Change("code", f"Deftly {old['deftly']} against {new['deftly']}: {', '.join(files[:4])}{more}")
    before, after = (
        side["environment"]["packages"] | {key: side["environment"][key] for key in ("python", "platform")}
        for side in (old, new)
    )
    for name in sorted(before | after):
        if before.get(name) != after.get(name):
            yield Change("package", f"{name} was {before.get(name, 'absent')}, and is {after.get(name, 'absent')}")


def _inputs_by_name(manifest: Manifest) -> dict[str, set[str]]:
    hashes: dict[str, set[str]] = {}
    for entry in manifest["inputs"]:
        hashes.setdefault(PurePath(entry["path"]).name, set()).add(entry["sha256"])
    return hashes


def _paths(manifest: Manifest) -> dict[str, str]:
    names = {entry["path"]: PurePath(entry["path"]).name for entry in manifest["inputs"]}
    return dict.fromkeys(folders_named(manifest), "a folder") | names


def _flattened(value: Any, paths: Mapping[str, str], key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(part, dict | list) for part in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _flattened(part, paths, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        yield key, [paths.get(part, part) for part in value] or None
    else:
        yield key, paths.get(value, value)


def _shown(value: Any) -> str:
    text = "not set" if value is None else str(value).replace("\n", " ")
    return text if len(text) <= 70 else f"{text[:67]}..."
