"""Reading one file into typed, checked records."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.sample import Sample, columns_of
from deftly.data.ingest.across_files import across_files
from deftly.data.ingest.checks import check_columns, check_names, check_records, with_plain_replicates
from deftly.data.ingest.code_watch import CodeWatch
from deftly.data.ingest.comparisons import check_comparisons, expressions_of
from deftly.data.ingest.convert import Converter
from deftly.data.ingest.faults import Faults
from deftly.data.ingest.membership import Membership
from deftly.data.ingest.pooling import Cover, Coverage
from deftly.data.ingest.request import ColumnRequest, request_of
from deftly.data.ingest.strange_codes import StrangeCodes
from deftly.data.readers import open_readers
from deftly.data.readers.codebook import Codebook
from deftly.data.readers.columnar import FrameReader
from deftly.data.readers.reader import Reader
from deftly.data.records.arrow_arrays import blanked, constant, from_floats
from deftly.data.records.columns import as_text, numbers
from deftly.data.records.expressions import evaluate
from deftly.data.records.stored import concatenate
from deftly.errors import InputError
from deftly.schema.section import Use

if TYPE_CHECKING:
    import pandas as pd

    from deftly.data.ingest.join import Joined


class Scan:
    """Typed records, a batch at a time. What was learned of the files is complete after the last batch.

    Scans share nothing, so each thread may have its own.
    """

    def __init__(self, sample: Sample, request: ColumnRequest | None = None, is_whole: bool = True) -> None:
        """Many scans of one sample may share its `request`, which takes a few milliseconds to work out.

        Unless it `is_whole`, its sample names only some of the files, and whoever has them all compares them.
        """
        self.sample, self.request = sample, request or request_of(sample)
        self._spellings = self.request.spellings
        self.codebook = Codebook()
        self.readings: list[str] = []
        """How each file was read."""
        self.warnings: list[Caution] = []
        self.coverage: list[Cover] = []
        """The periods of the files. If several scans share a sample's files, give them all to `across_files`."""
        self._unread, self._is_whole = set(sample.files), is_whole

    def file(self, path: Path) -> Iterator[pa.Table]:
        """The records of one of the sample's files. All its faults are raised together, at its end."""
        for reader in open_readers(path, self.sample, self.request.stored):
            yield from self._read(reader)
        self._unread.discard(path)
        if self._is_whole and not self._unread:
            self.warnings += across_files(self.request, self.coverage)

    def read(self, reader: Reader) -> Iterator[pa.Table]:
        """The records of a reader that holds the whole sample."""
        yield from self._read(reader)
        self.warnings += across_files(self.request, self.coverage)

    def _read(self, reader: Reader) -> Iterator[pa.Table]:
        sample, request, faults, count = self.sample, self.request, Faults(), 0
        reader = with_plain_replicates(reader, sample)
        joins = self._joins(reader)
        elsewhere = {name for joined in joins for name in joined.available}
        needed = columns_of(iter([*request.stored.items(), *(key for joined in joins for key in joined.keys.items())]))
        check_columns(reader, needed, elsewhere, self._spellings)
        check_names(reader, sample, request, elsewhere)
        membership, strange = Membership(request, reader.columns), StrangeCodes(request, sample.expected_codes)
        coverage = Coverage(reader, request.weight, list(filter(None, [request.state, request.period])))
        present = {name: use for name, use in needed.items() if name in reader.columns}
        telling = {name: Use.ID for name in (*coverage.needed, *membership.needed) if name not in present}
        lenient = Converter(reader, telling, {}, Faults())  # no figure uses these, so no fault in them matters
        converter = Converter(reader, present, sample.missing, faults, request)
        codebook, unasked = reader.codebook | Codebook(missing=converter.missing), converter.unasked
        for joined in joins:
            codebook, unasked = codebook | joined.codebook, unasked | joined.unasked
        expressions = expressions_of(request.subjects, request.derived, request.keep)
        check_comparisons(expressions if unasked else [], unasked, f"the codebook of {reader.name}")
        watch = CodeWatch(request, Codebook(values=codebook.values, missing=unasked), self._spellings)
        try:
            for batch in reader.batches(present | telling):
                if not batch.table.num_rows:
                    continue
                stored = converter.convert(batch)
                for name, values in zip(telling, lenient.convert(batch).columns, strict=True):
                    stored = stored.append_column(name, values)
                for joined in joins:
                    stored = joined.add_to(stored, batch, faults)
                records = membership.apply(self._with_derived(stored))
                weights = numbers(records, request.weight)
                check_records(records, weights, batch, request, faults, self._spellings)
                coverage.add(records, weights)
                strange.add(records)
                if request.subjects:
                    watch.add(records, self._with_derived(Converter.unmasked(stored)))
                count += records.num_rows
                yield records.select(list(request.columns))
        except InputError as error:
            raise InputError("\n".join([*faults.messages(), str(error)])) from None
        faults.raise_any()
        if not count:
            raise InputError(f"{reader.name} has no records. Check that it is the right file, and whole.")
        for joined in joins:
            joined.report(reader)
        self.codebook |= codebook.about(set(request.stored))
        left_out = f", of which {membership.left_out:,} do not belong to the sample" * bool(membership.left_out)
        self.readings.append(f"{reader.name}: {', '.join(reader.how)}; {count:,} records{left_out}")
        self.coverage += coverage.covers()
        self.warnings += reader.warnings
        self.warnings += [
            caution for noticed in (membership, strange, watch) for caution in noticed.cautions(reader.name)
        ]

    def _joins(self, reader: Reader) -> list["Joined"]:
        """A join may take its key from one before it."""
        if not self.sample.join:
            return []
        from deftly.data.ingest.join import Joined

        keys = [(name, Use.ID) for join in self.sample.join for name in join.key]
        wanted, have, joins = columns_of(iter([*self.request.stored.items(), *keys])), set(reader.columns), []
        for join in self.sample.join:
            check_columns(reader, [name.upper() for name in join.key], have, self._spellings)
            joins.append(Joined(join, self.sample, self.request, have, wanted))
            have = have | joins[-1].available
        return joins

    def _with_derived(self, records: pa.Table) -> pa.Table:
        for name, substring in self.request.substrings.items():
            text = pc.utf8_slice_codeunits(
                as_text(records[substring.column.upper()]), substring.start - 1, substring.end
            )
            records = records.append_column(name, blanked(text, pc.equal(text, constant(""))).dictionary_encode())
        for name, text in self.request.derived.items():
            records = records.append_column(name, from_floats(evaluate(text, records)))
        return records


def read_sample(sample: Sample, scan: Scan | None = None) -> pa.Table:
    """All of a sample's records, in memory."""
    scan = scan or Scan(sample)
    return concatenate([records for path in sample.files for records in scan.file(path)])


def read_frame(frame: "pd.DataFrame", sample: Sample, scan: Scan | None = None) -> pa.Table:
    """A frame as typed records, checked as a file would be."""
    return concatenate(list((scan or Scan(sample)).read(FrameReader(frame))))
