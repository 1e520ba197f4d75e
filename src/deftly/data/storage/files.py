"""Writing files whole or not at all, and fingerprinting them."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from deftly.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` only if all goes well.

    A device or a pipe cannot be replaced without harm, so it is given as it is.
    """
    if is_stream(path):
        yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        temporary.unlink(missing_ok=True)
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def is_stream(path: Path) -> bool:
    """Whether the path leads to a device, a pipe, or a file that the process has open, as /dev/stdout does."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        return True
    return path.is_symlink() and path.absolute().parts[1] in ("dev", "proc")


def check_writable(path: Path, option: str) -> None:
    """Refuse, before any work is done, a file that could not be written after it."""
    place = path if is_stream(path) else next(folder for folder in path.resolve().parents if folder.exists())
    if path.is_dir() or not (os.access(place, os.W_OK) and (place is path or place.is_dir())):
        raise InputError(f"`{option}` is {path}, which cannot be written. Give a file in a folder that can be.")


def write_text(path: Path, text: str) -> None:
    """Write a file that the user named, whole or not at all, and through any link to it."""
    with replacing(path if is_stream(path) else path.resolve()) as target, target.open("a", encoding="utf-8") as file:
        file.write(text)


def write_json(path: Path, content: Any, indent: int | None = None) -> None:
    """Write JSON whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content, indent=indent) + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    """A JSON file's content; None if it is absent or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def sha256(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(content: Any) -> str:
    """The SHA-256 of anything that JSON can hold. The order of a mapping's keys counts."""
    return hashlib.sha256(json.dumps(content, separators=(",", ":")).encode()).hexdigest()


def stamp(path: Path) -> list[int] | None:
    """What changes whenever a file does; None if there is no file.

    It includes the inode's change time, which, unlike the modification time, cannot be set back.
    """
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
