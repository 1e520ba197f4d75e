"""A rule for each stage that `deftly.pipeline.stages` declares.

A stage's tasks, one for each file, state or characteristic, are scattered over a few jobs, and over none if it has
nothing to do. A job puts each task's files in a folder under its stage's, and its output lists them.
"""

import shlex
import sys

from deftly.bundle import ROOT
from deftly.pipeline.environment import job_environment
from deftly.pipeline.stages import PUBLISH, STAGES

named = workflow.modifier.modify_rulename


def script(name):
    """The shell command that runs a script, with all that it needs from the environment."""
    variables = [f"{key}={value}" for key, value in job_environment(survey.folder).items()]
    program = shlex.join(["env", *variables, sys.executable, str(ROOT / "scripts" / f"{name}.py")])
    return program.replace("{", "{{").replace("}", "}}") + " --output {output.listing:q} {params.job:q} 2> {log:q}"


def arguments(stage):
    """The script's other arguments. Snakemake does not compare a parameter that is derived from the input."""

    def of_job(wildcards, input, threads):
        forced = workflow.dag_settings.forceall or workflow.dag_settings.forcerun & {stage.name, named(stage.name)}
        earlier = [path for key, paths in input.items() if key in STAGES for path in flatten([paths])]
        options = ["--stage", stage.name, "--threads", str(threads), "--runner", survey.runner]
        return [*options, *(["--force"] if forced else []), *(["--input", *earlier] if earlier else [])]

    return of_job


def inputs(stage):
    """The listings of the stages before it, and the user's files that it reads itself."""
    listings = {name: [f"{WORK}/{path}" for path in STAGES[name].listings(survey.shards)] for name in stage.after}
    files = {"survey": survey.files, "report": survey.report_files}
    return listings | {"files": [path for kind in stage.files for path in files[kind]]}


rule plan_run:
    """Check the configuration and hash its files. It needs a job only when a rule upstream makes one of them."""
    input:
        request=survey.request,
        files=survey.files + survey.report_files,
    output:
        listing=f"{WORK}/plan.json",
    log:
        f"{WORK}/logs/plan_run.log",
    localrule: True
    params:
        job=lambda wildcards, input: ["--runner", survey.runner],
    shell:
        script("plan_run")


for stage in (stage for stage in STAGES.values() if stage.name != PUBLISH):

    rule:
        name:
            stage.name
        input:
            **inputs(stage),
            plan=[] if stage.after else ancient(f"{WORK}/plan.json"),
        output:
            listing=f"{WORK}/{stage.folder}/" + ("{scatteritem}.json" if stage.jobs else "listing.json"),
        log:
            f"{WORK}/logs/{stage.name}" + (".{scatteritem}.log" if stage.jobs else ".log"),
        threads: 1 if stage.after else survey.reading_threads
        params:
            job=arguments(stage),
        shell:
            script("run_stage")

    workflow.get_rule(named(stage.name)).docstring = stage.title
