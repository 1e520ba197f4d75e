"""What every reader offers, whatever the format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from deftly.cautions import Caution
from deftly.data.readers.codebook import Codebook
from deftly.data.readers.limits import MAX_COLUMNS
from deftly.data.readers.notation import Notation
from deftly.errors import InputError, did_you_mean
from deftly.schema.section import Use
from deftly.words.codes import composed

Columns = Mapping[str, Use]
"""Column names in upper case, and how each is used."""


@dataclass(frozen=True)
class Batch:
    """Some records as the file holds them: numbers or text, under names in upper case."""

    table: pa.Table
    place: Callable[[int], str]
    """Where a row of the table is in the file, such as `persons.csv, line 1,204`."""


class Reader(ABC):
    """One table of records."""

    def __init__(self, name: str, header: list[str], how: list[str]) -> None:
        if len(header) > MAX_COLUMNS:
            raise InputError(f"{name} has {len(header):,} columns; the limit is {MAX_COLUMNS:,}. Keep fewer.")
        self.name = name
        self.header = header
        self.columns = [composed(column).strip().upper() for column in header]
        self.how = how
        """Phrases that say how the file was read."""
        self.warnings: list[Caution] = []
        self.codebook = Codebook()
        self.declares_missing = False
        """Whether the codebook's missing codes are the file's own word, so that a configuration adds to them."""
        self.notation = Notation()
        self.guesses_point = False
        """Whether numbers with a point were parsed from text that had not shown its decimal mark."""
        self.implied: dict[str, tuple[int, int]] = {}
        """The width and the implied decimal places of fixed-width fields that have any."""

    @abstractmethod
    def batches(self, columns: Columns) -> Iterator[Batch]:
        """Every record, with only `columns`, each of which the file has."""

    def bounds(self, name: str) -> tuple[str, str] | None:
        """A column's least and greatest value, if it has no blank and the file tells them without being read."""
        return None

    def spelled(self, columns: Columns) -> list[str]:
        """The file's own names for `columns`."""
        return [self.header[self.columns.index(name)] for name in columns]

    def by_record(self, table: pa.Table, before: int) -> Batch:
        """A batch whose rows are known by their number, there being `before` records before it."""
        return Batch(table, lambda row: f"{self.name}, record {before + row + 1:,}")


def best_table(file: str, tops: Mapping[str, list[list[str]]], asked: str | None, wanted: Columns, kind: str) -> str:
    """Which of a file's tables is meant: the one asked for, or the only one whose first rows name most of `wanted`."""
    if asked is not None:
        for name in tops:
            if composed(name) == composed(asked):
                return name
        hint = did_you_mean(asked, tops) or f" It has {', '.join(tops)}."
        raise InputError(f"{file} has no {kind} {asked}.{hint}")
    merit = {
        name: max(len({composed(cell).upper() for cell in row}.intersection(wanted)) for row in rows)
        for name, rows in tops.items()
    }
    best = [name for name in tops if merit[name] == max(merit.values())]
    if len(best) > 1:
        raise InputError(
            f"{file} has data in the {kind}s {', '.join(best)}. Name one with `format.sheet`, "
            "or with `--sheet` for `deftly init`."
        )
    return best[0]
