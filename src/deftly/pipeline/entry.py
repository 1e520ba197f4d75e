"""The Snakefile's way in: what Snakemake was asked for, whether it runs the Snakefile or a workflow that imports it."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from deftly.config.document import read_document
from deftly.config.imported import as_written, paths_in
from deftly.errors import DeftlyError, InputError, explain_os_error
from deftly.pipeline.folder import WORK, ResultsFolder, end_with_runner
from deftly.pipeline.prepare import JobGraph, begin, defer, open_run, read_request
from deftly.pipeline.run_request import RunRequest

PREPARED = "prepared"
"""The `--config` key by which `deftly run` says that it holds the lock and has made the plan."""
_OPTIONS = ("results", "config_file", "accept_changes", "replace", "wait_for", PREPARED)
_MOST_READING_THREADS = 8

_entered: dict[Path, tuple[IO[str], "Entry"]] = {}
"""Each results folder's lock. Snakemake reads a module again for every `use rule`."""


@dataclass(frozen=True)
class Entry:
    """What the rules are written in terms of. Paths are spelled as other rules would spell them."""

    results: str
    folder: ResultsFolder
    files: list[str]
    """The survey's records, codebooks, counts and controls."""
    report_files: list[str]
    request: str
    shards: dict[str, int]
    reading_threads: int
    runner: str
    is_default: bool
    """Whether the results are the default target: a workflow that imports them may have a rule before."""


def enter(workflow: Any, config: Mapping[str, Any]) -> Entry:
    """Lock and plan, unless another process of the run has done so. A fault ends the process with its message."""
    results = os.path.normpath(config.get("results", "results"))
    folder = ResultsFolder(Path(workflow.modifier.modify_path(results, "output")).resolve())
    if folder.root in _entered:
        return _entered[folder.root][1]
    is_main, ancient = len(workflow.included_stack) == 1, workflow.globals["ancient"]
    try:
        lock, deferred, named = None, False, None
        if config.get(PREPARED) or not workflow.is_main_process:
            outline = read_request(folder)[1]
            if config.get(PREPARED):
                end_with_runner(folder.runner.read_text())
        elif is_main:
            lock, plan = open_run(request := _own_request(workflow, config, folder))
            outline = begin(request, plan)
        else:
            lock, outline, named, deferred = _begin_imported(workflow, config, folder)
    except (DeftlyError, OSError) as error:
        fault = explain_os_error(error) if isinstance(error, OSError) else error
        print(fault, file=sys.stderr)
        sys.exit(fault.exit_status)
    # Where no rule can make the inputs, their dates say nothing that their hashes have not said.
    files, report_files = (
        [ancient(path) if is_main else path for path in paths if "{" not in path]
        for paths in named or (outline.survey_files, outline.report_files)
    )
    request_file = f"{results}/{WORK}/{folder.request.name}"
    entry = Entry(
        results=results,
        folder=folder,
        files=files,
        report_files=report_files,
        request=request_file if deferred else ancient(request_file),
        shards=outline.shards,
        reading_threads=min(max(outline.cores // outline.shards["ingest_files"], 1), _MOST_READING_THREADS),
        runner=folder.runner.read_text(),
        is_default=workflow.default_target is None,
    )
    if lock:
        _entered[folder.root] = lock, entry
    return entry


def _own_request(workflow: Any, config: Mapping[str, Any], folder: ResultsFolder) -> RunRequest:
    """Snakemake's own reading of the configuration is not used: it merges files, and turns `010` into 8."""
    files, overrides = workflow.config_settings.configfiles, workflow.config_settings.config
    if len(files) > 1 or overrides.keys() - {"results", "accept_changes", "replace"}:
        raise InputError(
            "Give one `--configfile`. The only `--config` keys are `results`, `accept_changes` and `replace`."
        )
    return _request(workflow, config, folder, config_file=str(Path(files[0]).absolute()) if files else None)


def _request(workflow: Any, config: Mapping[str, Any], folder: ResultsFolder, **source: Any) -> RunRequest:
    accept, replace = (str(config.get(key)).lower() in ("true", "yes", "1") for key in ("accept_changes", "replace"))
    cores = workflow.resource_settings.cores or 1
    return RunRequest(str(folder.root), cores=cores, accept_changes=accept, replace=replace, **source)


def _begin_imported(
    workflow: Any, config: Mapping[str, Any], folder: ResultsFolder
) -> tuple[IO[str], JobGraph, tuple[list[str], list[str]], bool]:
    """The lock, the outline, the input files as the office's rules name them, and whether any is still to be made."""
    base = Path(workflow.modifier.modify_path("file", "input")).parent.resolve()  # it differs under a `prefix`
    settings = {key: value for key, value in config.items() if key not in _OPTIONS}
    given = workflow.config_settings.configfiles
    if settings and config.get("config_file"):
        raise InputError(f"The module's `config` has `config_file` and also {', '.join(settings)}. Give one or other.")
    if settings:
        settings, start = as_written(settings, [Path(path) for path in (*workflow.configfiles, *given)], base)
        request = _request(workflow, config, folder, settings=settings, start=str(start))
    elif path := config.get("config_file") or (given[0] if len(given) == 1 else None):
        request = _request(workflow, config, folder, config_file=str(base / path))
        settings, start = {} if request.is_example else read_document(base / path).content, (base / path).parent
    else:
        raise InputError(
            "The Deftly module was given no survey. Pass its settings as the module's `config`, or name their file: "
            '`config: {"config_file": "survey.yaml"}`.'
        )
    waits = config.get("wait_for", [])
    survey, report = paths_in(settings, start, base)
    survey += [waits] if isinstance(waits, str) else list(map(str, waits))
    if all((base / path).exists() for path in (*survey, *report)):
        lock, plan = open_run(request)
        return lock, begin(request, plan), (survey, report), False
    lock = folder.lock()
    absolute = ([str(base / path) for path in paths] for paths in (survey, report))
    return lock, defer(request, settings, *absolute), (survey, report), True
