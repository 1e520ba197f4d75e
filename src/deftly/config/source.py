"""Where a sample's records come from, and how they are read."""

import filecmp
import glob
from itertools import combinations
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from deftly.config.base import OneOrMore, Section, locate


def _expand(patterns: list[Path], info: ValidationInfo) -> list[Path]:
    """Each matching file once, in order of name, so that the order of listing changes nothing."""
    found: dict[tuple[int, int], Path] = {}
    for pattern in patterns:
        literal, folder = locate(pattern, info), locate(Path(), info)
        names = glob.glob(str(pattern.expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        matches = [literal] if literal.is_file() else [folder / name for name in sorted(names)]
        if not (matches := [path for path in matches if path.is_file()]):
            raise ValueError(f"no file matches {literal}. Paths start from the configuration file's folder")
        for path in matches:
            found.setdefault((path.stat().st_dev, path.stat().st_ino), path)
    files = sorted(found.values(), key=lambda path: (path.name, path.parts))
    sizes = {path: path.stat().st_size for path in files}
    for first, second in combinations(files, 2):
        if sizes[first] == sizes[second] > 0 and filecmp.cmp(first, second, shallow=False):
            raise ValueError(f"{first} and {second} are copies of one file. List only one of them")
    return files


Files = Annotated[OneOrMore[Path], AfterValidator(_expand)]


class Source(Section):
    """The keys of a sample that say how to read it."""

    files: Files = []  # noqa: RUF012
    """Paths or globs, relative to the configuration file. A file that is matched twice is read once."""
