"""Finding a run's inputs again, wherever they are now, and pointing its configuration at them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from deftly.config.load import validate
from deftly.config.root import Config
from deftly.data.storage.files import sha256
from deftly.data.storage.manifest import Manifest
from deftly.errors import InputError


@dataclass(frozen=True)
class LocatedInput:
    """An input file: where it is now, if anywhere, and whether it has the content that the manifest records."""

    original: Path
    path: Path | None
    intact: bool


def find_inputs(manifest: Manifest, results: Path, folders: Sequence[Path] = ()) -> list[LocatedInput]:
    """Look in `folders`, then where each input lay relative to the results, and then at its old path."""
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"`--inputs` is {folder}, which is not a folder. Give the folder that holds the inputs.")
    elsewhere = [path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file()]
    hashed = cache(sha256)
    results, found = results.resolve(), []
    for entry in manifest["inputs"]:
        original = Path(entry["path"])
        roots = [results, *([results.parents[1]] if results.parent.name == "releases" else [])]
        places = [
            *(path for path in elsewhere if path.name == original.name),
            *(root / entry["from_results"] for root in roots),
            original,
        ]
        places = [path.parent.resolve() / path.name for path in places if path.is_file()]
        matches = (
            p for p in (*places, *elsewhere) if p.stat().st_size == entry["bytes"] and hashed(p) == entry["sha256"]
        )
        match = next(matches, None)
        found.append(LocatedInput(original, match or next(iter(places), None), match is not None))
    return found


def folders_named(manifest: Manifest) -> list[str]:
    """The folders of the office's own templates and fonts."""
    report = manifest["configuration"]["report"]
    return [folder for folder in (report["templates"], *report.get("fonts", [])) if folder]


def relocated_config(manifest: Manifest, inputs: list[LocatedInput], scratch: Path) -> Config:
    """The manifest's configuration, reading from links in `scratch` that mirror the inputs' old paths."""
    if lost := [str(found.original) for found in inputs if found.path is None]:
        raise InputError(
            f"These inputs cannot be found: {', '.join(lost[:5])}. Give the folder that holds them with `--inputs`."
        )
    moved = {}
    for found in inputs:
        assert found.path
        link = moved[str(found.original)] = scratch / found.original.relative_to(found.original.anchor)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(found.path.resolve())
    for folder in set(folders_named(manifest)) - set(moved):
        moved[folder] = scratch / Path(folder).relative_to(Path(folder).anchor)
        moved[folder].mkdir(parents=True, exist_ok=True)

    def repoint(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: repoint(part) for key, part in value.items()}
        if isinstance(value, list):
            return list(map(repoint, value))
        return moved.get(value, value)

    return validate(Config, repoint(manifest["configuration"]))
