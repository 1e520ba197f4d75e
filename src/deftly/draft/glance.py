"""Looking at a source's values, so that a draft rests on what the files hold."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.data.ingest.convert import MISSING_WORDS, Converter
from deftly.data.ingest.faults import Faults
from deftly.data.ingest.pooling import Cover, Coverage
from deftly.data.readers.notation import Notation
from deftly.data.readers.reader import Columns
from deftly.data.records.columns import numbers, spell
from deftly.draft.sources import FileGroup
from deftly.errors import InputError
from deftly.schema.section import Use
from deftly.words.codes import canonical, number_code


@dataclass
class ValueSummary:
    """What one pass shows of the records that have a weight. Faulty values are left for `deftly check` to report."""

    records: int = 0
    weight: float = 0.0
    negative_weights: int = 0
    blank_weights: int = 0
    codes: dict[str, Counter[str]] = field(default_factory=dict)
    """How many records have each canonical code of a column. A blank is the empty code."""
    coverage: list[Cover] = field(default_factory=list)

    def values(self, name: str) -> list[float]:
        """The numbers that occur in a column."""
        return [value for value in map(_number, self.codes.get(name, ())) if value is not None]

    def words(self, name: str) -> list[str]:
        """A column's codes that are not numbers."""
        return [code for code in self.codes.get(name, ()) if code and _number(code) is None]

    def has_blanks(self, name: str) -> bool:
        """Whether some record has no value in it."""
        return "" in self.codes.get(name, ())


def glance(source: FileGroup, weight: str | None, columns: Iterable[str], state: str | None = None) -> ValueSummary:
    """Count the records and the codes of some columns. With no `weight`, every record counts."""
    seen = ValueSummary(codes={name: Counter() for name in columns})
    uses = dict.fromkeys(seen.codes, Use.ID) | ({state: Use.CODE} if state else {})
    uses |= {weight: Use.NUMBER} if weight else {}
    for reader in source.readers(uses) if uses else ():
        coverage = Coverage(reader, weight or "", [state] if state else [])
        all_uses = dict.fromkeys(coverage.needed, Use.ID) | uses
        converter, raw = Converter(reader, all_uses, {}, Faults()), {name: Counter[object]() for name in seen.codes}
        for records in (converter.convert(batch) for batch in reader.batches(all_uses) if batch.table.num_rows):
            weights = numbers(records, weight) if weight else np.ones(records.num_rows)
            live = weights > 0
            seen.records, seen.weight = seen.records + int(live.sum()), seen.weight + float(weights[live].sum())
            seen.negative_weights += int((weights < 0).sum())
            seen.blank_weights += int(np.isnan(weights).sum())
            coverage.add(records, weights)
            for name, values in zip(raw, records.select(list(raw)).filter(pa.array(live)).columns, strict=True):
                counts = pc.value_counts(values)
                raw[name].update(dict(zip(counts.field(0).to_pylist(), counts.field(1).to_pylist(), strict=True)))
        seen.coverage += coverage.covers()
        for name, counts in raw.items():
            for value, count in counts.items():
                seen.codes[name][_code(value, reader.notation)] += count
    return seen


def first_records(source: FileGroup, columns: Columns) -> pa.Table:
    """The first batch of the first file, typed."""
    reader = next(source.readers(columns))
    for batch in reader.batches(columns):
        if batch.table.num_rows:
            return Converter(reader, columns, {}, Faults()).convert(batch)
    raise InputError(f"{reader.name} has no records. Check that it is the right file, and whole.")


def _code(value: object, notation: Notation) -> str:
    code = canonical(spell(value))
    if isinstance(value, str) and not code.isdigit():
        with suppress(ValueError):
            return number_code(notation.parse(code))
    return "" if code in MISSING_WORDS else {"true": "1", "false": "0"}.get(code, code)


def _number(code: str) -> float | None:
    try:
        return float(code) if code[-1:].isdigit() else None
    except ValueError:
        return None
