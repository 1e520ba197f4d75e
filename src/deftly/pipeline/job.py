"""One job: a share of a rule's tasks, each done unless its piece is already there."""

import argparse
import copy
import gc
import json
import logging
import os
import re
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.storage.files import digest, sha256, stamp
from deftly.errors import DeftlyError, explain_os_error
from deftly.numerics.allocator import tune_memory
from deftly.pipeline.fingerprints import identity
from deftly.pipeline.folder import ResultsFolder, end_with_runner
from deftly.pipeline.listings import Listing, key_of, name_of, pieces_in, read_listing
from deftly.pipeline.plan import Name, Plan, read_plan
from deftly.pipeline.settings import Reads, dumped, restricted
from deftly.pipeline.stages import STAGES
from deftly.pipeline.store import Facts, Piece, build_piece, open_piece

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """The smallest unit of work, whose `build` fills a folder. Only `Job.task` makes one."""

    name: Name
    depends: Any
    build: Callable[[Path], Facts]
    cost: float


class Job:
    """What a stage's tasks may ask of the run. `inputs` and `output` are listings, as its rule names them.

    `config` and `requests` hold only what the stage declares, and every task's hash covers all that they hold.
    """

    def __init__(self, plan: Plan, rule: str, inputs: Sequence[Path], output: Path, force: bool = False) -> None:
        self._plan, self.rule, self.output, self._force = plan, rule, output, force
        self.config, self.requests = STAGES[rule].view(plan.config)
        self._inputs: dict[Path, Listing] = {}
        self._pieces: dict[str, dict[Name, Piece]] = {}
        for path in inputs:
            if (listing := read_listing(path)) is None or listing.key != key_of(plan, listing.rule):
                raise DeftlyError(f"{path} was changed during the run. Run the command again.")
            self._inputs[path] = listing

    @property
    def plan(self) -> Plan:
        """The whole plan, which only a stage that prints may know."""
        if not STAGES[self.rule].prints:
            raise LookupError(f"The stage {self.rule} does not declare that it reads the plan")
        return self._plan

    def narrowed(self, sample: str, reads: Reads | bool = True) -> "Job":
        """The job with only one sample in view, or only some of its settings, so that others redo none of its tasks."""
        job = copy.copy(self)
        vars(job).pop("_settings", None)
        job.config = restricted(self.config, dict.fromkeys(vars(self.config), True) | {"samples": {sample: reads}})
        job.requests = {name: request for name, request in self.requests.items() if name == sample}
        return job

    def by_sample(self) -> Iterator[tuple[str, Sample, "Job"]]:
        """Each sample's name and settings, and the job narrowed to it."""
        return ((name, sample, self.narrowed(name)) for name, sample in self.config.samples.items())

    def task(self, name: Name, inputs: Any, build: Callable[[Path], Facts], cost: float = 1) -> Task:
        """A task whose result depends on the stage's code, on the settings in view, and on some hashes of `inputs`."""
        return Task(name, [self._settings, inputs], build, cost)

    @cached_property
    def _settings(self) -> str:
        if STAGES[self.rule].prints:
            return self._plan.fingerprint
        return digest(dumped([self.config, self.requests], partial(identity, inputs=self._plan.inputs)))

    @property
    def upstream(self) -> tuple[str, ...]:
        """The rules whose work this job was given, and those that had nothing to do."""
        given = {listing.rule for listing in self._inputs.values()}
        return tuple(rule for rule in self._plan.keys if rule in given or rule in self._plan.idle)

    def pieces(self, rule: str, sample: str | None = None) -> dict[Name, Piece]:
        """The pieces of an earlier rule, in the order of its tasks; or one sample's, by the rest of their names."""
        if sample is not None:
            return {name[1:]: piece for name, piece in self.pieces(rule).items() if name[0] == sample}
        if rule not in self.upstream:
            raise LookupError(f"The rule {self.rule} has no input from {rule}")
        if rule not in self._pieces:
            if (
                pieces := pieces_in({path: listing for path, listing in self._inputs.items() if listing.rule == rule})
            ) is None:
                raise DeftlyError(f"The work of {rule} was changed during the run. Run the command again.")
            self._pieces[rule] = pieces
        return self._pieces[rule]

    def sha256(self, path: Path) -> str:
        """The hash of an input file."""
        return self._plan.inputs[str(path)]["sha256"]

    def tell(self, **event: Any) -> None:
        """Add a line to the file from which the run shows progress."""
        _tell(self._plan.folder, rule=self.rule, **event)

    def do(self) -> None:
        """Do this job's share of the tasks, remove the rule's pieces that no task wants, and write the listing."""
        tasks: list[Task] = list(
            getattr(import_module(f"deftly.pipeline.tasks.{STAGES[self.rule].module}"), self.rule)(self)
        )
        number, _, jobs = self.output.stem.partition("-of-") if "-of-" in self.output.stem else ("1", "", "1")
        folders, entries = [self._folder_of(task) for task in tasks], []
        self.tell(tasks=len(tasks))
        waiting = {at: tasks[at] for at in share([task.cost for task in tasks], int(jobs))[int(number) - 1]}
        tasks.clear()  # so that a sample's design is let go with its last task
        for position in sorted(waiting, key=lambda at: waiting[at].name[:1]):
            task, folder, start = waiting.pop(position), folders[position], time.monotonic()
            found = None if self._force else open_piece(folder)
            piece = found or build_piece(folder, partial(self._build, task))
            outcome = "unchanged" if found else f"done in {time.monotonic() - start:.2f} s"
            _log.info("%s %s: %s, in %s", self.rule, " ".join(task.name), outcome, folder)
            self.tell(done=list(task.name), reused=bool(found))
            entries.append({"name": task.name, "position": position, "piece": folder.name, "content": piece.content})
        for old in {path.parent for path in self.output.parent.glob("[!.]*/piece.json")} - set(folders):
            shutil.rmtree(old, ignore_errors=True)
        inputs = {name_of(path): listing.content for path, listing in self._inputs.items()}
        Listing(self.rule, key_of(self._plan, self.rule), inputs, entries).write(self.output)

    def _folder_of(self, task: Task) -> Path:
        label = re.sub(r"[^A-Za-z0-9.]+", "_", ".".join(task.name))[:60].strip("._") or "all"
        return self.output.parent / f"{label}-{digest([self._plan.tools[self.rule], task.name, task.depends])[:24]}"

    def _build(self, task: Task, folder: Path) -> Facts:
        facts = task.build(folder)
        for name, entry in self._plan.inputs.items():
            now = stamp(Path(name))
            if now != entry["stamp"] and (now is None or sha256(Path(name)) != entry["sha256"]):
                raise DeftlyError(f"{name} changed during the run. Run the command again when it is complete.")
        return facts


