"""What every rule shares. A rule runs the script of its own name, and its output is a receipt."""

import shlex
import sys

from deftly.bundle import ROOT

# One BLAS thread, so that sums round alike on any number of cores. The allocator keeps freed memory,
# because asking the system for it again costs more than the arithmetic done in it.
ENVIRONMENT = "OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456"


wildcard_constraints:
    shard=r"\d+",


def job(name):
    """The rule's one parameter: canonical JSON that holds the hash of its settings, code and inputs."""
    return lambda wildcards: plan.job(name, force=workflow.dag_settings.forceall or name in workflow.dag_settings.forcerun)


def script(name):
    """The shell command that runs the rule's script."""
    program = shlex.join([sys.executable, str(ROOT / "scripts" / f"{name}.py")])
    escaped = program.replace("{", "{{").replace("}", "}}")
    return ENVIRONMENT + " " + escaped + " --job {params.job:q} --shard {wildcards.shard} --threads {threads} 2> {log}"
