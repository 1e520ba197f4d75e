"""What every rule shares. A rule runs the script of its own name, and its output is a receipt."""

import shlex
import sys

from deftly.bundle import ROOT
from deftly.pipeline.plan import ENVIRONMENT


wildcard_constraints:
    shard=r"\d+",


def job(name):
    """The rule's one parameter: canonical JSON that holds the hash of its settings, code and inputs."""
    return lambda wildcards: plan.job(name, force=workflow.dag_settings.forceall or name in workflow.dag_settings.forcerun)


def script(name):
    """The shell command that runs the rule's script."""
    variables = [f"{key}={value}" for key, value in ENVIRONMENT.items()]
    program = shlex.join(["env", *variables, sys.executable, str(ROOT / "scripts" / f"{name}.py")])
    escaped = program.replace("{", "{{").replace("}", "}}")
    return escaped + " --job {params.job:q} --shard {wildcards.shard} --threads {threads} 2> {log}"
