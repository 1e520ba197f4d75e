"""Writing down what a run was made from, and on what."""

import json
import os
import platform
import subprocess
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from deftly.bundle import ROOT
from deftly.cautions import Caution, outstanding, stored
from deftly.data.storage.files import digest
from deftly.data.storage.manifest import FORMAT_VERSION, Manifest
from deftly.pipeline.plan import Plan


def describe_run(plan: Plan, outputs: dict[str, str], cautions: list[Caution], waived: list[str]) -> Manifest:
    """The manifest. Times and facts about the machine are under `run`, and nowhere else."""
    inputs = [
        {
            "path": path,
            "from_results": os.path.relpath(path, plan.results),
            "bytes": entry["stamp"][0],
            "sha256": entry["sha256"],
        }
        for path, entry in plan.inputs.items()
    ]
    return {
        "format_version": FORMAT_VERSION,
        "deftly": metadata.version("deftly"),
        "fingerprint": plan.fingerprint,
        "run": {
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "host": platform.node(),
            "cores": plan.cores,
            "results": plan.results,
            "config_file": plan.config_file,
            "commit": _commit(),
        },
        "warnings": [caution.text for caution in outstanding(cautions)] + waived,
        "cautions": stored(cautions),
        "configuration": plan.configuration,
        "configuration_sha256": digest(plan.configuration),
        "inputs": inputs,
        "code": {"sha256": digest(plan.code), "files": plan.code},
        "environment": environment(),
        "outputs": outputs,
    }


@cache
def environment() -> dict[str, Any]:
    """Python, the platform, and the version of every package that Deftly needs, directly or not."""
    versions: dict[str, str] = {}
    waiting, seen = [("deftly", "")], set()
    while waiting:
        name, extra = entry = waiting.pop()
        if entry in seen:
            continue
        seen.add(entry)
        try:
            about = metadata.metadata(name)
        except metadata.PackageNotFoundError:
            continue
        versions[name] = about["Version"]
        for requirement in map(Requirement, about.get_all("Requires-Dist") or []):
            if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(requirement.name), wanted) for wanted in ("", *requirement.extras)]
    del versions["deftly"]
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": dict(sorted(versions.items())),
    }


@cache
def _commit() -> str | None:
    """The commit that Deftly was installed from, or that its checkout is at."""
    origin = json.loads(metadata.distribution("deftly").read_text("direct_url.json") or "{}")
    if commit := origin.get("vcs_info", {}).get("commit_id"):
        return commit
    if not Path(ROOT, ".git").exists():
        return None
    try:
        command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
