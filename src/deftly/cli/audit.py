"""`deftly audit` and `deftly diff`."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from deftly.errors import InputError

Results = Annotated[Path, typer.Argument(help="A results folder, or one of its releases.")]
Inputs = Annotated[
    list[Path] | None, typer.Option(metavar="DIR", help="A folder in which to look for inputs that have moved.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON object.")]
_VERDICTS = {
    "identical": "Identical: the rerun gives every published file, byte for byte.",
    "equal_within_tolerance": "Equal within tolerance: no cell of the rerun differs by more than {tolerance:g}.",
    "intact": "Intact: every output and input has the hash in the manifest. Nothing was rerun.",
    "different": "Different.",
}
_ONLY_INPUTS = "Different: every published file is intact, but the inputs are not those that it was made from."
MAX_SHOWN = 40


def audit(
    results: Results,
    inputs: Inputs = None,
    quick: Annotated[bool, typer.Option("--quick", "--hash-only", help="Check the hashes, and rerun nothing.")] = False,
    tolerance: Annotated[float, typer.Option(min=0, help="The relative difference that still counts as equal.")] = 1e-9,
    record: Annotated[
        Path | None, typer.Option(help="Where to write the record. The default is RESULTS/audits/TIME.json.")
    ] = None,
    requirements: Annotated[
        bool, typer.Option("--requirements", help="Only print the pins that rebuild the run's environment.")
    ] = False,
    cores: Annotated[int | None, typer.Option(min=1, help="For the rerun. The default is all.")] = None,
    as_json: AsJson = False,
) -> None:
    """Check a publication's hashes, make it again from its manifest, and compare cell by cell."""
    from deftly.audit import rerun
    from deftly.data.storage.files import write_text
    from deftly.data.storage.manifest import MANIFEST, read_manifest
    from deftly.pipeline.launch import Options
    from deftly.pipeline.privacy import current_umask, withholding

    manifest = read_manifest(results)
    if requirements:
        built, commit = manifest["environment"], manifest["run"].get("commit")
        print(
            f"# Python {built['python']} on {built['platform']}; Deftly "
            f"{manifest['deftly']}{f' at commit {commit}' if commit else ''}"
        )
        print(*(f"{name}=={version}" for name, version in built["packages"].items()), sep="\n")
        return
    record = _record_path(results, record, now := datetime.now(UTC))
    report = rerun.audit(results, inputs or [], quick, tolerance, Options(cores, progress=sys.stderr.isatty()))
    content = {"audited": now.isoformat(timespec="seconds"), "passed": report.passed} | asdict(report)
    closed_to = sum(bits for bits in (0o070, 0o007) if not (results / MANIFEST).stat().st_mode & bits)
    with withholding(current_umask() | closed_to):  # the record quotes cells
        write_text(record, json.dumps(content, indent=1) + "\n")
    if as_json:
        print(json.dumps(content, indent=1))
    else:
        only_inputs = quick and report.verdict == "different" and not report.damaged
        print(_ONLY_INPUTS if only_inputs else _VERDICTS[report.verdict].format(tolerance=tolerance))
        _section("Faults", report.damaged)
        _section("Tables that differ", [table for table in report.tables if table.differing])
        _section("Corrected by a later release, and so left out of the verdict", list(_corrections(report.tables)))
        _section("Reports whose bytes differ", report.reports)
        _section(
            "Changed since the run", report.changes, "No input, setting, code or package has changed since the run."
        )
    print(f"The record is in {record}", file=sys.stderr)
    raise typer.Exit(0 if report.passed else 1)


def diff(
    old: Results,
    new: Results,
    tolerance: Annotated[
        float, typer.Option(min=0, help="Leave out factors that moved by less than this share.")
    ] = 1e-9,
    as_json: AsJson = False,
) -> None:
    """Show which design factors and tables differ between two runs, and what changed upstream."""
    from deftly.audit.differences import differences

    found = differences(old, new, tolerance)
    if as_json:
        content = asdict(found) | {"tables": [table.file for table in found.tables]}
        print(json.dumps(content | {"cells": list(map(asdict, found.tables))}, indent=1))
    else:
        _section("Not as published", found.damaged)
        _section("Design factors that moved", found.factors, "No design factor moved.")
        _section("Tables that differ", found.tables)
        _section("Changed upstream", found.changes, "Nothing changed upstream.")
    raise typer.Exit(1 if found.factors or found.tables or found.damaged else 0)


def _record_path(results: Path, given: Path | None, now: datetime) -> Path:
    """Where an audit's record goes. That is never inside a release, which must stay as it was made."""
    from deftly.data.storage.files import check_writable
    from deftly.pipeline.releases import is_release

    results, name = results.resolve(), f"audit-{now:%Y%m%dT%H%M%S.%fZ}.json"
    sealed = results if is_release(results) else results / "releases"
    if given and given.resolve().is_relative_to(sealed):
        raise InputError(f"`--record` is {given}, which is inside a release. Give a file outside it.")
    home = results.parents[1] if results.parent.name == "releases" else results
    places = (home / "audits", Path.cwd(), results.parent)
    writable = (place for place in places if os.access(place if place.exists() else place.parent, os.W_OK))
    path = given or next((place for place in writable if not place.is_relative_to(sealed)), results.parent) / name
    check_writable(path, "--record")
    return path


def _corrections(tables: Iterable[Any]) -> Iterator[str]:
    for table in (table for table in tables if table.corrected):
        columns = dict.fromkeys(re.sub(r"(?<=Var_Rep)\d+", "", name) for name in table.corrected)
        yield f"{table.file}: {sum(table.corrected.values()):,} cells of {', '.join(columns)}"


def _section(title: str, lines: list, otherwise: str | None = None) -> None:
    if lines:
        more = [f"... and {len(lines) - MAX_SHOWN:,} more; `--json` lists all"] if len(lines) > MAX_SHOWN else []
        print(f"{title} ({len(lines):,}):", *lines[:MAX_SHOWN], *more, sep="\n  ")
    elif otherwise:
        print(otherwise)
