"""Dated copies of a publication, which are never overwritten, and the pointer to the latest."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from itertools import count
from pathlib import Path

from deftly.cautions import Caution
from deftly.data.storage.files import sha256
from deftly.data.storage.manifest import MANIFEST, damaged_outputs, is_public, read_manifest
from deftly.errors import InputError
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.plan import Plan
from deftly.pipeline.privacy import make_folder

_UNFINISHED, _POINTER = ".unfinished.deftly", ".latest.deftly"


def releases_in(results: Path) -> list[Path]:
    """The dated releases of a results folder."""
    return sorted(path for path in results.glob("releases/[0-9]*") if path.is_dir())


def is_release(folder: Path) -> bool:
    """Whether a publication is a dated release, or a copy of one. Only their manifests are read-only."""
    return folder.resolve().parent.name == "releases" or not (folder / MANIFEST).stat().st_mode & 0o222


def faults_of(release: Path) -> list[str]:
    """What is wrong with a release: a file that is changed or missing, or a public one that was added."""
    try:
        manifest = read_manifest(release)
    except InputError:
        return [f"{MANIFEST} is missing or damaged"]
    names = (str(path.relative_to(release)) for path in sorted(release.rglob("*")) if path.is_file())
    added = [f"{name} was added" for name in names if is_public(name) and name not in manifest["outputs"]]
    return [*damaged_outputs(manifest, release), *added]


def damage_to_latest(folder: ResultsFolder) -> list[Caution]:
    """A caution if the latest release is not as it was made."""
    latest = folder.releases / "latest"
    if not (latest.is_dir() and (faults := faults_of(latest))):
        return []
    text = (
        f"The release {latest.resolve()} is damaged: {'; '.join(faults[:3])}. It was left as it is, and `latest` now "
        "points at a sound one. Restore it from a copy, or remove it."
    )
    return [Caution("release_damaged", text)]


def check_pointer(folder: ResultsFolder) -> None:
    """Refuse a `latest` that is not a link."""
    if os.path.lexists(latest := folder.releases / "latest") and not latest.is_symlink():
        raise InputError(f"{latest} is not Deftly's link to the latest release. Move it away.")


@contextmanager
def staged_release(
    plan: Plan, sources: Mapping[str, Path], hashes: Mapping[str, str]
) -> Iterator[tuple[dict[str, str], Callable[[], None]]]:
    """Make ready `releases/DATE`, unless the newest release holds these files already.

    It gives the hashes of the release's files, and the function that puts it in place and points `latest` at it.
    """
    check_pointer(plan.folder)
    releases = plan.folder.releases
    latest, scratch, pointer = releases / "latest", releases / _UNFINISHED, releases / _POINTER
    names = (releases / f"{date.today()}{f'.{number}' if number > 1 else ''}" for number in count(1))
    newest, target = latest.resolve(), next(names)
    while os.path.lexists(target):
        newest, target = target, next(names)
    outputs = {name: sha for name, sha in hashes.items() if name != MANIFEST}
    is_new = not _holds(newest, outputs)

    def finish() -> None:
        if is_new:
            scratch.rename(target)
        try:
            pointer.replace(latest)
        except OSError:
            if is_new:
                target.rename(scratch)
            raise

    try:
        make_folder(releases, plan.public_umask)
        _point(pointer, target.name if is_new else newest.name)
        if is_new:
            _copy(plan, sources, scratch)
        yield (dict(hashes) if is_new else outputs | {MANIFEST: sha256(newest / MANIFEST)}), finish
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            pointer.unlink()


def _holds(release: Path, outputs: Mapping[str, str]) -> bool:
    try:
        return read_manifest(release)["outputs"] == outputs and not faults_of(release)
    except InputError:
        return False


def _point(pointer: Path, name: str) -> None:
    pointer.unlink(missing_ok=True)
    try:
        pointer.symlink_to(name)
    except OSError as error:
        raise InputError(
            f"The link `latest` cannot be made in {pointer.parent}: {error.strerror}. Nothing was published. Put the "
            "results on a file system that has symbolic links, or set `release: {dated: false}`."
        ) from None


def _copy(plan: Plan, sources: Mapping[str, Path], scratch: Path) -> None:
    """Copies and not links, so that nothing done to the live files can reach a release."""
    shutil.rmtree(scratch, ignore_errors=True)
    make_folder(scratch, plan.public_umask)
    for name, source in sources.items():
        umask = plan.public_umask if is_public(name) else plan.private_umask
        make_folder((scratch / name).parent, umask)
        shutil.copyfile(source, scratch / name)
        with (scratch / name).open("rb") as file:
            os.fsync(file.fileno())
        (scratch / name).chmod(0o444 & ~umask)
