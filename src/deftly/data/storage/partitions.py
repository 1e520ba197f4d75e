"""Partitioned folders, in which a file's folders give some of its columns: `STATE=06/part-0.parquet`."""

from pathlib import Path
from urllib.parse import unquote

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def partition_of(path: Path) -> dict[str, str]:
    """The columns and values that the folders just above a file name, outermost first."""
    found: dict[str, str] = {}
    for folder in path.parents:
        name, sign, value = folder.name.partition("=")
        if not (name and sign):
            break
        found = {unquote(name): "" if value == _NO_VALUE else unquote(value)} | found
    return found


def shown_name(path: Path) -> str:
    """A file's name, after those of its folders that are partitions."""
    return "/".join(path.parts[-1 - len(partition_of(path)) :])
