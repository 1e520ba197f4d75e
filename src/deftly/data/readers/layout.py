"""Where the fields of fixed-width records lie."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from deftly.data.readers.codebook import Codebook
from deftly.data.readers.limits import MAX_LINE_BYTES
from deftly.errors import InputError
from deftly.words.codes import composed

_UNUSED = ("FILLER",)


@dataclass(frozen=True)
class Field:
    """The characters from `start` up to `end`, counting from 0."""

    start: int
    end: int
    decimals: int = 0


@dataclass
class Layout:
    """The fields of each type of record. A file with one type has the single key ``""``."""

    records: dict[str, dict[str, Field]] = field(default_factory=dict)
    codebook: Codebook = field(default_factory=Codebook)
    record_column: str | None = None
    encoding: str | None = None


HEADINGS = {
    "NAME": ("NAME", "VARIABLE", "VARIABLE NAME", "VARNAME", "VAR", "FIELD", "FIELD NAME"),
    "START": ("START", "BEG", "BEGIN", "FROM", "FIRST", "START COLUMN", "STARTING COLUMN", "START POSITION"),
    "END": ("END", "TO", "LAST", "STOP", "END COLUMN", "ENDING COLUMN", "FINISH COLUMN", "END POSITION"),
    "WIDTH": ("WIDTH", "LEN", "LENGTH", "SIZE", "FIELD LENGTH"),
    "SPAN": ("POSITION", "POSITIONS", "LOCATION", "COLUMNS", "COLUMN"),
    "RECORD": ("RECORD", "RT", "RECTYPE", "RECORD TYPE"),
    "LABEL": ("LABEL", "DESCRIPTION", "VARIABLE LABEL"),
    "DECIMALS": ("DECIMALS", "DEC", "IMPLIED DECIMALS"),
}
"""What publishers call each column of a table of fields. A span is a position, or two such as `9-12`."""


def headings_in(columns: Iterable[str]) -> dict[str, str]:
    """Which of a table's columns has each meaning; nothing if it is not a table of fields."""
    plain = {column.replace("_", " "): column for column in columns}
    found = {key: plain[name] for key, names in HEADINGS.items() for name in reversed(names) if name in plain}
    has_places = "SPAN" in found or ("START" in found and bool({"END", "WIDTH"} & found.keys()))
    return found if "NAME" in found and has_places else {}


def layout_from(rows: Iterable[tuple[str, Mapping[str, str]]]) -> Layout:
    """The layout that a table of fields gives. Each row comes after its place in the file.

    A field may be listed again for each of its codes, and a row with neither name nor place is a remark. A blank
    type of record is that of the row before.
    """
    layout, record = Layout(), ""
    for place, row in rows:
        name, record = composed(row["NAME"]).upper(), row.get("RECORD") or record
        if name in _UNUSED or not (name or row.get("START") or row.get("SPAN")):
            continue
        position = _field(row)
        if not (name and position):
            raise InputError(
                f"{place}: a field needs a name, and whole numbers with 1 <= start <= end. Correct this row."
            )
        if layout.records.setdefault(record, {}).setdefault(name, position) != position:
            raise InputError(f"{place}: {name} is in the layout twice. Rename or remove one.")
        if row.get("LABEL"):
            layout.codebook.variables.setdefault(name, row["LABEL"])
    return layout


def _field(row: Mapping[str, str]) -> Field | None:
    first, _, last = row.get("SPAN", "").replace("–", "-").partition("-")
    try:
        start, decimals = int(row.get("START", first)), int(row.get("DECIMALS") or 0)
        if row.get("END") or last:
            end = int(row.get("END") or last)
        else:
            end = start + int(row.get("WIDTH", "" if "END" in row else "1")) - 1
    except ValueError:
        return None
    return Field(start - 1, end, decimals) if 1 <= start <= end <= MAX_LINE_BYTES and 0 <= decimals <= 18 else None
