"""A reader's table under other column names, or with the columns of its partition added."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.records.arrow_arrays import from_numpy, from_texts
from deftly.schema.section import Use


class Adapted(Reader):
    """A reader whose columns are `renamed`, with `constants` added to every record. The file's own columns win."""

    def __init__(self, inner: Reader, renamed: Mapping[str, str], constants: Mapping[str, str]) -> None:
        constants = {name.upper(): value for name, value in constants.items() if name.upper() not in inner.columns}
        have = [*inner.columns, *constants]
        new = {old.upper(): name.upper() for old, name in renamed.items() if name.upper() not in have}
        header = [new.get(name, spelled) for name, spelled in zip(have, [*inner.header, *constants], strict=True)]
        super().__init__(inner.name, header, inner.how)
        self._inner, self._constants, self._original = inner, constants, dict(zip(self.columns, have, strict=True))
        self.warnings, self.notation, self.codebook = inner.warnings, inner.notation, inner.codebook.renamed(new)
        self.implied = {new.get(name, name): field for name, field in inner.implied.items()}
        self.declares_missing, self.guesses_point = inner.declares_missing, inner.guesses_point

    def batches(self, columns: Columns) -> Iterator[Batch]:
        original = {name: self._original[name] for name in columns}
        stored = {old: columns[name] for name, old in original.items() if old not in self._constants}
        for batch in self._inner.batches(stored or {self._inner.columns[0]: Use.CODE}):
            count = batch.table.num_rows
            arrays = [
                batch.table[old] if old in stored else _repeated(self._constants[old], count)
                for old in original.values()
            ]
            yield Batch(pa.table(arrays, list(columns)), batch.place)

    def bounds(self, name: str) -> tuple[str, str] | None:
        old = self._original[name]
        return (self._constants[old],) * 2 if old in self._constants else self._inner.bounds(old)


def adapted(reader: Reader, renamed: Mapping[str, str], constants: Mapping[str, str] | None = None) -> Reader:
    """The reader itself, if there is nothing to change."""
    return Adapted(reader, renamed, constants or {}) if renamed or constants else reader


def _repeated(value: str, count: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(from_numpy(np.zeros(count, np.int32)), from_texts([value]))