def share(costs: Sequence[float], jobs: int) -> list[list[int]]:
    """The positions of each job's tasks: the costliest first, each to the job that has least so far."""
    shares: list[list[int]] = [[] for _ in range(jobs)]
    loads = [0.0] * jobs
    for position in sorted(range(len(costs)), key=lambda position: -costs[position]):
        lightest = loads.index(min(loads))
        shares[lightest].append(position)
        loads[lightest] += costs[position]
    return shares


def run_job() -> None:
    """The whole of a rule's script: read the arguments, do the tasks, and report any failure."""
    parser = argparse.ArgumentParser(description="Do one job of a stage.")
    parser.add_argument("--stage", choices=STAGES, required=True)
    parser.add_argument("--input", type=Path, nargs="*", default=[], help="the listings of earlier jobs")
    parser.add_argument("--output", type=Path, required=True, help="the listing to write")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--runner", default="", help="the host and process of the run that this job belongs to")
    parser.add_argument("--force", action="store_true", help="do every task afresh")
    arguments = parser.parse_args()
    output, rule = arguments.output.absolute(), arguments.stage
    _log.addHandler(logging.StreamHandler())
    _log.setLevel(logging.INFO)
    pa.set_cpu_count(arguments.threads)
    tune_memory(keeps_all=True)
    with as_job(folder := ResultsFolder(output.parents[2]), rule, arguments.runner):
        plan = read_plan(folder.plan)
        os.umask(plan.private_umask)
        inputs = [plan.folder.work / name_of(path) for path in arguments.input]
        Job(plan, rule, inputs, plan.folder.work / name_of(output), arguments.force).do()
        gc.freeze()  # nothing is worth searching for cycles on the way out


@contextmanager
def as_job(folder: ResultsFolder, rule: str, runner: str) -> Iterator[None]:
    """End with the run, and turn a failure into its message and exit status."""
    end_with_runner(runner)
    try:
        if runner and folder.runner.read_text() != runner:
            sys.exit("This job belongs to an earlier run, and another has begun.")
        yield
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        fault = error if isinstance(error, DeftlyError) else _unexpected(error)
        _tell(folder, rule=rule, fault=str(fault), kind=type(fault).__name__)
        print(fault, flush=True)  # standard output reaches Snakemake's terminal, and standard error the log
        sys.stderr.write(f"{fault}\n")
        sys.exit(fault.exit_status)


def _tell(folder: ResultsFolder, **event: Any) -> None:
    with suppress(OSError), folder.events.open("a") as file:
        file.write(json.dumps(event) + "\n")


def _unexpected(error: Exception) -> DeftlyError:
    if isinstance(error, OSError):
        return explain_os_error(error)
    if isinstance(error, MemoryError):
        return DeftlyError("The machine ran out of memory. Run with fewer `--cores`, or on a larger machine.")
    return DeftlyError(
        "".join(["This is a fault in Deftly, and not in your files.\n", *traceback.format_exception(error)])
    )
