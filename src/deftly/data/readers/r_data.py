"""R's .rds and .rda files. The rdata package parses them, and only the columns in use are converted."""

import warnings
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from deftly.config.source import Format
from deftly.data.readers.reader import Batch, Columns, Reader, best_table
from deftly.data.readers.streams import Stream, damaged
from deftly.data.records.columns import spell
from deftly.errors import InputError
from deftly.words.codes import canonical

_NUMBERS = (RObjectType.INT, RObjectType.REAL, RObjectType.LGL)
Frame = dict[str, RObject]


class RReader(Reader):
    """A data frame, or the one inside a design of the survey package. A factor is read as its labels."""

    def __init__(self, stream: Stream, settings: Format, wanted: Columns) -> None:
        self._encoding, self.name = settings.encoding or "utf-8", stream.name
        frames = {name: frame for name, value in _objects(stream).items() if (frame := self._frame_in(value))}
        if not frames:
            raise InputError(f"{stream.name} holds no data frame. Save one with saveRDS().")
        headers = {name: [list(frame)] for name, frame in frames.items()}
        chosen = best_table(stream.name, headers, settings.sheet, wanted, "data frame")
        self._frame = frames[chosen]
        super().__init__(stream.name, list(self._frame), [f"R data frame {chosen}".strip()])
        for name, vector in zip(self.columns, self._frame.values(), strict=True):
            self._add_labels(name, _pairs(vector.attributes))

    def batches(self, columns: Columns) -> Iterator[Batch]:
        arrays = [self._array(name, self._frame[name]) for name in self.spelled(columns)]
        if len(set(map(len, arrays))) > 1:
            raise InputError(f"{self.name} has a matrix among the columns in use. Save each of its columns apart.")
        yield self.by_record(pa.table(arrays, list(columns)), 0)

    def _frame_in(self, value: RObject) -> Frame | None:
        attributes = _pairs(value.attributes)
        if value.info.type != RObjectType.VEC or not {"names", "class"} <= attributes.keys():
            return None
        parts = {name or "": part for name, part in zip(self._texts(attributes["names"]), value.value, strict=True)}
        if "data.frame" in self._texts(attributes["class"]):
            return parts
        return self._frame_in(parts["variables"]) if "variables" in parts else None

    def _add_labels(self, name: str, attributes: dict[str, RObject]) -> None:
        """Those that haven keeps from Stata, SPSS and SAS."""
        if "label" in attributes and attributes["label"].info.type == RObjectType.STR:
            self.codebook.variables[name] = " ".join(filter(None, self._texts(attributes["label"]))) or name
        if "labels" in attributes and (names := _pairs(attributes["labels"].attributes).get("names")):
            codes = map(spell, self._array(name, attributes["labels"]).to_pylist())
            labelled = zip(codes, self._texts(names), strict=True)
            self.codebook.values[name] = {canonical(code): label for code, label in labelled if code and label}
        if "na_values" in attributes:
            self.codebook.missing[name] = list(map(spell, self._array(name, attributes["na_values"]).to_pylist()))

    def _array(self, name: str, vector: RObject) -> pa.Array:
        if vector.info.type == RObjectType.STR:
            return pa.array(self._texts(vector), pa.string())
        if vector.info.type not in _NUMBERS:
            raise InputError(f"{self.name}: {name} holds neither numbers nor text. Use another column.")
        attributes = _pairs(vector.attributes)
        values, absent = np.ma.getdata(vector.value), np.ma.getmaskarray(vector.value)
        values = values.astype(values.dtype.newbyteorder("="))
        classes = self._texts(attributes["class"]) if "class" in attributes else []
        if "factor" in classes:
            levels = pa.array(self._texts(attributes["levels"]), pa.string())
            return levels.take(pa.array(values - 1, mask=absent | (values < 1) | (values > len(levels))))
        if "integer64" in classes:  # whole numbers in the bits of doubles
            return pa.array(values.view(np.int64), mask=values.view(np.int64) == np.iinfo(np.int64).min)
        if "na_range" in attributes:
            low, high = attributes["na_range"].value
            absent = absent | ((low <= values) & (values <= high))
        return pa.array(values, mask=absent | (values != values))

    def _texts(self, vector: RObject) -> list[str | None]:
        try:
            return [
                text.value if text.value is None else text.value.decode(self._encoding_of(text))
                for text in vector.value
            ]
        except UnicodeError:
            raise InputError(f"{self.name} has text in an unknown encoding. Set `format.encoding`.") from None

    def _encoding_of(self, text: RObject) -> str:
        if text.info.gp & CharFlags.LATIN1:
            return "cp1252"
        return "utf-8" if text.info.gp & CharFlags.UTF8 else self._encoding


def _objects(stream: Stream) -> dict[str, RObject]:
    """The named objects of a workspace, or the one object of an .rds file."""
    data = b"".join(stream.blocks(1 << 24))
    try:
        with warnings.catch_warnings(action="ignore"):
            top = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds").object
    except Exception as error:  # the parser has no error of its own, and fails in many ways on a damaged file
        raise damaged(stream.name, error) from None
    return _pairs(top) if top.info.type == RObjectType.LIST else {"": top}


def _pairs(node: RObject | None) -> dict[str, RObject]:
    """R's linked list of named values, as attributes and workspaces are stored."""
    found = {}
    while node is not None and node.info.type == RObjectType.LIST:
        if node.tag:
            found[(node.tag.referenced_object or node.tag).value.value.decode(errors="replace")] = node.value[0]
        node = node.value[1]
    return found
