"""The manifest: what a publication holds, and everything that it was made from."""

from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path, PurePosixPath
from typing import Any

from deftly.cautions import stored
from deftly.data.storage.files import digest, read_json, sha256
from deftly.errors import InputError

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
PUBLIC_FOLDER = "reports"
"""The one folder that is fit for the public."""
PUBLISHED_FOLDERS = ("tables", PUBLIC_FOLDER, "assignment", "weights")
REVIEW = "review.html"
"""The page of what to look at before release. It is for the office alone."""
_KEYS = ("fingerprint", "run", "configuration", "configuration_sha256", "inputs", "code", "environment", "outputs")

Manifest = dict[str, Any]


def read_manifest(results: Path) -> Manifest:
    """The manifest of a results folder, brought up to the current format. `format_version` stays the stored one."""
    path = results / MANIFEST
    try:
        path.open("rb").close()
    except PermissionError:
        raise InputError(
            f"{path} cannot be read: it is as private as the survey's records. Ask its owner for access."
        ) from None
    except OSError:
        raise InputError(
            f"{results} has no {MANIFEST}. Give the folder that `deftly run` wrote, or one of its releases."
        ) from None
    manifest = read_json(path)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which is newer than this Deftly. Upgrade Deftly.")
    try:
        if (
            version in (1, 2, 3)
            and all(key in manifest for key in _KEYS)
            and all(map(is_published, manifest["outputs"]))
        ):
            return _migrated(manifest) if version < FORMAT_VERSION else manifest
    except (KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is damaged, or is not Deftly's. Restore it from a copy or a release.")


def _migrated(manifest: Manifest) -> Manifest:
    """Spell out the settings that were then the only ones, so that the configuration means what it meant."""
    migrated = manifest | {"configuration": (configuration := deepcopy(manifest["configuration"]))}
    configuration.setdefault(
        "zeros", "acs" if any(x.get("tables") for x in configuration["samples"].values()) else "bound"
    )
    for sample in configuration["samples"].values():
        for design in (sample["design"], *sample["compare"].values()):
            if design["method"] == "ratio_random_groups" and not design["replicate_prefix"]:
                design.setdefault("fixed_sizes", True)
    if manifest["format_version"] == 1:
        migrated["cautions"] = stored(manifest["warnings"])
        configuration["generalize"].setdefault("factors_from", "totals")
        for sample in configuration["samples"].values():
            sample["join"] = [sample["join"]] if isinstance(sample["join"], dict) else sample["join"] or []
            for join in sample["join"]:
                if isinstance(join["key"], list):
                    join["key"] = {name: name for name in join["key"]}
            for design in (sample["design"], *sample["compare"].values()):
                if design["fpc"] == "weights":
                    design["fpc"] = "area_weights"
    if digest(manifest["configuration"]) == manifest["configuration_sha256"]:  # or else an audit must see the edit
        migrated["configuration_sha256"] = digest(configuration)
    return migrated


def is_published(name: str) -> bool:
    """Whether a relative path is one at which Deftly may publish a file."""
    parts = PurePosixPath(name).parts
    return name == REVIEW or (len(parts) > 1 and parts[0] in PUBLISHED_FOLDERS and ".." not in parts)


def is_public(name: str) -> bool:
    """Whether a published file, by its relative path, is for the public."""
    return name.startswith(f"{PUBLIC_FOLDER}/")


def damaged_outputs(manifest: Manifest, results: Path) -> Iterator[str]:
    """What is wrong with a publication, by the hashes in its manifest."""
    for name, expected in manifest["outputs"].items():
        if not (results / name).is_file():
            yield f"{name} is missing"
        elif sha256(results / name) != expected:
            yield f"{name} does not have the hash in the manifest"
    if digest(manifest["configuration"]) != manifest["configuration_sha256"]:
        yield f"the configuration in {MANIFEST} has been edited"
