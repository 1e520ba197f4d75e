"""A run's jobs done one after another in this process, which saves a small run the cost of starting them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from deftly.pipeline.job import Job
from deftly.pipeline.plan import Plan
from deftly.pipeline.stages import STAGES


def pending_jobs(plan: Plan, sound: Iterable[Path]) -> Iterator[tuple[str, Path]]:
    """The stage and output of each job that must run, given the listings that hold."""
    done = set(sound)
    for name, stage in STAGES.items():
        if not done.issuperset(plan.listings(*stage.after)):
            done -= set(plan.listings(name))
        yield from ((name, output) for output in plan.listings(name) if output not in done)


def do_jobs(plan: Plan, sound: Iterable[Path]) -> None:
    """Do every job that must run."""
    for name, output in pending_jobs(plan, sound):
        Job(plan, name, plan.listings(*STAGES[name].after), output).do()
