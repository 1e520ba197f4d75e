"""Which records belong to a sample, and what their weights come to."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.source import LEFT_OUT
from deftly.data.ingest.request import ColumnRequest
from deftly.data.records.arrow_arrays import constant, from_floats, from_numpy
from deftly.data.records.columns import as_text, coded, is_numeric, numbers
from deftly.data.records.expressions import holds
from deftly.numerics.arrays import Booleans
from deftly.words.codes import canonical
from deftly.words.wording import counted

PERSON_NUMBERS = {"WGTP": "SPORDER", "HHWT": "PERNUM", "ASECWTH": "PERNUM", "HWTFINL": "PERNUM"}
"""For a household's weight, the column that numbers its persons in a file that has a row for each."""


class Membership:
    """Applies `keep`, `one_record_per` and `weight_scale` to one file's batches, in their order."""

    def __init__(self, request: ColumnRequest, columns: list[str]) -> None:
        self._request, self._seen = request, set[str]()
        number = PERSON_NUMBERS.get(request.weight)
        self.needed = [number] if number in columns and number and request.counts_every_row else []
        """The columns that must be read, though nothing else uses them."""
        self.left_out = self._later_persons = 0

    def apply(self, records: pa.Table) -> pa.Table:
        """The records with their final weights, which are 0 in every replicate for those that do not belong."""
        request = self._request
        if request.blank_weight_is_zero:
            records = _replaced(records, request.weight, from_numpy(np.nan_to_num(numbers(records, request.weight))))
        for name in request.multipliers:
            records = _replaced(records, name, pc.multiply(_floats(records, name), _floats(records, request.weight)))
        kept = holds(request.keep, records) if request.keep else None
        if kept is not None:
            left_out = ~kept & (numbers(records, request.weight) > 0)
            records = records.append_column(LEFT_OUT, from_numpy(left_out.astype(np.int8)))
        if request.one_record_per:
            kept = self._firsts(records, np.ones(records.num_rows, bool) if kept is None else kept)
        if kept is not None:
            self.left_out += int((~kept).sum())
        chosen = None if kept is None or kept.all() else from_numpy(kept)
        for name in request.weights if chosen is not None or request.scale != 1 else ():
            values = records[name]
            if request.scale != 1 or not is_numeric(values):
                values = pc.multiply(_floats(records, name), constant(float(request.scale)))
            if chosen is not None:
                values = pc.if_else(chosen, values, constant(0).cast(values.type))
            records = _replaced(records, name, values)
        for name in self.needed:
            persons = coded(records, name)
            later = np.array([*(canonical(code) not in ("0", "1") for code in persons.codes), False])[persons.index]
            self._later_persons += int((later & (numbers(records, request.weight) > 0)).sum())
        return records

    def cautions(self, file: str) -> Iterator[Caution]:
        """Whether households were counted once for each of their persons."""
        if self._later_persons:
            yield Caution(
                "households_on_person_rows",
                f"{file} has a row for each person, so {self._request.weight} counts a household once for each of "
                f"its persons ({counted(self._later_persons, 'record')} too many). "
                f"Write `keep: {self.needed[0]} == 1`.",
                "Each household is counted once for each of its persons.",
            )

    def _firsts(self, records: pa.Table, kept: Booleans) -> Booleans:
        keys = [as_text(records[name]).fill_null(constant("")) for name in self._request.one_record_per]
        firsts = np.zeros(len(kept), bool)
        for row, key in enumerate(pc.binary_join_element_wise(*keys, constant("\t")).to_pylist()):
            if kept[row] and key not in self._seen:
                firsts[row] = True
                self._seen.add(key)
        return firsts


def _floats(records: pa.Table, name: str) -> pa.Array:
    return from_floats(numbers(records, name))


def _replaced(records: pa.Table, name: str, values: pa.Array | pa.ChunkedArray) -> pa.Table:
    return records.set_column(records.column_names.index(name), name, values)
