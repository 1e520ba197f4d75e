"""Where a sample's records come from, and how they are read."""

import filecmp
import glob
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from deftly.schema.expression import Expression
from deftly.schema.section import Column, InputPath, OneOrMore, Section, Use, Uses, locate

LEFT_OUT = "(LEFT OUT)"
"""The column that is 1 for a record that had a weight until `keep` left it out."""


def _expand(patterns: list[Path], info: ValidationInfo) -> list[Path]:
    """Each matching file once, in order of name, so that the order of listing changes nothing."""
    found: dict[tuple[int, int], Path] = {}
    for pattern in patterns:
        literal, folder = locate(pattern, info), locate(Path(), info)
        names = glob.glob(str(pattern.expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        matches = [literal] if literal.exists() else [locate(folder / name, info) for name in sorted(names)]
        files = [path for path in matches if path.is_file()]
        if not (matches := files or [path for match in matches for path in parquet_files(match)]):
            raise ValueError(f"no file matches {literal}. Paths start from the configuration file's folder")
        for path in matches:
            found.setdefault((path.stat().st_dev, path.stat().st_ino), path)
    files = sorted(found.values(), key=lambda path: (path.name, path.parts))
    by_size = defaultdict(list)
    for path in files:  # files in different partitions differ, whatever they hold
        by_size[path.stat().st_size, *(part for part in path.parent.parts if "=" in part)].append(path)
    for alike in by_size.values():
        for first, second in combinations(alike, 2):
            if first.stat().st_size and filecmp.cmp(first, second, shallow=False):
                raise ValueError(f"{first} and {second} are copies of one file. List only one of them")
    return files


def parquet_files(folder: Path) -> list[Path]:
    """The parts of a partitioned table: every Parquet file in a folder, however deep, but for hidden ones."""

    def is_part(path: Path) -> bool:
        hidden = any(part.startswith((".", "_")) and "=" not in part for part in path.relative_to(folder).parts)
        if hidden or not path.is_file():
            return False
        with path.open("rb") as file:
            return path.suffix.lower() == ".parquet" or file.read(4) == b"PAR1"

    return sorted(filter(is_part, folder.rglob("*")))


@lru_cache(maxsize=1024)
def code_ranges(codes: tuple[str, ...]) -> list[tuple[float, float]]:
    """The numbers among some codes, and ranges such as `1..6`, each as its two ends."""
    ranges = []
    for code in codes:
        low, _, high = code.partition("..")
        with suppress(ValueError):
            ranges.append((float(low), float(high or low)))
    return ranges


def _key_pairs(key: Any) -> Any:
    """Names, pairs of names, or a list of both, as pairs."""
    parts = key if isinstance(key, list | tuple) else [key]
    if not all(isinstance(part, dict | str | int) for part in parts):
        return key
    return dict(pair for part in parts for pair in (part.items() if isinstance(part, dict) else [(part, part)]))


Files = Annotated[OneOrMore[Path], AfterValidator(_expand)]


class Format(Section):
    """How a file is laid out. Every key is optional: what is not given is detected."""

    delimiter: str | None = None
    """The character between the fields of delimited text, or `tab`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark is then taken to group thousands."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`. Text that is not Unicode is otherwise read as Windows-1252."""
    header_line: int | None = Field(None, ge=1)
    """The line or row that holds the column names."""
    sheet: str | None = None
    """The worksheet of a workbook, or the data frame of an R workspace."""
    rename: dict[Column, Column] = Field(default_factory=dict)
    """New names for columns, such as `{ST: STATE}`. Each applies to the files that have the old name alone."""
    members: str | None = None
    """A glob that picks files inside a zip archive. The default is every data file."""
    layout: InputPath | None = None
    """For fixed-width text, a SAS program with an INPUT statement, or a table of fields: `name`, `start`, `end`,
    and any of `record`, `label`, `decimals`. Positions count from 1 and include both ends."""
    record: str | None = None
    """The type of record to read from a hierarchical file."""
    parent: str | None = None
    """The type of record whose fields are inherited by the records that follow it."""
    record_column: Column | None = None
    """The field that holds a record's type. The default is `RECTYPE` or `RT`, or else the first field."""
    decimals: dict[Column, Annotated[int, Field(ge=0, le=18)]] = Field(default_factory=dict)
    """Implied decimal places of fixed-width fields. They are never applied to other formats."""
    uneven_lines: bool = False
    """Accept fixed-width lines of unequal length, as when an editor has trimmed their trailing blanks."""
    codebook: InputPath | None = None
    """An IPUMS DDI codebook, an ACS data dictionary CSV or a SAS format catalog. A DDI codebook with the
    data file's name is found by itself."""

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        value = "\t" if value in ("tab", "\\t") else value
        if value is not None and (len(value) != 1 or not value.isascii() or value in '"\r\n\0'):
            raise ValueError("a delimiter is one character, such as ; or |, or the word tab")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(value or "utf-8")
        except LookupError:
            raise ValueError(f"{value} is not a known encoding. Try utf-8, utf-16 or cp1252") from None
        return value


class FileSet(Section):
    """Files of one format."""

    files: Files = Field(default_factory=list)
    """Paths, globs or folders of Parquet files, relative to the configuration file. A file that is matched twice is
    read once."""
    format: Format = Field(default_factory=Format)
    """How the files are laid out."""
    codebooks: list[InputPath] = Field(default_factory=list)
    """The DDI codebooks that were found beside the files. Deftly fills this in."""

    @model_validator(mode="after")
    def _find_codebooks(self) -> Self:
        if not (self.format.codebook or self.format.layout or self.codebooks):
            beside = (path.with_name(codebook_name(path)) for path in self.files)
            self.codebooks.extend(dict.fromkeys(path for path in beside if _is_ddi(path)))
        return self

    def codebook_of(self, path: Path) -> Path | None:
        """The codebook that describes one of the files."""
        beside = [book for book in self.codebooks if book.name == codebook_name(path)]
        return self.format.codebook or min(beside, key=lambda book: book.parent != path.parent, default=None)


class Join(FileSet):
    """Files whose columns are added to the sample's records, as housing records are to persons."""

    key: Annotated[dict[Column, Column], BeforeValidator(_key_pairs)] = Field(min_length=1)
    """The columns that match a record: names, or `{OURS: THEIRS}` where the two files' names differ. The state is
    matched too, where both files have it."""
    required: bool = False
    """Refuse a record that has no match. Otherwise it is reported, and its joined columns are missing."""


class Substring(Section):
    """Some characters of a column's text, such as the year that starts a serial number."""

    column: Column
    """The column that holds the text."""
    start: int = Field(1, ge=1)
    """The first character, counting from 1."""
    end: int = Field(ge=1)
    """The last character."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError("`end` comes before `start`. Both count from 1")
        return self


class Source(FileSet):
    """The keys of a sample that say how to read it."""

    join: OneOrMore[Join] = Field(default_factory=list)
    """Files to take further columns from. Several joins are made in order."""
    missing: dict[Column, OneOrMore[str]] = Field(default_factory=dict)
    """For each column, the codes that mean missing. They replace the codebook's; `[]` means none."""
    expected_codes: dict[Column, OneOrMore[str]] = Field(default_factory=dict)
    """For each column, the codes and ranges, such as `1..6`, that it should hold. Any other gets a caution."""
    substrings: dict[Column, Substring] = Field(default_factory=dict)
    """New columns, each cut from the text of another."""
    derived: dict[Column, Expression] = Field(default_factory=dict)
    """New columns, each from an expression. One may use those before it."""
    keep: Expression | None = None
    """The condition for a record to belong to the sample. The others get a weight of 0, in every replicate too,
    but their clusters stay in the design."""
    one_record_per: OneOrMore[Column] = Field(default_factory=list)
    """Of a file's records that agree in these columns only the first counts, as when households are on person rows."""

    def filter_uses(self) -> Uses:
        """The column by which a design knows the records that `keep` left out."""
        if self.keep:
            yield LEFT_OUT, Use.NUMBER


def codebook_name(path: Path) -> str:
    """What IPUMS calls the codebook of a data file."""
    return path.name.removesuffix(".gz").rsplit(".", 1)[0] + ".xml"


def _is_ddi(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"<codeBook" in file.read(4096)
