"""Hashes of what a run is made from: its inputs, its settings, the code and the packages."""

import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from deftly.bundle import PACKAGE, ROOT
from deftly.config.root import Config
from deftly.data.storage.files import digest, sha256, stamp
from deftly.data.storage.partitions import shown_name
from deftly.errors import InputError

Inputs = dict[str, dict[str, Any]]
"""For each file's absolute path, its `sha256`, its `stamp`, and whether that stamp had `settled`."""

_IMPORT = re.compile(r"from (deftly[\w.]*) import (\([^)]*\)|.*)")
_SETTLE_NANOSECONDS = 2_000_000_000
_NUMERICAL = (
    "numpy",
    "numba",
    "scipy",
    "pyarrow",
    "pandas",
    "pyreadstat",
    "python-calamine",
    "rdata",
    "xlrd",
    "pydantic",
)
_TYPESETTING = ("deftly", "jinja2", "markdown-it-py", "typst", "xlsxwriter")


def with_paths(value: Any, replace: Callable[[Path], Any]) -> Any:
    """A dumped configuration with each path in it replaced."""
    if isinstance(value, dict):
        return {key: with_paths(part, replace) for key, part in value.items()}
    if isinstance(value, list):
        return [with_paths(part, replace) for part in value]
    return replace(value) if isinstance(value, Path) else value


def files_at(path: Path) -> list[Path]:
    """The file itself, or every file in a folder."""
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


def files_named(settings: Any) -> list[Path]:
    """Every file that some dumped settings name, once each."""
    paths: list[Path] = []
    with_paths(settings, lambda path: paths.extend(files_at(path)))
    return sorted(set(paths))


def hash_inputs(config: Config, earlier: Inputs) -> Inputs:
    """Hash every file that the configuration names, except those whose stamp shows that they are as before.

    A stamp is trusted only if the file was at rest when it was hashed, since clocks tick coarsely.
    """

    def entry(path: Path) -> dict[str, Any]:
        now, known = stamp(path), earlier.get(str(path), {})
        if known.get("settled") and known.get("stamp") == now:
            return known
        try:
            settled = now is not None and time.time_ns() - now[2] > _SETTLE_NANOSECONDS
            return {"sha256": sha256(path), "stamp": now, "settled": settled}
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None

    paths = files_named(config.model_dump())
    with ThreadPoolExecutor(4) as pool:
        return dict(zip(map(str, paths), pool.map(entry, paths), strict=True))


def identity(path: Path, inputs: Inputs) -> Any:
    """A file by its name and hash, or a folder by its files', so that neither depends on where it lies."""
    if path.is_dir():
        return {str(file.relative_to(path)): inputs[str(file)]["sha256"] for file in files_at(path)}
    return {"name": shown_name(path), "sha256": inputs[str(path)]["sha256"]}


def code_run_by(module: str, code: Iterable[str]) -> set[str]:
    """The files of the code that can change what a module does: all that it imports, and the workflow's own.

    The templates are left out. A module that lists the modules of its package is taken to import them all.
    """
    found = {file for file in code if not file.startswith(("src/", "resources/templates/"))}
    waiting = {module}
    while waiting:
        if (file := _source_of(waiting.pop())) and file not in found:
            found.add(file)
            waiting.update(_imported_by(file))
    return found


@cache
def _source_of(module: str) -> str | None:
    stem = module.partition(".")[2].replace(".", "/")
    files = (name for name in (f"{stem}.py", f"{stem}/__init__.py") if stem and (PACKAGE / name).is_file())
    return next((f"src/deftly/{name}" for name in files), None)


@cache
def _imported_by(file: str) -> list[str]:
    path, package = PACKAGE / file.removeprefix("src/deftly/"), ".".join(file.split("/")[1:-1])
    text, modules = path.read_text("utf-8"), [package, package.rpartition(".")[0]]
    for module, names in _IMPORT.findall(text):
        modules += [
            module,
            *(
                f"{module}.{name}"
                for name in re.findall(r"\b[a-z]\w*", names)
                if "__init__" in (_source_of(module) or "__init__")
            ),
        ]
    is_registry = path.stem == "__init__" and "iter_modules" in text
    return modules + [f"{package}.{other.stem}" for other in (path.parent.glob("*.py") if is_registry else ())]


def hash_code() -> dict[str, str]:
    """The SHA-256 of each file of the library, the workflow and the resources, named as in a checkout."""
    return {name: sha256(path) for name, path in sorted(_code_files())}


@cache
def toolchain(typesetting: bool) -> str:
    """A hash of the versions that can change a figure or, with `typesetting`, a page."""
    names = _NUMERICAL + _TYPESETTING if typesetting else _NUMERICAL
    return digest([platform.python_version(), *map(metadata.version, names)])


def _code_files() -> Iterator[tuple[str, Path]]:
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] != "bundle":
            yield f"src/deftly/{path.relative_to(PACKAGE)}", path
    for pattern in ("Snakefile", "scripts/*.py", "workflow/rules/*.smk", "resources/**/*.*"):
        yield from ((str(path.relative_to(ROOT)), path) for path in ROOT.glob(pattern) if not path.name.startswith("."))
