"""What differs between two publications, by their files as they are now and not by what their manifests say."""

from dataclasses import dataclass
from pathlib import Path

from deftly.audit.comparison import Comparison, compare_tables, holds_figures
from deftly.audit.upstream import Change, upstream_changes
from deftly.data.storage.manifest import damaged_outputs, read_manifest
from deftly.pipeline.movements import Movement, movements


@dataclass(frozen=True)
class Differences:
    """The result of `deftly diff`."""

    factors: list[Movement]
    tables: list[Comparison]
    changes: list[Change]
    damaged: list[str]
    """The files of either side that are not as its manifest says."""


def differences(old: Path, new: Path, tolerance: float) -> Differences:
    """Compare the factors, every other table, the tables' cells and replicates, and the weights."""
    before, after = read_manifest(old), read_manifest(new)
    faults = [
        (side, fault) for side, manifest in ((old, before), (new, after)) for fault in damaged_outputs(manifest, side)
    ]
    suspects = (
        name
        for name in sorted(filter(holds_figures, before["outputs"] | after["outputs"]))
        if any(fault.startswith(f"{name} ") for _, fault in faults)
        or (before["outputs"].get(name) != after["outputs"].get(name) and not name.startswith("assignment/"))
    )
    compared = (compare_tables(name, old / name, new / name, tolerance) for name in suspects)
    factors = []
    try:
        factors = movements(old / "tables", new / "tables", tolerance)
    except (OSError, ValueError, KeyError, TypeError):
        if not faults:  # or else the table is listed as damaged
            raise
    return Differences(
        factors,
        [table for table in compared if table.differing],
        upstream_changes(before, after),
        [f"in {side}, {fault}" for side, fault in faults],
    )
