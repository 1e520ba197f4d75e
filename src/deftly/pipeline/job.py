"""One job: a share of a rule's tasks, each done unless its piece is already there."""

import argparse
import gc
import json
import logging
import os
import re
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from deftly.data.storage.files import digest, sha256, stamp
from deftly.errors import DeftlyError, explain_os_error
from deftly.numerics.allocator import tune_memory
from deftly.pipeline.folder import ResultsFolder, end_with_runner
from deftly.pipeline.listings import Listing, key_of, name_of, pieces_in, read_listing
from deftly.pipeline.plan import Name, Plan, read_plan
from deftly.pipeline.store import Facts, Piece, build_piece, open_piece

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """`build` fills a folder. `depends` is all that its result depends on besides the rule's code."""

    name: Name
    depends: Any
    build: Callable[[Path], Facts]
    cost: float = 1


class Job:
    """What a rule's tasks may ask of the run. `inputs` and `output` are listings, as the rule names them."""

    def __init__(self, plan: Plan, rule: str, inputs: Sequence[Path], output: Path, force: bool = False) -> None:
        self.plan, self.rule, self.output, self._force = plan, rule, output, force
        self.config, self.settings = plan.config, plan.settings[rule]
        self._inputs: dict[Path, Listing] = {}
        self._pieces: dict[str, dict[Name, Piece]] = {}
        for path in inputs:
            if (listing := read_listing(path)) is None or listing.key != key_of(plan, listing.rule):
                raise DeftlyError(f"{path} was changed during the run. Run the command again.")
            self._inputs[path] = listing

    @property
    def upstream(self) -> tuple[str, ...]:
        """The rules whose work this job was given, and those that had nothing to do."""
        given = {listing.rule for listing in self._inputs.values()}
        return tuple(rule for rule in self.plan.keys if rule in given or rule in self.plan.idle)

    def pieces(self, rule: str) -> dict[Name, Piece]:
        """The pieces of an earlier rule, in the order of its tasks."""
        if rule not in self.upstream:
            raise LookupError(f"The rule {self.rule} has no input from {rule}")
        if rule not in self._pieces:
            if (pieces := pieces_in({path: own for path, own in self._inputs.items() if own.rule == rule})) is None:
                raise DeftlyError(f"The work of {rule} was changed during the run. Run the command again.")
            self._pieces[rule] = pieces
        return self._pieces[rule]

    def tell(self, **event: Any) -> None:
        """Add a line to the file from which the run shows progress."""
        _tell(self.plan.folder, rule=self.rule, **event)

    def do(self, tasks: Sequence[Task]) -> None:
        """Do this job's share of the tasks, remove the rule's pieces that no task wants, and write the listing."""
        number, _, jobs = self.output.stem.partition("-of-") if "-of-" in self.output.stem else ("1", "", "1")
        folders, entries = [self._folder_of(task) for task in tasks], []
        self.tell(tasks=len(tasks))
        for position in share([task.cost for task in tasks], int(jobs))[int(number) - 1]:
            task, folder, start = tasks[position], folders[position], time.monotonic()
            found = None if self._force else open_piece(folder)
            piece = found or build_piece(folder, partial(self._build, task))
            outcome = "unchanged" if found else f"done in {time.monotonic() - start:.2f} s"
            _log.info("%s %s: %s, in %s", self.rule, " ".join(task.name), outcome, folder)
            self.tell(done=list(task.name), reused=bool(found))
            entries.append({"name": task.name, "position": position, "piece": folder.name, "content": piece.content})
        for old in {path.parent for path in self.output.parent.glob("[!.]*/piece.json")} - set(folders):
            shutil.rmtree(old, ignore_errors=True)
        inputs = {name_of(path): listing.content for path, listing in self._inputs.items()}
        Listing(self.rule, key_of(self.plan, self.rule), inputs, entries).write(self.output)

    def _folder_of(self, task: Task) -> Path:
        label = re.sub(r"[^A-Za-z0-9.]+", "_", ".".join(task.name))[:60].strip("._") or "all"
        return self.output.parent / f"{label}-{digest([self.plan.tools[self.rule], task.name, task.depends])[:24]}"

    def _build(self, task: Task, folder: Path) -> Facts:
        facts = task.build(folder)
        for name, entry in self.plan.inputs.items():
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


def run_job(tasks_of: Callable[[Job], Iterable[Task]]) -> None:
    """The whole of a rule's script: read the arguments, do the tasks, and report any failure."""
    parser = argparse.ArgumentParser(description=tasks_of.__doc__)
    parser.add_argument("--input", type=Path, nargs="*", default=[], help="the listings of earlier jobs")
    parser.add_argument("--output", type=Path, required=True, help="the listing to write")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--runner", default="", help="the host and process of the run that this job belongs to")
    parser.add_argument("--force", action="store_true", help="do every task afresh")
    arguments = parser.parse_args()
    output, rule = arguments.output.absolute(), tasks_of.__name__
    _log.addHandler(logging.StreamHandler())
    _log.setLevel(logging.INFO)
    pa.set_cpu_count(arguments.threads)
    tune_memory(keeps_all=True)
    with as_job(folder := ResultsFolder(output.parents[2]), rule, arguments.runner):
        plan = read_plan(folder.plan)
        os.umask(plan.private_umask)
        inputs = [plan.folder.work / name_of(path) for path in arguments.input]
        job = Job(plan, rule, inputs, plan.folder.work / name_of(output), arguments.force)
        job.do(list(tasks_of(job)))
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
