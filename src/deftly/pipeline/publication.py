"""Putting finished files in their places, all or none, without touching anything that Deftly did not write."""

import os
import shutil
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from deftly.data.storage.files import read_json, sha256, stamp, write_json
from deftly.data.storage.manifest import FORMAT_VERSION, MANIFEST, Manifest, is_public, is_published, read_manifest
from deftly.errors import InputError
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.plan import Plan
from deftly.pipeline.privacy import close, make_folder, tree
from deftly.pipeline.releases import staged_release

_OWNED = "owned.json"
_CURRENT = "current.json"


@dataclass(frozen=True)
class Output:
    """A finished file, where it lies among the pieces."""

    source: Path
    sha256: str


def is_current(plan: Plan) -> bool:
    """Whether the publication is this plan's, and is as it was made."""
    current = read_json(plan.folder.work / _CURRENT)
    return isinstance(current, dict) and current.get("key") == plan.key and is_intact(plan.folder)


def is_intact(folder: ResultsFolder) -> bool:
    """Whether the last publication and its release are as they were made. A file is hashed only if it was touched."""
    current = read_json(folder.work / _CURRENT)
    if not isinstance(current, dict) or "hashes" not in current:
        return False
    try:
        return all(
            stamp(folder.root / name) == current["stamps"].get(name, "none") or sha256(folder.root / name) == sha
            for name, sha in current["hashes"].items()
        )
    except OSError:
        return False


def restamp_publication(folder: ResultsFolder) -> None:
    """Record the files' stamps, when they are known to be intact, to save hashing them next time."""
    current = read_json(folder.work / _CURRENT)
    stamps = {name: stamp(folder.root / name) for name in current["hashes"]}
    if stamps != current["stamps"]:
        with suppress(OSError):
            write_json(folder.work / _CURRENT, current | {"stamps": stamps})


def owned_files(folder: ResultsFolder) -> set[str]:
    """The published files that Deftly wrote. A manifest that it did not write is refused."""
    journal = read_json(folder.work / _OWNED)
    owned = {name for name in journal if is_published(name)} if isinstance(journal, list) else set()
    if (folder.root / MANIFEST).exists():
        try:
            owned |= set(read_manifest(folder.root)["outputs"])
        except InputError:
            newer = read_json(folder.root / MANIFEST)
            if (
                isinstance(newer, dict)
                and "deftly" in newer
                and newer.get("format_version") not in range(1, FORMAT_VERSION + 1)
            ):
                raise
            if journal is None:
                raise _foreign(folder.root / MANIFEST) from None
    return owned


def publish(plan: Plan, outputs: Mapping[str, Output], manifest: Manifest) -> None:
    """Stage every changed file beside its place, and the release too. Then rename them all, the manifest last.

    All that needs room on the disk is done before the first rename. If a rename fails, the earlier ones are undone.
    """
    folder, root, owned = plan.folder, plan.folder.root, owned_files(plan.folder)
    for name, output in outputs.items():
        in_the_way = os.path.lexists(root / name) and name not in owned and not _is_in_place(root / name, output)
        if in_the_way or (root / name).is_dir():
            raise _foreign(root / name)
    write_json(folder.work / _OWNED, sorted(owned | set(outputs)))
    files = {**outputs, MANIFEST: _manifest_file(folder, manifest)}
    changed = [name for name, output in files.items() if not _is_in_place(root / name, output)]
    gone = sorted(owned - set(outputs))
    with ExitStack() as stack:
        stack.callback(_tidy, folder, [*owned, *files], gone)
        for name in changed:
            _stage(plan, name, files[name].source)
        for name in (*gone, *changed):
            if (root / name).is_file():
                link(root / name, _beside(root / name, "old"))
        hashes, finish = {name: output.sha256 for name, output in files.items()}, None
        if plan.config.release.dated:
            sources = {name: output.source for name, output in files.items()}
            released, finish = stack.enter_context(staged_release(plan, sources, hashes))
            hashes |= {f"releases/latest/{name}": sha for name, sha in released.items()}
        _close_private(plan, list(files))
        write_json(folder.work / f"new-{_CURRENT}", {"key": plan.key, "hashes": hashes, "stamps": {}})
        _commit(folder, gone, changed, finish)
    with suppress(OSError):
        write_json(folder.work / _OWNED, sorted(outputs))
    restamp_publication(folder)


def link(source: Path, target: Path) -> None:
    """A second name for the file, or a copy where the file system has no links."""
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _manifest_file(folder: ResultsFolder, manifest: Manifest) -> Output:
    """The manifest that is in place, if it differs only in when and where the run was made; or else the new one."""
    path, earlier = folder.root / MANIFEST, read_json(folder.root / MANIFEST)
    if not (isinstance(earlier, dict) and earlier | {"run": None} == manifest | {"run": None}):
        write_json(path := folder.work / MANIFEST, manifest, indent=1)
    return Output(path, sha256(path))


def _stage(plan: Plan, name: str, source: Path) -> None:
    root, umask = plan.folder.root, plan.public_umask if is_public(name) else plan.private_umask
    make_folder((root / name).parent, umask)
    link(source, staged := _beside(root / name, "new"))
    with suppress(OSError):
        staged.chmod(0o666 & ~umask)


def _close_private(plan: Plan, names: list[str]) -> None:
    """Close what was published, here or in a release, while the inputs were more open than they are now."""
    root = plan.folder.root
    paths = {root / path for name in names if not is_public(name) for path in (Path(name), *Path(name).parents[:-1])}
    for top in plan.folder.releases.glob("[0-9]*/*"):
        if not is_public(f"{top.name}/"):
            paths.update(tree(top))
    for path in paths:
        close(path, plan.private_umask & ~plan.public_umask)


def _commit(folder: ResultsFolder, gone: list[str], changed: list[str], finish: Callable[[], None] | None) -> None:
    done, removed = [], set(gone)
    with _uninterrupted():
        try:
            for name in (*gone, *changed):
                path = folder.root / name
                if name not in removed:
                    _beside(path, "new").replace(path)
                else:
                    path.unlink(missing_ok=True)
                done.append(path)
            (folder.work / f"new-{_CURRENT}").replace(folder.work / _CURRENT)
            if finish:
                finish()
        except OSError:
            for path in reversed(done):
                if _beside(path, "old").exists():
                    _beside(path, "old").replace(path)
                else:
                    path.unlink(missing_ok=True)
            raise


def _tidy(folder: ResultsFolder, names: list[str], gone: list[str]) -> None:
    """Remove what was staged, by this run or a killed one, and the folders that held only files which are gone."""
    staged = [_beside(folder.root / name, kind) for name in {*names} for kind in ("new", "old")]
    for path in (*staged, folder.work / MANIFEST):
        with suppress(OSError):
            path.unlink()
    for empty in sorted({parent for name in gone for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder.root / empty).rmdir()


def _is_in_place(path: Path, output: Output) -> bool:
    if not path.is_file() or path.stat().st_size != output.source.stat().st_size:
        return False
    return path.samefile(output.source) or sha256(path) == output.sha256


def _beside(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name}.{kind}.deftly")


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and polite requests to stop."""
    numbers, caught = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP), []
    handlers = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        for pending in caught:
            signal.raise_signal(pending)


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by Deftly, and would be overwritten. Move it, or give another `--results`."
    )
