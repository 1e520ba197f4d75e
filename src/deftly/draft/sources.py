"""Sorting the files given to `deftly init` into tables of like records."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from deftly.config.load import validate
from deftly.config.source import FileSet
from deftly.data.readers import is_sas_program, open_readers, read_layout, tables_of_fields
from deftly.data.readers.layout import headings_in
from deftly.data.readers.reader import Columns, Reader
from deftly.data.readers.streams import streams_in
from deftly.errors import InputError

_MAX_LAYOUT_BYTES = 5_000_000
_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".ods")
_NEVER_FIXED = (*_TABLES, ".parquet", ".json")


@dataclass
class FileGroup:
    """Files or folders of like records, and the `format` that reads them."""

    files: list[Path]
    format: dict[str, Any]
    first: Reader
    columns: list[str]
    """Those that every file has."""
    inherited: set[str] = field(default_factory=set)
    """Those that come from a parent record."""

    def readers(self, wanted: Columns) -> Iterator[Reader]:
        """One for each file."""
        for given in self.files:
            files = _file_set(given, self.format)
            yield from (reader for path in files.files for reader in open_readers(path, files, wanted))

    def absorb(self, other: "FileGroup", renamed: dict[str, str] | None = None) -> None:
        """Take in the files of another, in which some columns may go by other names."""
        renamed = renamed or {}
        theirs = {renamed.get(name, name) for name in other.columns}
        self.files += [path for path in other.files if path not in self.files]
        self.columns = [name for name in self.columns if name in theirs]
        if renamed:
            self.format = self.format | {"rename": self.format.get("rename", {}) | renamed}

    def reads_like(self, other: "FileGroup") -> bool:
        """Whether one `format` serves both."""
        return {**self.format, "rename": None} == {**other.format, "rename": None}


def sources_of(paths: Sequence[Path], settings: dict[str, Any]) -> list[FileGroup]:
    """The tables in some files. A layout or a codebook among them describes the others."""
    settings, data = dict(settings), []
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file {path}. Give the path of a data file.")
        if role := _role(path, alone=len(paths) == 1):
            settings.setdefault(role, str(path.absolute()))
        else:
            data.append(path.absolute())
    if not data:
        raise InputError("That only describes data. Give the data file with it.")
    is_mixed = not all(path.suffix.lower() in _NEVER_FIXED for path in data)
    sources: list[FileGroup] = []
    for path in dict.fromkeys(data):
        needless = "layout" if is_mixed and path.suffix.lower() in _NEVER_FIXED else None
        for source in _tables_in(path, {key: value for key, value in settings.items() if key != needless}):
            if same := next((known for known in sources if known.reads_like(source) and _alike(known, source)), None):
                same.absorb(source)
            else:
                sources.append(source)
    return sources


def _alike(first: FileGroup, second: FileGroup) -> bool:
    """Whether two tables differ by no more than a few extra columns in one of them."""
    fewer, more = sorted((set(first.columns) - {""}, set(second.columns) - {""}), key=len)
    return fewer <= more and len(more - fewer) <= max(min(2, len(fewer) // 2), len(fewer) // 10)


def _file_set(path: Path, settings: dict[str, Any]) -> FileSet:
    return validate(FileSet, {"files": [path], "format": settings})


def _role(path: Path, alone: bool = False) -> str | None:
    """Whether a file is a layout or a codebook, and not data."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return None
    if suffix in (".xml", ".sas7bcat"):
        return "codebook"
    start = streams_in(path)[0].head(400).replace(b"\0", b"").upper() if suffix == ".csv" else b""
    if b"NAME," in start and b"\nVAL," in start:
        return "codebook"
    if is_sas_program(path):
        return "layout"
    if suffix in _TABLES and path.stat().st_size < _MAX_LAYOUT_BYTES:
        with suppress(InputError):
            headings = [headings_in(reader.columns) for reader in tables_of_fields(path).values()]
            is_plain = any({"START", "END"} <= heading.keys() for heading in headings)
            if headings and ((is_plain and not alone) or ((is_plain or not alone) and read_layout(path))):
                return "layout"
    return None


def _tables_in(path: Path, settings: dict[str, Any]) -> Iterator[FileGroup]:
    files = _file_set(path, settings)
    first = files.files[0]
    codebook = files.codebook_of(first)
    is_extract = codebook and codebook.suffix.lower() == ".xml" and streams_in(first)[0].suffix in (".dat", ".txt")
    if described := settings.get("layout") or (is_extract and codebook):
        records = read_layout(Path(described)).records
        for setting in _record_settings(list(records)):
            reader = next(open_readers(first, _file_set(path, settings | setting), {}))
            inherited = set(reader.columns) - set(records[setting.get("record", next(iter(records)))])
            yield FileGroup([path], settings | setting, reader, reader.columns, inherited)
        return
    readers = list(open_readers(first, files, {}))
    if _looks_fixed(readers[0].header):
        others = sorted(other for other in path.parent.iterdir() if other.is_file() and other != path)
        beside = [other for other in others if other.suffix.lower() in (*_TABLES, ".sas") and _role(other) == "layout"]
        if len(beside) != 1:
            raise InputError(
                f"{path.name} looks like fixed-width text. Give its table of fields or SAS program with `--layout`."
            )
        yield from _tables_in(path, settings | {"layout": str(beside[0])})
        return
    members = [FileGroup([path], settings, reader, reader.columns) for reader in readers]
    if all(_alike(members[0], member) for member in members):
        for member in members[1:]:
            members[0].absorb(member)
        yield members[0]
        return
    for member in members:
        member.format = settings | {"members": member.first.name.partition(":")[2]}
        yield member


def _looks_fixed(header: list[str]) -> bool:
    return len(header) == 1 and (len(header[0]) > 30 or sum(map(str.isdigit, header[0])) > max(len(header[0]) / 2, 5))


def _record_settings(types: list[str]) -> list[dict[str, str]]:
    if {"H", "P"} <= set(types):
        return [{"record": "P", "parent": "H"}, {"record": "H"}]
    if types == ["1", "2", "3"]:  # the households, families and persons of the Census Bureau's CPS files
        return [{"record": "3", "parent": "1"}, {"record": "1"}, {"record": "2", "parent": "1"}]
    return [{"record": record} for record in types] if len(types) > 1 else [{}]
