"""What comes before Snakemake builds its graph, whether `deftly run` or `snakemake` was typed."""

import shutil
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import IO, Any

from deftly.config.root import Config
from deftly.data.storage.files import digest, read_json, write_json
from deftly.errors import DeftlyError
from deftly.pipeline.fingerprints import files_named, hash_code
from deftly.pipeline.folder import ResultsFolder, this_runner
from deftly.pipeline.listings import sound_listings, withdraw
from deftly.pipeline.plan import Plan, make_plan, survey_files
from deftly.pipeline.predecessor import refuse_example, refuse_unrelated
from deftly.pipeline.privacy import close, tree
from deftly.pipeline.publication import is_current, is_intact, owned_files
from deftly.pipeline.releases import check_pointer
from deftly.pipeline.run_request import RunRequest
from deftly.pipeline.stages import PUBLISH, STAGES
from deftly.pipeline.weak_figures import check_key_figures

_FORMER_FOLDERS = ("pieces", "jobs")
"""Where release 1.0.0 kept its work."""


@dataclass(frozen=True)
class JobGraph:
    """All that the rules need to know in order to draw the graph."""

    shards: dict[str, int]
    survey_files: list[str]
    report_files: list[str]
    """The office's own passages, templates and fonts."""
    cores: int


def open_run(request: RunRequest) -> tuple[IO[str], Plan]:
    """Lock the results folder, and plan. A bad configuration, or another survey's results, stop it before it writes."""
    loaded: tuple[Config, Path | None] | None = None if request.is_example else request.load()
    if request.is_example and not request.replace:
        refuse_example(request.folder)
    lock = request.folder.lock()
    try:
        return lock, checked_plan(request, *(loaded or request.load()))
    except BaseException:
        lock.close()
        raise


def checked_plan(request: RunRequest, config: Config, config_file: Path | None) -> Plan:
    """The plan, unless its results could not be published or would replace what they should not."""
    check_key_figures(config)
    plan = make_plan(request, config, config_file)
    owned_files(plan.folder)
    if not (request.replace or request.is_example):
        refuse_unrelated(plan)
    if config.release.dated:
        check_pointer(plan.folder)
    return plan


def begin(request: RunRequest, plan: Plan) -> JobGraph:
    """With the folder locked: withdraw the listings that no longer hold, and write what the jobs will read.

    If everything holds, the plan stays as it is, with its division of the work, and Snakemake finds nothing to do.
    """
    folder, current, earlier = plan.folder, is_current(plan), read_json(plan.folder.plan)
    if current and isinstance(earlier, dict) and earlier.get("keys") == plan.keys:
        plan = replace(plan, shards=earlier["shards"])
    else:
        current = False
    sound = sound_listings(plan, without=[] if current else [PUBLISH])
    withdraw(folder, keep=sound, idle=plan.idle)
    report_files = files_named(plan.config.report.model_dump())
    outline = JobGraph(plan.shards, list(map(str, survey_files(plan.config))), list(map(str, report_files)), plan.cores)
    _announce(request, outline)
    if not (current and any(path.parent.name == "publication" for path in sound)):
        plan.write()
    close_work(plan)
    return outline


def defer(request: RunRequest, settings: Any, survey: list[str], report: list[str]) -> JobGraph:
    """With the folder locked: leave the planning to the rule `plan_run`, since some input is still to be made.

    The inputs may be temporary files that an earlier run has used, so the same request is left with its date.
    """
    folder, earlier = request.folder, read_json(request.folder.request)
    asked = digest([request.results, repr(settings), hash_code()])
    withdraw(folder)
    if isinstance(earlier, dict) and earlier.get("asked") == asked and is_intact(folder):
        folder.runner.write_text(this_runner())
        return JobGraph(**earlier["outline"])
    shards = {
        name: request.cores if stage.may_have_tasks(settings) else 0 for name, stage in STAGES.items() if stage.jobs
    }
    outline = JobGraph(shards, survey, report, request.cores)
    _announce(request, outline, asked)
    return outline


def plan_run(folder: ResultsFolder) -> None:
    """Check the configuration and hash its files, once the rules upstream have made them."""
    request, outline = read_request(folder)
    checked = checked_plan(request, *request.load())
    plan = replace(checked, shards=outline.shards)
    if set(plan.idle) - set(checked.idle):
        raise DeftlyError("The configuration changed during the run. Run the command again.")
    plan.write()
    close_work(plan)


def read_request(folder: ResultsFolder) -> tuple[RunRequest, JobGraph]:
    """What the run that holds the folder was asked, and how it divided the work."""
    stored = read_json(folder.request)
    return RunRequest(**stored["request"]), JobGraph(**stored["outline"])


def close_work(plan: Plan) -> None:
    """Close the working folder to those who cannot read the inputs, with what it holds if it was open until now."""
    work = plan.folder.work
    if work.stat().st_mode & plan.private_umask:
        for path in tree(work):
            if path.is_dir() or path.lstat().st_nlink == 1:  # the others are published, and some are public
                close(path, plan.private_umask)
    for path in work.iterdir():
        close(path, plan.private_umask)


def _announce(request: RunRequest, outline: JobGraph, asked: str | None = None) -> None:
    folder = request.folder
    folder.runner.write_text(this_runner())
    for scratch in (*folder.work.glob("*/.*.part"), *(folder.work / name for name in _FORMER_FOLDERS)):
        shutil.rmtree(scratch, ignore_errors=True)
    content = {"request": request.as_json(), "outline": asdict(outline), "asked": asked, "made": time.time_ns()}
    write_json(folder.request, content)
    folder.events.write_text("")
