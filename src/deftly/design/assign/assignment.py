"""A state's assignment: its areas, the order of its records and their groups; and its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from deftly.config.sample import Sample
from deftly.data.records.arrow_arrays import from_numpy, from_texts, taken, to_numpy
from deftly.data.records.columns import as_text, column
from deftly.data.storage.schemas import AREAS, ASSIGNMENT, PLACEMENT, all_alike, repeated, write_parquet
from deftly.design.assign.areas import AreaKey, Areas, measure_areas
from deftly.design.assign.arrange import Arrangement, arrange
from deftly.design.assign.dealing import assign_groups
from deftly.numerics.arrays import Integers

UNITS_FILE = "assignment.parquet"


@dataclass(frozen=True)
class Assignment:
    """The records that have a weight, in order of area."""

    areas: Areas
    rows: Integers
    """Each one's position among the state's records."""
    group: Integers
    """Each one's group; 0 under a design that has no groups."""

    @property
    def area(self) -> Integers:
        """Each one's area."""
        return np.repeat(np.arange(len(self.areas.records), dtype=np.int32), self.areas.records)


def assignment_columns(sample: Sample) -> list[str]:
    """The columns that `assign` reads."""
    design = sample.design
    names = [sample.weight, sample.state, sample.area, sample.unit, design.group_column, *design.order]
    names += [name for name, _ in sample.layer_uses(design)]
    return sorted({name.upper() for name in names if name})


def assign(
    records: pa.Table, sample: Sample, seed: int, counts: Mapping[AreaKey, float] | None
) -> tuple[Assignment, Arrangement]:
    """Assign the records to areas and groups. The arrangement says where each unit starts."""
    arranged = arrange(records, sample, sample.design.order)
    group = np.zeros(len(arranged.rows), np.int16)
    if sample.design.has_groups:
        unit_group = assign_groups(records, arranged, sample.design, sample.unit, seed)
        group = np.repeat(unit_group.astype(np.int16), arranged.unit_sizes)
    return Assignment(measure_areas(arranged, counts), arranged.rows, group), arranged


def write_assignment(assignment: Assignment, folder: Path) -> None:
    """Write what the estimate stage needs."""
    write_parquet(folder / "placement.parquet", PLACEMENT, [assignment.rows, assignment.group])
    write_areas(assignment.areas, folder)


def read_assignment(folder: Path) -> Assignment:
    """Read what `write_assignment` wrote."""
    with pq.ParquetFile(folder / "placement.parquet") as file:
        rows, group = map(to_numpy, file.read().columns)
    return Assignment(read_areas(folder), rows, group)


def write_areas(areas: Areas, folder: Path) -> None:
    """Write a row for each area."""
    states, codes = (from_texts([place[part] for place in areas.places]) for part in (0, 1))
    write_parquet(folder / "areas.parquet", AREAS, [states, codes, *(getattr(areas, name) for name in AREAS.names[2:])])


def read_areas(folder: Path) -> Areas:
    """Read what `write_areas` wrote."""
    with pq.ParquetFile(folder / "areas.parquet") as file:
        states, codes, *figures = file.read().columns
    return Areas(list(zip(states.to_pylist(), codes.to_pylist(), strict=True)), *map(to_numpy, figures))


def write_units(
    name: str, sample: Sample, records: pa.Table, assignment: Assignment, arranged: Arrangement, folder: Path
) -> None:
    """Write the file that an auditor opens: a row for each unit, in the order in which they were dealt.

    A unit with no id is known by its record's position in the state, counting from 1.
    """
    firsts = arranged.rows[arranged.unit_starts]
    ids = taken(column(records, sample.unit), firsts) if sample.unit else pa.chunked_array([from_numpy(firsts + 1)])
    group = assignment.group[arranged.unit_starts]
    columns = [
        all_alike(name, len(firsts)),
        all_alike(assignment.areas.places[0][0], len(firsts)),
        repeated([code for _, code in arranged.places], arranged.unit_area),
        as_text(ids),
        group if sample.design.has_groups else pa.nulls(len(firsts), pa.int16()),
        arranged.unit_sizes,
    ]
    write_parquet(folder / UNITS_FILE, ASSIGNMENT, columns)
