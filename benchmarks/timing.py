"""Running contenders in processes of their own, and measuring them."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CORES = os.cpu_count()


@dataclass
class Timed:
    """Wall time, the peak memory of the largest process or descendant, and what the first one printed."""

    seconds: float
    gibibytes: float
    output: str

    @property
    def value(self):
        return json.loads(self.output.splitlines()[-1])


def timed(*commands, **options):
    """Run commands side by side, after the disk has caught up with whatever came before."""
    os.sync()
    start, peak, outputs = time.perf_counter(), 0, []
    processes = [
        subprocess.Popen(list(map(str, c)), stdout=subprocess.PIPE, text=True, **{"cwd": ROOT} | options)
        for c in commands
    ]
    for process in processes:
        outputs.append(process.stdout.read())
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{process.args} failed:\n{outputs[-1]}")
        peak = max(peak, usage.ru_maxrss)
    return Timed(time.perf_counter() - start, peak / 2**20, outputs[0])


def call(function, *arguments):
    """The command that calls a function of this package, and prints what it returns."""
    module, name = function.split(".")
    listed = ", ".join(repr(str(argument) if isinstance(argument, Path) else argument) for argument in arguments)
    source = f"import json; from benchmarks.{module} import {name}; print(json.dumps({name}({listed}), default=str))"
    return [sys.executable, "-c", source]


def program(name, *arguments):
    """A command from this environment."""
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]
