"""The layout that a SAS program's INPUT statements give, as many publishers document fixed-width files."""

import re
from collections.abc import Iterator
from itertools import cycle

from deftly.data.readers.layout import Field, Layout
from deftly.data.readers.limits import MAX_COLUMNS, MAX_LINE_BYTES
from deftly.errors import InputError
from deftly.words.codes import canonical

_QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
_NAME = r"[A-Z_]\w*"
_CONDITION = re.compile(rf"""(?:\bIF\s*\(?\s*({_NAME})\s*(?:=|\bEQ\b)|\bWHEN\s*\()\s*["']?(\w+)["']?\s*\)?""")
_INPUT = re.compile(r"(?:^|\bTHEN\s|^WHEN\s*\(.*?\))\s*INPUT\b(.*)", re.DOTALL)
_INFORMAT = r"\$?\s*(?:[A-Z]+)?(\d+)\.(\d*)"
_POINTER = re.compile(r"\s*([@+])\s*(?:(\d+)|\(\s*(-?\d+)\s*\))")
_COLUMNS = re.compile(rf"\s*({_NAME})(?:\s*\$\s*|\s+)(\d+)(?![\d.])(?:\s*-\s*(\d+))?(?:\s*\.(\d+))?")
_FORMATTED = re.compile(rf"\s*({_NAME})(?:\s+|(?=\$))(?:\?\??\s*)?{_INFORMAT}")
_CODE_AND_LABEL = re.compile(rf"(?:[-,<]\s+\S+|(?<!\S)(-?\d+(?:\.\d+)?|{_QUOTED}))\s*=\s*({_QUOTED})")
"""The end of a range or a list of codes matches with no code."""
_GROUP = re.compile(rf"\s*(?:\(([\w\s-]+)\)|({_NAME}\s*-\s*{_NAME}))\s*\(([^()]+)\)")


def layout_from_sas(name: str, program: str) -> Layout:
    """An INPUT under `if RECTYPE = "H"` describes that type of record, and one before any such test all types."""
    layout, record, position = Layout(), "", 0
    layout.codebook.values |= _value_labels(program)
    for statement in _statements(program):
        if statement[:6].upper().split() == ["LABEL"]:
            labels = re.findall(rf"(\w+)\s*=\s*({_QUOTED})", statement)
            layout.codebook.variables |= {column.upper(): label[1:-1].strip() for column, label in labels}
            continue
        statement = statement.upper()
        if (test := _CONDITION.search(statement)) and (test[1] is None or test[1] in layout.records.get("", {})):
            record, layout.record_column = test[2], test[1] or layout.record_column
        if found := _INPUT.search(statement):
            fields = layout.records.setdefault(record, {})
            text, held = found[1].rstrip().rstrip("@"), found[1].rstrip().endswith("@")
            if fields and not position:
                raise _unreadable(name, "it does not say which records each of its INPUT statements reads")
            end = _add_fields(name, text, 0 if record and fields else position, fields)
            position = position if record else end * held
    if not any(layout.records.values()):
        raise _unreadable(name, "it has no INPUT statement")
    if len(layout.records) > 1:
        shared = layout.records.pop("", {})
        layout.records = {record: shared | record_fields for record, record_fields in layout.records.items()}
    return layout


def _value_labels(program: str) -> dict[str, dict[str, str]]:
    """The labels of single codes, from each VALUE statement that a FORMAT statement gives to a column."""
    formats, labels = {}, dict[str, str]()
    for statement in _statements(program):
        if found := re.match(r"VALUE\s+(\$?\w+)(.*)", statement, re.IGNORECASE | re.DOTALL):
            pairs = [(code.strip("\"'"), label[1:-1].strip()) for code, label in _CODE_AND_LABEL.findall(found[2])]
            formats[found[1].upper()] = {
                canonical(code): label.removeprefix(f"{code} ") for code, label in pairs if code
            }
        elif statement[:7].upper().split() == ["FORMAT"]:
            for columns, name in re.findall(r"((?:\w+\s+)+?)(\$?\w+)\.\d*", statement[6:].upper()):
                labels |= dict.fromkeys(columns.split(), name)
    return {column: formats[name] for column, name in labels.items() if formats.get(name)}


def _statements(program: str) -> Iterator[str]:
    program = re.sub(r"/\*.*?\*/", " ", program, flags=re.DOTALL)
    for match in re.finditer(rf"""\s*(?:%?\*[^;]*|((?:{_QUOTED}|[^;])+))""", program):
        if match[1]:
            yield match[1].strip()


def _add_fields(name: str, text: str, position: int, fields: dict[str, Field]) -> int:
    """Read one statement's fields, moving the pointer as SAS does. Returns where it ends."""

    def add(column: str, start: int, width: int, decimals: str | None) -> int:
        if not (0 <= start < start + width <= MAX_LINE_BYTES and int(decimals or 0) <= 18):
            raise _unreadable(name, f"{column} has no proper place")
        fields[column] = Field(start, start + width, int(decimals or 0))
        return start + width

    at = 0
    while text[at:].strip():
        if found := _POINTER.match(text, at):
            step = int(found[2] or found[3])
            position = step - 1 if found[1] == "@" else position + step
        elif found := _COLUMNS.match(text, at):
            first, last = int(found[2]), int(found[3] or found[2])
            position = add(found[1], first - 1, last - first + 1, found[4])
        elif found := _FORMATTED.match(text, at):
            position = add(found[1], position, int(found[2]), found[3])
        elif (found := _GROUP.match(text, at)) and (formats := _informats(found[3])):
            for column, (width, decimals) in zip(_names(found[1] or found[2]), cycle(formats)):
                position = add(column, position, int(width), decimals)
        else:
            raise _unreadable(name, f'its INPUT statement gives no columns at "{" ".join(text[at:].split())[:30]}"')
        at = found.end()
    return position


def _informats(text: str) -> list[tuple[str, str]]:
    """The widths and decimals in a list such as `2*5. 9.4`; none if it holds anything else."""
    pattern = rf"(?:(\d{{1,4}})\s*\*\s*)?{_INFORMAT}"
    if re.sub(pattern, "", text).strip(" ,\n"):
        return []
    return [(width, decimals) for count, width, decimals in re.findall(pattern, text) for _ in range(int(count or 1))]


def _names(text: str) -> Iterator[str]:
    """Names, with a range such as `W1-W80` written out."""
    for name in re.sub(r"\s*-\s*", "-", text).split():
        if series := re.fullmatch(r"(\w*?)(\d+)-\1(\d+)", name):
            numbers = range(int(series[2]), int(series[3]) + 1)[:MAX_COLUMNS]
            yield from (f"{series[1]}{number:0{len(series[2])}}" for number in numbers)
        else:
            yield name


def _unreadable(name: str, cause: str) -> InputError:
    return InputError(f"{name} cannot be used as a layout: {cause}. Give a table of name, start and end in its place.")
