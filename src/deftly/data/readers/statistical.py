"""Stata, SAS and SPSS files, through ReadStat. Their special missing values are missing."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyreadstat

from deftly.data.readers.codebook import Codebook
from deftly.data.readers.columnar import BATCH_VALUES, from_series
from deftly.data.readers.reader import Batch, Columns, Reader
from deftly.data.readers.streams import Stream, damaged
from deftly.data.records.columns import spell
from deftly.errors import InputError
from deftly.words.codes import canonical

FORMATS: dict[str, tuple[str, Callable[..., Any]]] = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".zsav": ("SPSS", pyreadstat.read_sav),
    ".por": ("SPSS portable", pyreadstat.read_por),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS transport", pyreadstat.read_xport),
}
_DAMAGE = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError)
_TRANSPORT_BLOCK = 80


class StatisticalReader(Reader):
    """A file from a statistical package, with its labels."""

    def __init__(self, stream: Stream, encoding: str | None, catalog: Path | None) -> None:
        kind, self._function = FORMATS[stream.suffix]
        self._stream, self.name = stream, stream.name
        self._options: dict[str, Any] = {"encoding": encoding} if encoding else {}
        if self._function is pyreadstat.read_sav:  # its missing values are codes, which a configuration may ask for
            self._options["user_missing"] = True
        with stream.on_disk() as path:
            self._about = about = self._read(path, metadataonly=True)[1]
        super().__init__(stream.name, about.column_names, [kind])
        labels = about.variable_value_labels
        if catalog:
            formats = self._read(catalog, pyreadstat.read_sas7bcat)[1].value_labels
            labels = {name: formats.get(key, {}) for name, key in about.variable_to_label.items()}
        self.codebook = Codebook(
            {name.upper(): label for name, label in about.column_names_to_labels.items() if label},
            {name.upper(): {canonical(spell(c)): text for c, text in codes.items()} for name, codes in labels.items()},
        )
        self.declares_missing = True
        self._ranges: dict[str, tuple[float, float]] = {}
        for name, spans in about.missing_ranges.items():
            codes = [span["lo"] for span in spans if span["lo"] == span["hi"]]
            for low, high in ((span["lo"], span["hi"]) for span in spans if span["lo"] != span["hi"]):
                codes += [code for code in labels.get(name, {}) if low <= code <= high]
                self._ranges[name] = (low, high)
            self.codebook.missing[name.upper()] = list(map(spell, codes))

    def batches(self, columns: Columns) -> Iterator[Batch]:
        names, size, before = self.spelled(columns), BATCH_VALUES // (4 * len(columns)), 0
        with self._stream.on_disk() as path:
            while True:
                options = {"usecols": names, "row_offset": before, "row_limit": size}
                frame = self._read(path, disable_datetime_conversion=True, **options)[0]
                for name in self._ranges.keys() & names:  # codes with labels are left to the codebook
                    listed = frame[name].isin(list(map(float, self.codebook.missing[name.upper()])))
                    frame[name] = frame[name].mask(frame[name].between(*self._ranges[name]) & ~listed)
                if len(frame):
                    yield self.by_record(pa.table([from_series(frame[n]) for n in names], list(columns)), before)
                before += len(frame)
                if len(frame) < size:
                    break
            if before < (self._about.number_rows or 0) or (
                self._stream.suffix == ".xpt" and self._is_cut(path, before)
            ):
                raise InputError(f"{self.name} is cut off after record {before:,}. Download or copy it again.")

    def _is_cut(self, path: Path, records: int) -> bool:
        """A transport file counts no records, but after its last one there may only be blank padding."""
        with path.open("rb") as file:
            header = file.read(1 << 24)
            start = max(header.find(b"HEADER RECORD*******OBS"), 0) + _TRANSPORT_BLOCK
            file.seek(start + records * sum(self._about.variable_storage_width.values()))
            return bool(file.read().strip(b" \0")) or path.stat().st_size % _TRANSPORT_BLOCK != 0

    def _read(self, path: Path, function: Any = None, **options: Any) -> tuple[Any, Any]:
        try:
            return (function or self._function)(str(path), **self._options, **options)
        except _DAMAGE as error:
            if isinstance(error, UnicodeError) or "encoding" in str(error):
                raise InputError(f"{self.name} has text in an unknown encoding. Set `format.encoding`.") from None
            raise damaged(self.name, error) from None
