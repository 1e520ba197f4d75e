"""Kill a run at seeded moments, and check that the same command always recovers to identical bytes.

python -m benchmarks.faults [--kills 100] [--per-run 10]

Two editions of the simulated example replace each other in one results folder, with dated releases. Each
replacement is killed several times, from its start to its publication, and the same command is typed again after
every kill. With `--per-run 1`, every kill is followed by a whole recovery, which takes five times as long.
"""

import argparse
import hashlib
import os
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from benchmarks.timing import program
from deftly.data.storage.manifest import PUBLISHED_FOLDERS
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.listings import all_listings


@dataclass(frozen=True, order=True)
class Moment:
    """So long after `jobs` jobs have finished and then, unless it is `between jobs`, the phase has begun."""

    jobs: int
    phase: str
    delay: float
    whole_group: bool
    """Whether every process of the run is killed, or only the one that was typed."""


def published(results):
    """The hash of every published file."""
    files = (path for name in PUBLISHED_FOLDERS for path in (results / name).rglob("*") if path.is_file())
    return {str(path.relative_to(results)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def moments(chance, count, jobs):
    """Moments over a run of so many jobs, in order. One in five is in the few milliseconds of publishing."""
    longest = {"between jobs": 0.8, "computing": 0.1, "publishing": 0.02}
    phases = chance.choices(list(longest), [1, 3, 1], k=count)
    return sorted(
        Moment(
            jobs - 1 if phase == "publishing" else chance.randrange(jobs - 1),
            phase,
            chance.uniform(0, longest[phase]),
            chance.random() < 0.5,
        )
        for phase in phases
    )


def kill_at(moment, command, results):
    """Start a run, and `kill -9` it. Says whether that was in time."""
    folder, quiet = ResultsFolder(results), subprocess.DEVNULL
    with subprocess.Popen(command, stdout=quiet, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:

        def wait_until(condition):
            while process.poll() is None and not condition():
                time.sleep(0.002)

        def is_staging():
            try:
                return (folder.work / "manifest.json").stat().st_mtime > start
            except FileNotFoundError:
                return False

        start = time.time()
        wait_until(lambda: folder.events.stat().st_mtime > start)
        wait_until(lambda: len(all_listings(folder)) >= moment.jobs)
        if moment.phase == "computing":
            told = folder.events.stat().st_size
            wait_until(lambda: folder.events.stat().st_size > told or is_staging())
        elif moment.phase == "publishing":
            wait_until(is_staging)
        time.sleep(moment.delay)
        if process.poll() is not None:
            assert process.returncode == 0, process.stderr.read()
            return False
        (os.killpg if moment.whole_group else os.kill)(process.pid, signal.SIGKILL)
    return True


def survive(config, results, expected, kills, chance):
    """Replace the publication in `results` through so many kills. Returns the phases of those that were in time."""
    command, old = program("deftly", "run", config, "--results", results), published(results)
    latest, landed = results / "releases" / "latest", []
    for moment in moments(chance, kills, len(all_listings(ResultsFolder(results)))):
        if not kill_at(moment, command, results):
            break
        landed.append(moment.phase)
        time.sleep(0.2)  # a job outlives its run by a tenth of a second
        for name, sha in published(results).items():
            assert sha in (old.get(name), expected.get(name)) or Path(name).name[0] == ".", f"{name} is half written"
        assert not latest.is_symlink() or published(latest) in (old, expected), "the latest release is mixed"
    subprocess.run(command, check=True, capture_output=True)
    assert published(results) == expected, f"the run did not recover from its kills while {', '.join(landed)}"
    assert not latest.is_symlink() or published(latest) == expected, "the run made no release"
    return landed


def main():
    from deftly.simulate.example import write_example

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--per-run", type=int, default=10)
    arguments, chance, landed, runs = parser.parse_args(), random.Random(1990), [], 0
    with tempfile.TemporaryDirectory() as scratch:
        results, editions = Path(scratch, "results"), []
        for seed, place in ((1, Path(scratch, "expected")), (2, results)):
            config = write_example(Path(scratch, f"data-{seed}"), seed, scale=0.05)
            config.write_text(f"{config.read_text()}\nrelease: {{dated: true}}\n")
            subprocess.run(program("deftly", "run", config, "--results", place), check=True, capture_output=True)
            editions.append((config, published(place)))
        for config, expected in cycle(editions):
            if not (left := arguments.kills - len(landed)):
                break
            landed += survive(config, results, expected, min(left, arguments.per_run), chance)
            runs += 1
    phases = ", ".join(f"{count} {phase}" for phase, count in sorted(Counter(landed).items()))
    print(f"{len(landed)} kills in {runs} runs ({phases}), and every run recovered to identical bytes.")


if __name__ == "__main__":
    main()
