"""Pieces: the results of tasks, each a folder that appears whole or not at all."""

import json
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from deftly.data.storage.files import digest, read_json, sha256, stamp, write_json

Facts = dict[str, Any]
_RECORD, _FACTS = "piece.json", "piece.facts.json"


@dataclass(frozen=True)
class Piece:
    """A task's files, and the small facts that it returned."""

    folder: Path
    hashes: dict[str, str]
    """The SHA-256 of each file, that of the facts among them."""

    @cached_property
    def files(self) -> dict[str, str]:
        """The SHA-256 of each file that the task wrote."""
        return {name: sha for name, sha in self.hashes.items() if name != _FACTS}

    @cached_property
    def facts(self) -> Facts:
        """What the task returned."""
        return json.loads((self.folder / _FACTS).read_bytes())

    @property
    def content(self) -> str:
        """A hash of all that the piece holds. Later tasks depend on this, and not on how it came about."""
        return digest(self.hashes)


def open_piece(folder: Path) -> Piece | None:
    """The piece, if it is there and nothing in it has changed. A file is hashed only if it was touched."""
    record = read_json(folder / _RECORD)
    if not isinstance(record, dict) or record.keys() != {"hashes", "content", "stamps"}:
        return None
    piece = Piece(folder, record["hashes"])
    if piece.content != record["content"]:
        return None
    stamps = {name: stamp(folder / name) for name in piece.hashes}
    touched = [name for name in stamps if stamps[name] != record["stamps"].get(name)]
    if any(stamps[name] is None or sha256(folder / name) != piece.hashes[name] for name in touched):
        return None
    return piece


def build_piece(folder: Path, build: Callable[[Path], Facts]) -> Piece:
    """Run a task in a scratch folder, and move the result into place."""
    scratch = folder.with_name(f".{folder.name}.{os.getpid()}.part")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        write_json(scratch / _FACTS, build(scratch))
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        piece = Piece(scratch, {str(path.relative_to(scratch)): sha256(path) for path in files})
        restamp(piece)
        shutil.rmtree(folder, ignore_errors=True)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return Piece(folder, piece.hashes)


def restamp(piece: Piece) -> None:
    """Record the piece as it is now, when it is known to be sound."""
    stamps = {name: stamp(piece.folder / name) for name in piece.hashes}
    write_json(piece.folder / _RECORD, {"hashes": piece.hashes, "content": piece.content, "stamps": stamps})
