"""Writing Arrow tables as CSV, in the very bytes that `csv_tables.write_rows` gives, but a column at a time."""

import io
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.records.arrow_arrays import blanked, constant, from_numpy, from_texts, to_numpy
from deftly.data.storage.csv_tables import write_rows
from deftly.numerics.threads import in_order

_ROWS_AT_ONCE = 1 << 15
_NOTHING = constant("")
_NEEDS_CARE = r"""[",\r\n]|^['=@\t+-]"""


def write_blocks(target: IO[bytes], columns: Sequence[str], blocks: Iterable[pa.Table]) -> None:
    """Write the header, and then each block's rows."""
    target.write((",".join(columns) + "\n").encode())
    pieces = (
        block.slice(first, _ROWS_AT_ONCE) for block in blocks for first in range(0, block.num_rows, _ROWS_AT_ONCE)
    )
    for lines in in_order(lambda piece: as_lines(piece.select(columns)), pieces):
        target.write(joined(lines))


def as_lines(table: pa.Table) -> pa.Array:
    """Each row as a line of text."""
    cells = [_cells(column.combine_chunks()).fill_null(_NOTHING) for column in table.columns]
    cells[-1] = pc.binary_join_element_wise(cells[-1], constant("\n"), _NOTHING)
    return pc.binary_join_element_wise(*cells, constant(","))


def joined(lines: pa.Array) -> pa.Buffer:
    """Lines end to end."""
    _, offsets, text = lines.buffers()
    start, end = np.frombuffer(offsets, np.int32)[[lines.offset, lines.offset + len(lines)]].tolist()
    return text.slice(start, end - start)


def _cells(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return _cells(values.dictionary).take(values.indices)
    text = values.cast(pa.string())
    if pa.types.is_string(values.type):
        return _plainly(values, text, pc.match_substring_regex(text, _NEEDS_CARE).fill_null(constant(False)))
    if not pa.types.is_floating(values.type):
        return text
    numbers = to_numpy(values, np.nan)
    if (whole := numbers == np.floor(numbers)).any():
        text = pc.if_else(from_numpy(whole), pc.binary_join_element_wise(text, constant(".0"), _NOTHING), text)
    if (blank := np.isnan(numbers)).any():
        text = blanked(text, from_numpy(blank))
    size = np.abs(numbers)  # Arrow and Python turn to exponents at different sizes
    if (odd := (size >= 1e10) | ((size < 1e-4) & (size > 0))).any():
        text = pc.replace_with_mask(text, from_numpy(odd), from_texts(list(map(repr, numbers[odd].tolist()))))
    return text


def _plainly(values: pa.Array, text: pa.Array, chosen: pa.Array) -> pa.Array:
    """The text, with the chosen cells as the plain writer has them."""

    def written(value: str) -> str:
        write_rows(buffer := io.StringIO(), ["_"], [{"_": value}])
        return buffer.getvalue()[2:-1]

    if not pc.any(chosen).as_py():
        return text
    return pc.replace_with_mask(text, chosen, from_texts(list(map(written, values.filter(chosen).to_pylist()))))
