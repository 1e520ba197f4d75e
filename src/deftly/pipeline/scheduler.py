"""Starting Snakemake for a run that is already planned, and saying why it failed."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from threading import Thread

from deftly import errors
from deftly.bundle import ROOT
from deftly.data.storage.manifest import MANIFEST, is_published
from deftly.errors import DeftlyError, InputError, explain_os_error
from deftly.pipeline.environment import caches
from deftly.pipeline.plan import Plan
from deftly.pipeline.progress import ProgressDisplay

PROFILES = ROOT / "workflow" / "profiles"
_FULL_DISK_BYTES = 1 << 20
_TAKE_A_PATH = ("--report", "--report-html-path", "--report-stylesheet", "--report-metadata", "--archive")


def run_snakemake(plan: Plan, profile: str | None, arguments: Sequence[str], watcher: ProgressDisplay) -> None:
    """Run Snakemake to its end, in the working folder. Its own output is shown only to one who passed it arguments."""
    for name in ("log", "incomplete", "locks"):
        shutil.rmtree(plan.folder.work / ".snakemake" / name, ignore_errors=True)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile"), *_profile(profile)]
    command += ["--cores", str(plan.cores), "--workflow-profile", str(PROFILES / "default")]
    command += [*_from_work(plan, arguments), "--config", "results=..", "prepared=True"]
    pipe, tail = None if arguments else subprocess.PIPE, deque[str](maxlen=30)
    with subprocess.Popen(
        command,
        cwd=plan.folder.work,
        env=os.environ | caches(plan.folder),
        umask=plan.private_umask,
        stdout=pipe,
        stderr=pipe and subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        reader = Thread(target=tail.extend, args=[process.stdout or ()], daemon=True)
        reader.start()
        try:
            while not _ends(process, 0.1):
                watcher.catch_up()
        except BaseException:
            process.send_signal(signal.SIGINT)
            if not _ends(process, 10 if profile else 1):
                process.kill()
            raise
        reader.join(1)
    watcher.catch_up()
    if process.returncode:
        raise _failure(plan, watcher, "".join(tail), process.returncode)


def _from_work(plan: Plan, arguments: Sequence[str]) -> Iterator[str]:
    """The user's arguments, with their paths spelled so that they mean the same in the working folder."""
    words = [word for argument in arguments for word in _parted(argument)]
    for before, word, after in zip(["", *words], words, [*words[1:], "-"], strict=False):
        path = Path(word).absolute()
        name = os.path.relpath(path.parent.resolve() / path.name, plan.folder.root)
        if before in _TAKE_A_PATH and not word.startswith("-"):
            yield str(path)
        elif is_published(name) or name == MANIFEST:
            yield f"../{name}"
        else:
            yield word
        if word == "--report" and after.startswith("-"):
            yield str(Path("report.html").absolute())
    if "--report" in words:
        yield "--report-after-run"


def _parted(argument: str) -> list[str]:
    return argument.split("=", 1) if argument.partition("=")[0] in _TAKE_A_PATH else [argument]


def _ends(process: subprocess.Popen, seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def _profile(name: str | None) -> list[str]:
    if name is None:
        return []
    for place in (Path(name), PROFILES / name):
        if (place / "config.yaml").is_file():
            return ["--profile", str(place.absolute())]
    if "/" in name:
        raise InputError(f"The profile {name} has no config.yaml. Give local, slurm, or a Snakemake profile's folder.")
    return ["--profile", name]


def _failure(plan: Plan, watcher: ProgressDisplay, output: str, status: int) -> DeftlyError:
    if watcher.faults:
        kind = getattr(errors, watcher.faults[0]["kind"])
        return kind("\n".join(dict.fromkeys(fault["fault"] for fault in watcher.faults)))
    if shutil.disk_usage(plan.folder.work).free < _FULL_DISK_BYTES:
        return explain_os_error(OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), plan.results))
    logs = plan.folder.work / "logs"
    if status == -signal.SIGKILL or re.search(r"SIGKILL|\bKilled\b|exit status 137|OUT_OF_MEMORY", output):
        cause = "A process was killed, which is often for want of memory: try fewer `--cores`."
    else:
        cause = f"Snakemake's message is above, and each job's log is in {logs}."
    return DeftlyError(f"{output}The run failed, and earlier results are whole. {cause}")
