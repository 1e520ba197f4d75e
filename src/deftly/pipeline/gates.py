"""Checks that stand between finished tables and their publication."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from deftly.cautions import Caution, outstanding
from deftly.config.release import ControlTotal, Gates
from deftly.data.storage.csv_tables import read_table
from deftly.data.storage.files import sha256
from deftly.data.storage.manifest import read_manifest
from deftly.errors import GateError, InputError
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.movements import describe_factor, movements
from deftly.pipeline.weak_figures import weak_figures
from deftly.words.codes import ALL, canonical

MAX_SHOWN = 20
_FACTORS = "tables/design_factors.csv"


@dataclass(frozen=True)
class Candidate:
    """Results that are computed, and not yet published."""

    tables: Path
    """The folder of their CSV tables."""
    files: Mapping[str, Path]
    """Where each file lies, by the place that it would be published at."""
    cautions: list[Caution]


def check_gates(gates: Gates, candidate: Candidate, folder: ResultsFolder, accept_changes: bool) -> list[str]:
    """Raise if a gate fails. Returns a note of any movements that were accepted."""
    tables, advice = candidate.tables, []
    failures = [fault for control in gates.control_totals for fault in _control_total(control, tables)]
    failures += _out_of_range(gates, tables)
    failures += [fault for key in gates.reliable for fault in weak_figures(key, candidate.files)]
    if gates.cautions and (cautions := outstanding(candidate.cautions)):
        failures += (f"cautions: {caution.line}" for caution in cautions)
        advice.append("Mend each caution's cause, or list its name under `acknowledge`.")
    moved = [] if gates.max_change is None else _moved(gates.max_change, tables, folder)
    if moved and not accept_changes:
        failures += moved
        advice.append("If the movements are right, run again with `--accept-changes`.")
    if failures:
        more = [f"... and {len(failures) - MAX_SHOWN:,} more"] if len(failures) > MAX_SHOWN else []
        lines = [f"  {line}" for line in failures[:MAX_SHOWN] + more]
        closing = " ".join([f"The last publication is as it was. The new tables can be read in {tables}.", *advice])
        raise GateError("\n".join(["The release was stopped by its gates:", *lines, closing]))
    return [f"{len(moved):,} factors moved beyond `max_change`, and were accepted."] if moved else []


def _moved(limit: float, tables: Path, folder: ResultsFolder) -> list[str]:
    """The movements since the latest dated release, or else the last publication. A damaged table is no measure."""
    places = [place for place in (folder.releases / "latest", folder.root) if (place / _FACTORS).exists()]
    released = None
    for place in places:
        with suppress(InputError, KeyError):
            released = released or read_manifest(place)["outputs"][_FACTORS]
    if not places or released == sha256(tables / "design_factors.csv"):
        return []
    for place in places:
        if released in (None, sha256(place / _FACTORS)):
            changes = (m for m in movements(place / "tables", tables) if not m.is_among_controls)
            return [f"max_change: {m}" for m in changes if m.old is not None and not abs(m.change) <= limit]
    return [f"max_change: {places[0] / _FACTORS} is not as it was published, so no movement can be measured"]


def _control_total(control: ControlTotal, tables: Path) -> Iterator[str]:
    by_item = control.characteristic is not None
    rows = [
        row
        for row in read_table(tables / ("items.csv" if by_item else "states.csv"))
        if row["sample"] == control.sample
    ]
    if by_item:
        rows = [
            r
            for r in rows
            if r["characteristic"] == control.characteristic and canonical(r["item"]) == canonical(control.item or "")
        ]
    state = canonical(control.state or ALL)
    if state != ALL or not by_item:
        rows = [row for row in rows if canonical(row["state"]) == state]
    found = sum(float(row["estimate" if by_item else "weight"]) for row in rows)
    what = f"{control.characteristic} {control.item}" if by_item else "the sum of weights"
    if abs(found - control.total) > control.tolerance * abs(control.total):
        amount = f"is {found:,.10g}" if rows else "is not in the results"
        yield (
            f"control_totals: {what} of {control.sample} in state {control.state or ALL} {amount}, "
            f"but {control.total:,.10g} is expected"
        )


def _out_of_range(gates: Gates, tables: Path) -> Iterator[str]:
    for row in read_table(tables / "design_factors.csv"):
        factor = float(row["design_factor"] or "nan")
        if gates.min_factor is not None and factor < gates.min_factor:
            yield f"min_factor: {describe_factor(row)} is {factor:.3f}, below {gates.min_factor:g}"
        if gates.max_factor is not None and factor > gates.max_factor:
            yield f"max_factor: {describe_factor(row)} is {factor:.3f}, above {gates.max_factor:g}"
