"""Finding a worksheet's error cells, such as #DIV/0!, which the workbook reader cannot tell from blanks."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

Cell = tuple[int, int]
"""A row and a column, counting from 0."""

_SUSPECT = re.compile(rb"""t=["']e["']|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(<(\w+:)?v\s*/>|<v></v>|</)""")
_ROW, _ERRORS, _SHEET = 0, (3, 11), 156  # kinds of record in a binary workbook


def error_cells(path: Path, sheet: str) -> list[Cell]:
    """The cells that hold an error, or a formula whose result was never stored."""
    if not zipfile.is_zipfile(path):
        return list(_in_xls(path, sheet))
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        find = _in_ods if "content.xml" in names else _in_xlsb if "xl/workbook.bin" in names else _in_xlsx
        return list(find(archive, sheet))


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Cell]:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(_attributes(element)["id"] for element in sheets if element.get("name") == sheet)
    data, row = _part(archive, "workbook.xml", link), -1
    if not _SUSPECT.search(data):
        return
    for _, element in ElementTree.iterparse(io.BytesIO(data)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                uncomputed = cell.find("{*}f") is not None and not cell.findtext("{*}v") and cell.get("t") != "str"
                if cell.get("t") == "e" or uncomputed:
                    yield row, column
            element.clear()


def _in_xlsb(archive: zipfile.ZipFile, sheet: str) -> Iterator[Cell]:
    links = {}
    for kind, body in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:  # two numbers, and then the link and the name, each after its length
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            links[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")
    row = 0
    for kind, body in _records(_part(archive, "workbook.bin", links[sheet])):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _ERRORS:
            yield row, int.from_bytes(body[:4], "little")


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[Cell]:
    data = archive.read("content.xml")
    if b'value-type="error"' not in data:
        return
    tables = ElementTree.fromstring(data).iterfind(".//{*}table")
    row = 0
    for line in next(table for table in tables if _attributes(table)["name"] == sheet).iterfind(".//{*}table-row"):
        column = 0
        for cell in line:
            width = int(_attributes(cell).get("number-columns-repeated", 1))
            if any(name.endswith("}value-type") and value == "error" for name, value in cell.items()):
                yield from ((row, column + offset) for offset in range(width))
            column += width
        row += int(_attributes(line).get("number-rows-repeated", 1))


def _in_xls(path: Path, sheet: str) -> Iterator[Cell]:
    import xlrd

    try:
        with xlrd.open_workbook(path, on_demand=True, logfile=io.StringIO(), ignore_workbook_corruption=True) as book:
            cells = book.sheet_by_name(sheet)
            for row in range(cells.nrows):
                yield from ((row, i) for i, kind in enumerate(cells.row_types(row)) if kind == xlrd.XL_CELL_ERROR)
    except (xlrd.XLRDError, AssertionError) as error:
        raise ValueError(error) from None


def _part(archive: zipfile.ZipFile, book: str, link: str) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """A binary workbook's records. Each starts with its kind and its length, in seven bits to a byte."""
    file = io.BytesIO(data)

    def number() -> int:
        byte = file.read(1)[0]
        return byte & 0x7F | (number() << 7 if byte & 0x80 else 0)

    while file.tell() < len(data):
        yield number(), file.read(number())
