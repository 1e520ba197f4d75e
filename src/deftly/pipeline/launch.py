"""A whole run: lock the folder, plan, have Snakemake do the jobs, and say how it went."""

import os
import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from deftly.cautions import Caution, restored
from deftly.config.root import Config
from deftly.data.storage.manifest import REVIEW, read_manifest
from deftly.errors import DeftlyError
from deftly.pipeline.listings import all_listings, sound_listings
from deftly.pipeline.plan import Plan, is_small
from deftly.pipeline.predecessor import refuse_example
from deftly.pipeline.prepare import begin, checked_plan, open_run
from deftly.pipeline.privacy import withholding
from deftly.pipeline.progress import ProgressDisplay
from deftly.pipeline.publication import is_current, restamp_publication
from deftly.pipeline.run_request import RunRequest, has_example
from deftly.pipeline.scheduler import run_snakemake
from deftly.pipeline.stages import PUBLISH


@dataclass(frozen=True)
class Run:
    """How a run ended. `status` is `published`, `up_to_date` or, if Snakemake was told to stop short, `partial`."""

    status: str
    results: Path
    fingerprint: str
    report: Path | None = None
    release: Path | None = None
    warnings: list[str] = field(default_factory=list)
    built: dict[str, int] = field(default_factory=dict)
    """For each rule, how many tasks were done afresh."""
    reused: dict[str, int] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    review: Path | None = None
    """The page of what to look at before release."""


@dataclass(frozen=True)
class Options:
    """How to run. None of these changes a result."""

    cores: int | None = None
    profile: str | None = None
    snakemake: Sequence[str] = ()
    progress: bool = False
    accept_changes: bool = False
    replace: bool = False
    """Whether another survey's results may be replaced."""
    inline: bool = False
    """Whether small inputs are worked through in this process, without Snakemake."""


def run(source: Config | Path | None, results: Path, options: Options) -> Run:
    """Bring a results folder up to date with a configuration, or with the example if there is none."""
    lock, plan = open_run(request := _request(source, results, options))
    with lock:
        was_current = is_current(plan)
        if was_current and not options.snakemake:
            return _outcome("up_to_date", plan)
        plan = replace(plan, shards=begin(request, plan).shards)
        with ProgressDisplay(plan.folder.events, options.progress and not options.snakemake) as watcher:
            try:
                _do_jobs(plan, options, watcher)
            except (DeftlyError, OSError, KeyboardInterrupt):
                if was_current or not is_current(plan):  # or else it came after the publication, and did no harm
                    raise
        if not is_current(plan):
            if not (options.snakemake or options.profile):
                raise DeftlyError(f"The results in {plan.results} were changed during the run. Run the command again.")
            return Run("partial", plan.folder.root, plan.fingerprint)
        restamp_publication(plan.folder)
        if was_current and not watcher.built:
            return _outcome("up_to_date", plan)
        return _outcome("published", plan, built=dict(watcher.built), reused=dict(watcher.reused))


def would_run(source: Path | None, results: Path, options: Options) -> dict[str, int]:
    """The number of jobs of each rule that `run` would start. Nothing is written to the results folder."""
    from deftly.pipeline.inline import pending_jobs

    request = _request(source, results, options)
    if request.is_example and not request.replace:
        refuse_example(request.folder)
    with tempfile.TemporaryDirectory() as scratch:
        unmade = request.is_example and not has_example(request.folder)
        plan = checked_plan(request, *(replace(request, results=scratch) if unmade else request).load())
        if is_current(plan):
            return {}
        return dict(Counter(rule for rule, _ in pending_jobs(plan, sound_listings(plan, without=[PUBLISH]))))


def _request(source: Config | Path | None, results: Path, options: Options) -> RunRequest:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return RunRequest(
        str(results.resolve()),
        config_file=str(source.absolute()) if isinstance(source, Path) else None,
        settings=source.model_dump(mode="json") if isinstance(source, Config) else None,
        cores=options.cores or available or 1,
        accept_changes=options.accept_changes,
        replace=options.replace,
    )


def _do_jobs(plan: Plan, options: Options, watcher: ProgressDisplay) -> None:
    if options.inline and is_small(plan.config):
        from deftly.pipeline.inline import do_jobs

        with withholding(plan.private_umask):
            do_jobs(plan, all_listings(plan.folder))
    else:
        run_snakemake(plan, options.profile, options.snakemake, watcher)


def _outcome(status: str, plan: Plan, **counts: dict[str, int]) -> Run:
    root, manifest = plan.folder.root, read_manifest(plan.folder.root)
    return Run(
        status,
        root,
        plan.fingerprint,
        report=plan.folder.index,
        release=(plan.folder.releases / "latest").resolve() if plan.configuration["release"]["dated"] else None,
        warnings=manifest["warnings"],
        cautions=restored(manifest["cautions"]),
        review=root / REVIEW if REVIEW in manifest["outputs"] else None,
        **counts,
    )
