"""Adding the columns of another file to each record, as a person takes those of a housing unit."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.config.source import Join
from deftly.data.ingest.checks import check_columns, with_plain_replicates
from deftly.data.ingest.convert import Converter
from deftly.data.ingest.faults import Faults
from deftly.data.ingest.request import ColumnRequest
from deftly.data.readers import open_readers
from deftly.data.readers.codebook import Codebook
from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.records.identifiers import normalized
from deftly.data.records.stored import concatenate
from deftly.errors import InputError
from deftly.schema.section import Use


class Joined:
    """The joined files' key, and those of their `wanted` columns that the records lack, held in memory."""

    def __init__(
        self, join: Join, sample: Sample, request: ColumnRequest, have: Collection[str], wanted: Columns
    ) -> None:
        self._required = join.required
        self._pairs = {ours.upper(): theirs.upper() for ours, theirs in join.key.items()}
        keys = dict.fromkeys(self._pairs.values(), Use.ID)
        readers = [
            with_plain_replicates(reader, sample) for path in join.files for reader in open_readers(path, join, keys)
        ]
        if not readers:
            raise InputError("`join` has no `files`. List at least one path or glob.")
        self.keys = dict.fromkeys(self._pairs, Use.ID)
        """The columns of the records that are matched."""
        state = request.state
        if (
            state
            and state not in self._pairs
            and all(state in columns for columns in (have, *(r.columns for r in readers)))
        ):
            self._pairs[state], self.keys[state], keys[state] = state, Use.CODE, Use.CODE
        self.available = set(readers[0].columns)
        added = {name: use for name, use in wanted.items() if name not in have and name in self.available}
        self.codebook, self.unasked, self._warnings = Codebook(), dict[str, list[str]](), list[Caution]()
        self._names = ", ".join(reader.name for reader in readers)
        faults, tables, columns = Faults(), [], keys | {name: use | keys.get(name, use) for name, use in added.items()}
        for reader in readers:
            check_columns(reader, columns, spellings=request.spellings)
            converter = Converter(reader, columns, sample.missing, faults, request)
            tables += [converter.convert(batch) for batch in reader.batches(columns)]
            self.codebook |= reader.codebook.about(set(added)) | Codebook(missing=converter.missing).about(set(added))
            self.unasked |= {name: codes for name, codes in converter.unasked.items() if name in added}
            self._warnings += reader.warnings
        faults.raise_any()
        if not tables:
            raise InputError(f"{self._names} has no records to join. Check that it is the right file.")
        shared = [name for name in tables[0].column_names if all(name in table.column_names for table in tables)]
        self._table = concatenate([table.select(shared) for table in tables]).combine_chunks()
        self._added = [name for name in shared if Converter.column_of(name) in added]
        self._index = pd.Index(_key(self._table, self._pairs.values()))
        if self._index.has_duplicates or self._index.hasnans:
            repeated = self._index[self._index.duplicated() | self._index.isna()][0]
            raise InputError(
                f"{self._names}: the key {', '.join(keys)} is {repeated} in more than one record, or is "
                "missing. A joined file needs one record for each key: add a column to `join.key`."
            )
        self._used = np.zeros(len(self._index), bool)
        self._unmatched, self._first_unmatched = 0, ""

    def add_to(self, records: pa.Table, batch: Batch, faults: Faults) -> pa.Table:
        """The records with their joined columns, which are missing where there is no match."""
        keys = _key(records, self._pairs)
        match = self._index.get_indexer(keys)
        self._used[match[match >= 0]] = True
        if (unmatched := np.flatnonzero(match < 0)).size:
            row = int(unmatched[0])
            what = f"{batch.place(row)}: {', '.join(self.keys)} {keys[row]} has no match in {self._names}"
            self._unmatched, self._first_unmatched = (self._unmatched + unmatched.size, self._first_unmatched or what)
            if self._required:
                faults.add("join", what, unmatched.size, "Add the file that holds it, or unset `join.required`.")
        rows = pa.array(match, mask=match < 0)
        for name in self._added:
            records = records.append_column(name, self._table[name].take(rows))
        return records

    def report(self, reader: Reader) -> None:
        """Tell the reader's user how the join went."""
        reader.how.append(f"joined to {self._names}, where {(~self._used).sum():,} records match none of these")
        reader.warnings += self._warnings
        if self._unmatched:
            text = f"{self._first_unmatched} ({self._unmatched:,} unmatched records). Their joined columns are missing."
            reader.warnings.append(Caution("unmatched_records", text))


def _key(records: pa.Table, names: Collection[str]) -> pd.Series:
    return pc.binary_join_element_wise(*(normalized(records[name]) for name in names), ", ").to_pandas()
