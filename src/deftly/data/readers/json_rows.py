"""JSON: a list of rows under a row of names, as the Census Bureau's API gives, or a list of objects."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.readers.streams import Stream
from deftly.data.records.columns import spell
from deftly.errors import InputError


def is_json(stream: Stream) -> bool:
    """Whether a stream starts as a list of rows does, whatever the file is called."""
    start = stream.head(200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return stream.suffix == ".json" or bool(re.match(rb'\s*\[\s*[\[{]\s*"', start))


class JsonReader(Reader):
    """A JSON file, all of which is held in memory."""

    def __init__(self, stream: Stream, encoding: str | None) -> None:
        header, self._rows = _rows(stream, encoding)
        # The API repeats a column that is both asked for and filtered on.
        self._positions = [i for i, name in enumerate(header) if not self._repeats(header.index(name), i)]
        super().__init__(stream.name, [header[i] for i in self._positions], ["JSON"])

    def batches(self, columns: Columns) -> Iterator[Batch]:
        positions = [self._positions[self.columns.index(name)] for name in columns]
        arrays = [pa.array([spell(row[i]) for row in self._rows], pa.string()) for i in positions]
        yield self.by_record(pa.table(arrays, list(columns)), 0)

    def _repeats(self, first: int, other: int) -> bool:
        return first != other and all(row[first] == row[other] for row in self._rows)


def _rows(stream: Stream, encoding: str | None) -> tuple[list[str], list[list[Any]]]:
    data = b"".join(stream.blocks(1 << 24))
    try:
        content = json.loads(data.decode(encoding) if encoding else data)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{stream.name}, line {error.lineno:,}: this is not JSON ({error.msg}). "
            "The file is cut off, or holds a server's message in place of data: download it again."
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{stream.name} is not JSON in Unicode. Download it again, or set `format.encoding`."
        ) from None
    kinds = set(map(type, content)) if isinstance(content, list) else set()
    if kinds == {dict}:
        header = list(dict.fromkeys(name for record in content for name in record))
        return header, [[record.get(name) for name in header] for record in content]
    if kinds != {list}:
        raise InputError(f"{stream.name} holds no table. It needs a list of rows, of which the first has the names.")
    header, *rows = content
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise InputError(
                f"{stream.name}, record {number:,} has {len(row)} values, but there are {len(header)} names. "
                "Mend that record, or download the file again."
            )
    return list(map(str, header)), rows
