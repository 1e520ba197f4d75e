"""The audit: check a publication's hashes, make it again from its manifest, and compare."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path

from deftly.audit.comparison import Comparison, compare_tables, holds_figures
from deftly.audit.inputs import find_inputs, relocated_config
from deftly.audit.upstream import Change, configuration_changes, tool_changes
from deftly.config.load import load_config
from deftly.config.release import Release
from deftly.data.storage.csv_tables import read_table, write_table
from deftly.data.storage.manifest import FORMAT_VERSION, REVIEW, Manifest, damaged_outputs, read_manifest
from deftly.errors import InputError
from deftly.pipeline.fingerprints import hash_code
from deftly.pipeline.launch import Options, run
from deftly.pipeline.provenance import environment
from deftly.pipeline.releases import faults_of, is_release, releases_in

TOLERANCE = 1e-9


@dataclass
class Audit:
    """What an audit found. `verdict` is `identical`, `equal_within_tolerance` or `different`; after a quick audit,
    `intact` or
    `different`.
    """

    results: str
    fingerprint: str
    tolerance: float
    verdict: str = "different"
    damaged: list[str] = field(default_factory=list)
    """Published files that are not as the manifest says."""
    changes: list[Change] = field(default_factory=list)
    """What is not now as it was when the results were made."""
    tables: list[Comparison] = field(default_factory=list)
    """The tables whose bytes differ in the rerun."""
    reports: list[str] = field(default_factory=list)
    """The reports whose bytes differ in the rerun."""

    @property
    def passed(self) -> bool:
        """Whether the results stand, and come from the very inputs that the manifest names."""
        return self.verdict != "different" and not any(change.kind == "input" for change in self.changes)


def audit(
    results: Path,
    inputs: Sequence[Path] = (),
    quick: bool = False,
    tolerance: float = TOLERANCE,
    options: Options | None = None,
) -> Audit:
    """Audit a results folder or a release. Nothing in it is changed."""
    manifest = read_manifest(results)
    found = find_inputs(manifest, results, inputs)
    damaged = faults_of(results) if is_release(results) else list(damaged_outputs(manifest, results))
    damaged += (f"releases/{release.name}: {fault}" for release in releases_in(results) for fault in faults_of(release))
    if (latest := results / "releases" / "latest").is_symlink() and not latest.exists():
        damaged.append("releases/latest points at a release that is gone")
    report = Audit(str(results.resolve()), manifest["fingerprint"], tolerance, damaged=damaged)
    for located in found:
        if not located.intact:
            report.changes.append(
                Change(
                    "input",
                    f"{located.path} has different content" if located.path else f"{located.original} cannot be found",
                )
            )
    now = {"deftly": metadata.version("deftly"), "code": {"files": hash_code()}, "environment": environment()}
    report.changes += [*_edits_to_config_file(manifest), *tool_changes(manifest, now)]
    if quick:
        sound = not report.damaged and all(one_input.intact for one_input in found)
        report.verdict = "intact" if sound else "different"
        return report
    with tempfile.TemporaryDirectory(prefix="deftly-audit-") as scratch:
        config = relocated_config(manifest, found, Path(scratch, "inputs")).model_copy(update={"release": Release()})
        try:
            rerun = run(config, Path(scratch, "results"), replace(options or Options(), inline=True)).results
        except InputError as error:
            report.damaged.append(f"the results cannot be made again: {error}")
        else:
            _compare(manifest, results, rerun, report)
    return report


def _compare(manifest: Manifest, results: Path, rerun: Path, report: Audit) -> None:
    before, after = manifest["outputs"], read_manifest(rerun)["outputs"]
    suspect = [
        name
        for name in before
        if name != REVIEW  # it names the inputs' paths, which differ in the rerun
        and (before[name] != after.get(name) or any(d.startswith(f"{name} ") for d in report.damaged))
    ]
    if manifest["format_version"] == 1:
        _drop_later_diagnostics(manifest, rerun / "tables" / "diagnostics.csv")
    for name in suspect:
        if holds_figures(name):
            report.tables.append(
                compare_tables(name, results / name, rerun / name, report.tolerance, manifest["format_version"])
            )
        else:
            report.reports.append(name)
    # A report carries the run's fingerprint and unrounded figures, so its bytes change with either.
    explained = bool(report.tables) or any(change.kind != "configuration" for change in report.changes)
    if report.damaged or any(table.differing for table in report.tables) or (report.reports and not explained):
        report.verdict = "different"
    else:
        report.verdict = "equal_within_tolerance" if suspect else "identical"


def _drop_later_diagnostics(manifest: Manifest, path: Path) -> None:
    """Format 1 had no row of diagnostics for a sample that asked for no direct figure."""
    samples, rows = manifest["configuration"]["samples"], read_table(path)
    asked = [
        name
        for name, sample in samples.items()
        if sample["estimates"] or sample["diagnostics"] or sample["allocation_flags"]
    ]
    write_table(path, list(rows[0]), [row for row in rows if row["sample"] in asked])


def _edits_to_config_file(manifest: Manifest) -> list[Change]:
    """How the file that the run was made from, if it is still there, differs now. The rerun does not use it."""
    path = manifest["run"].get("config_file")
    try:
        settings = load_config(path).model_dump(mode="json") if path else None
    except InputError:
        return []
    if settings is None:
        return []
    now = manifest | {"configuration": settings, "format_version": FORMAT_VERSION}
    return [Change(change.kind, f"in {path}, {change.detail}") for change in configuration_changes(manifest, now)]
