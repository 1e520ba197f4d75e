"""Whether the results in a folder are an earlier edition of the survey that is about to be run."""

from contextlib import suppress
from pathlib import PurePath
from typing import Any

from deftly.config.root import Config
from deftly.data.storage.manifest import Manifest, read_manifest
from deftly.errors import InputError
from deftly.pipeline.folder import WORK, ResultsFolder
from deftly.pipeline.plan import Plan


def refuse_example(folder: ResultsFolder) -> None:
    """The simulated example replaces nothing but itself."""
    if (earlier := _publication(folder)) and not _is_example(earlier):
        raise InputError(
            f'{folder.root} holds the results of "{earlier["configuration"]["title"]}", and a run with no '
            "configuration would replace them with the simulated example. Give the survey's configuration, or "
            "another `--results`. To replace them all the same, add `--replace`."
        )


def refuse_unrelated(plan: Plan) -> None:
    """A survey replaces the example and its own earlier results, but not another survey's."""
    if (earlier := _publication(plan.folder)) and not _is_example(earlier) and not _is_related(plan, earlier):
        source = earlier["run"].get("config_file")
        raise InputError(
            f'{plan.folder.root} holds the results of "{earlier["configuration"]["title"]}"'
            f'{f", made from {source}" if source else ""}. This run is of "{plan.configuration["title"]}", which has '
            "other files and looks like another survey. Give another `--results`. To replace them all the same, add "
            "`--replace`."
        )


def _publication(folder: ResultsFolder) -> Manifest | None:
    for place in (folder.root, folder.releases / "latest"):
        with suppress(InputError):
            return read_manifest(place)
    return None


def _is_example(manifest: Manifest) -> bool:
    return PurePath(manifest["run"].get("config_file") or "").parts[-3:-1] == (WORK, "example")


def _is_related(plan: Plan, earlier: Manifest) -> bool:
    """They share a file of records; or a sample, and with it the title or the configuration file."""
    old, new = earlier["configuration"], plan.configuration
    old_hashes = {entry["path"]: entry["sha256"] for entry in earlier["inputs"]}
    if {old_hashes.get(path) for path in _records(old)} & {plan.inputs[path]["sha256"] for path in _records(new)}:
        return True
    if old["simulated"] != new["simulated"]:
        return False
    if _records(old) & _records(new):
        return True
    samples = [(old["samples"][name], new["samples"][name]) for name in old["samples"].keys() & new["samples"].keys()]
    if old["title"] == new["title"] != Config.model_fields["title"].default:
        return bool(samples)
    same_file = plan.config_file is not None and plan.config_file == earlier["run"].get("config_file")
    return (same_file or old["title"] == new["title"]) and any(_topics(one) == _topics(other) for one, other in samples)


def _records(configuration: dict[str, Any]) -> set[str]:
    return {path for sample in configuration["samples"].values() for path in sample["files"]}


def _topics(sample: dict[str, Any]) -> list[Any]:
    return [sample["weight"].upper(), set(sample["characteristics"]), set(sample["estimates"])]
