"""A reader for each format, and the choice between them."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from deftly.config.source import FileSet, Format
from deftly.data.readers.adapted import adapted
from deftly.data.readers.columnar import ParquetReader
from deftly.data.readers.ddi import read_ddi
from deftly.data.readers.delimited import DelimitedReader
from deftly.data.readers.dictionary import read_dictionary
from deftly.data.readers.fixed_width import FixedWidthReader
from deftly.data.readers.json_rows import JsonReader, is_json
from deftly.data.readers.layout import HEADINGS, Layout, headings_in, layout_from
from deftly.data.readers.reader import Columns, Reader
from deftly.data.readers.sas_input import layout_from_sas
from deftly.data.readers.streams import Stream, streams_in
from deftly.data.readers.text import Text
from deftly.data.records.columns import spell
from deftly.data.storage.partitions import partition_of
from deftly.errors import InputError, did_you_mean
from deftly.schema.section import Use

_STATISTICAL = (".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt")
_R_DATA = (".rds", ".rda", ".rdata")
_LABELLED = _STATISTICAL + _R_DATA
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def open_readers(path: Path, source: FileSet, wanted: Columns) -> Iterator[Reader]:
    """A reader for the file, or for each data file in an archive. `wanted` helps to find the header."""
    codebook = source.codebook_of(path)
    kind = codebook.suffix.lower() if codebook else None
    ddi = read_ddi(codebook) if codebook and kind == ".xml" else None
    layout = read_layout(source.format.layout) if source.format.layout else None
    for stream in streams_in(path, source.format.members):
        fixed = layout or (ddi if stream.suffix in (".dat", ".txt") else None)
        reader = _open(stream, source.format, wanted, fixed, codebook if kind == ".sas7bcat" else None)
        if stream.packing:
            reader.how.insert(0, stream.packing)
        if codebook and kind != ".sas7bcat":
            reader.codebook |= ddi.codebook if ddi else read_dictionary(codebook)
            reader.how.append(f"codebook {codebook.name}")
        yield adapted(reader, source.format.rename, partition_of(path))


def may_have_labels(path: Path) -> bool:
    """Whether a file, or one inside it, is of a format that can carry labels."""
    if path.suffix.lower() != ".zip":
        return Stream(path.name, path, path.open).suffix in _LABELLED
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return any(name.lower().strip().endswith(_LABELLED) for name in archive.namelist())
    return False


def read_layout(path: Path) -> Layout:
    """The layout of fixed-width records, from a table of fields, a SAS program or a DDI codebook."""
    if path.suffix.lower() == ".xml":
        return read_ddi(path)
    if is_sas_program(path):
        return layout_from_sas(path.name, "\n".join(Text(streams_in(path)[0], None).head(10_000_000)))
    tables = tables_of_fields(path)
    if not tables:
        raise InputError(f"{path.name} is not a table of fields. It needs the columns name, start and end.")
    layout = layout_from(row for sheet, reader in tables.items() for row in _fields(reader, sheet, list(tables)))
    if not layout.records:
        raise InputError(f"{path.name} lists no fields. Give a row for each, with its name, start and end.")
    return layout


def is_sas_program(path: Path) -> bool:
    """Whether a file is called so, or starts a line with an INPUT statement."""
    suffix = path.suffix.lower()
    start = streams_in(path)[0].head(1 << 16) if suffix == ".txt" else b""
    return suffix == ".sas" or bool(re.search(rb"(?im)^\s*input\s+[@(a-z_][^;]*;", start))


def tables_of_fields(path: Path) -> dict[str | None, Reader]:
    """The file, or each of a workbook's sheets, if it has the headings of a layout."""
    stream, sheets = streams_in(path)[0], list[str | None]([None])
    if _is_workbook(stream):
        from deftly.data.readers.excel import sheet_names

        sheets = [*sheet_names(stream)]
    names = [name for heading in HEADINGS.values() for name in heading]
    wanted = dict.fromkeys([*names, *(name.replace(" ", "_") for name in names)], Use.CODE)
    readers = {sheet: _open(stream, Format(sheet=sheet), wanted, None, None) for sheet in sheets}
    return {sheet: reader for sheet, reader in readers.items() if headings_in(reader.columns)}


def small_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), number: str | None = None
) -> Iterator[tuple[str, dict[str, str]]]:
    """The rows of a side table in any format, as text by upper-case column, each after its place.

    The column `number` is checked to be one, and is given with a decimal point.
    """
    wanted = {name.upper(): Use.NUMBER if name == number else Use.CODE for name in (*required, *optional)}
    for reader in open_readers(path, FileSet(), wanted):
        for name in required:
            if name.upper() not in reader.columns:
                hint = did_you_mean(name, reader.header) or f" It needs {', '.join(required)}."
                raise InputError(f"{reader.name} has no column {name}.{hint}")
        for batch in reader.batches({name: Use.CODE for name in wanted if name in reader.columns}):
            for position, values in enumerate(batch.table.to_pylist()):
                place, row = batch.place(position), {name: spell(value) for name, value in values.items()}
                if number:
                    try:
                        row[number.upper()] = repr(reader.notation.parse(row[number.upper()]))
                    except ValueError as error:
                        raise InputError(
                            f'{place}: {number} is "{row[number.upper()]}", which is {error}. '
                            "Write it as a plain number, with no mark between thousands."
                        ) from None
                yield place, row


def _fields(reader: Reader, sheet: str | None, sheets: list[str | None]) -> Iterator[tuple[str, dict[str, str]]]:
    """A table's rows by meaning. Where several sheets name no type of record, each one's initial is its type."""
    headings = headings_in(reader.columns)
    initials = {sheet: (sheet or "")[:1].upper() for sheet in sheets}
    record = {"RECORD": initials[sheet]} if len(set(initials.values())) == len(sheets) > 1 else {}
    for batch in reader.batches(dict.fromkeys(headings.values(), Use.CODE)):
        for position, values in enumerate(batch.table.to_pylist()):
            place = batch.place(position) + (f" of {sheet}" if len(sheets) > 1 else "")
            yield place, record | {key: spell(values[column]) for key, column in headings.items()}


def _is_workbook(stream: Stream) -> bool:
    start = stream.head(4)
    return start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0") or (stream.suffix in _WORKBOOKS and not start.isascii())


def _open(stream: Stream, settings: Format, wanted: Columns, layout: Layout | None, catalog: Path | None) -> Reader:
    if not stream.head(1):
        raise InputError(f"{stream.name} is empty. Download or export it again.")
    if stream.suffix in _STATISTICAL:
        from deftly.data.readers.statistical import StatisticalReader

        return StatisticalReader(stream, settings.encoding, catalog)
    if stream.suffix in _R_DATA:
        from deftly.data.readers.r_data import RReader

        return RReader(stream, settings, wanted)
    if _is_workbook(stream):
        from deftly.data.readers.excel import ExcelReader

        return ExcelReader(stream, settings, wanted)
    if stream.head(4) == b"PAR1" or stream.suffix == ".parquet":
        return ParquetReader(stream)
    if is_json(stream):
        return JsonReader(stream, settings.encoding)
    if layout:
        return FixedWidthReader(stream, settings, layout)
    if settings.record or settings.parent:
        raise InputError(f"{stream.name}: `format.record` needs a `format.layout` or a DDI codebook. Add one.")
    return DelimitedReader(stream, settings, wanted)
