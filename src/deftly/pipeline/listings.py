"""Listings: what a job gives Snakemake as its output, and whether that is still true.

Snakemake goes by dates. It does not notice a changed module, an input that was replaced by an older file, or an
edited output. A listing therefore records what it was made from, and one that no longer holds is withdrawn before
Snakemake looks. Snakemake then makes it again, with all that follows from it.
"""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from deftly.data.storage.files import digest, read_json, write_json
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.plan import Name, Plan
from deftly.pipeline.store import Piece, open_piece


@dataclass(frozen=True)
class Listing:
    """One job's pieces. They lie in the same folder as the listing."""

    rule: str
    key: str
    """The hash of the rule's settings and code, and of how the work was divided."""
    inputs: dict[str, str]
    """The hash of each listing that the job was given, by its path from the working folder."""
    tasks: list[dict[str, Any]]
    """Each task's `name`, its `position` among the rule's tasks, its `piece`, and that piece's `content`."""

    @property
    def content(self) -> str:
        return digest(asdict(self))

    def write(self, path: Path) -> None:
        write_json(path, asdict(self), indent=1)


def key_of(plan: Plan, rule: str) -> str:
    """The key that a rule's listings have under this plan."""
    return digest([plan.keys[rule], plan.shards.get(rule), plan.idle])


def read_listing(path: Path) -> Listing | None:
    """None if it is absent or damaged."""
    try:
        return Listing(**read_json(path))
    except TypeError:
        return None


def all_listings(folder: ResultsFolder) -> list[Path]:
    """Every listing in a results folder."""
    return sorted(path for pattern in ("*/*-of-*.json", "*/listing.json") for path in folder.work.glob(pattern))


def name_of(path: Path) -> str:
    """A listing's path from the working folder."""
    return f"{path.parent.name}/{path.name}"


def pieces_in(listings: Mapping[Path, Listing]) -> dict[Name, Piece] | None:
    """The pieces of one rule's listings, in the order of its tasks; None if any is missing or damaged."""
    tasks = [(task, path.parent) for path, listing in listings.items() for task in listing.tasks]
    pieces = {}
    for task, place in sorted(tasks, key=lambda pair: pair[0]["position"]):
        piece = open_piece(place / task["piece"])
        if piece is None or piece.content != task["content"]:
            return None
        pieces[tuple(task["name"])] = piece
    return pieces


def sound_listings(plan: Plan, without: Sequence[str] = ()) -> list[Path]:
    """The listings that hold under this plan, as do all that they were made from; none of the rules `without`."""
    found = {name_of(path): (path, listing) for path in all_listings(plan.folder) if (listing := read_listing(path))}

    @cache
    def is_sound(name: str) -> bool:
        path, listed = found[name]
        return (
            listed.rule in plan.keys
            and listed.rule not in without
            and listed.key == key_of(plan, listed.rule)
            and all(
                before in found and found[before][1].content == sha and is_sound(before)
                for before, sha in listed.inputs.items()
            )
            and pieces_in({path: listed}) is not None
        )

    return [path for name, (path, _) in found.items() if is_sound(name)]


def withdraw(folder: ResultsFolder, keep: Iterable[Path] = (), idle: Sequence[str] = ()) -> None:
    """Remove every other listing. The pieces stay to be used again, but for those of rules that are now `idle`."""
    for path in set(all_listings(folder)) - set(keep):
        if (listing := read_listing(path)) and listing.rule in idle:
            shutil.rmtree(path.parent, ignore_errors=True)
        path.unlink(missing_ok=True)
