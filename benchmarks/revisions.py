"""The checkout's speed and memory beside those of another revision, in one run, on simulated data.

python -m benchmarks.revisions DIR REVISION [--scale 1] [--rounds 3] [JOB ...]
"""

import argparse
import os
import subprocess
from pathlib import Path
from statistics import median

from benchmarks.national_survey import ONE_YEAR, PAIRS, VARIABLES, means, write_config
from benchmarks.speed import data, fresh, report
from benchmarks.survey_speed import TAYLOR, survey
from benchmarks.timing import ROOT, program, timed


def jobs(work, scale):
    """Each job's arguments to `deftly`."""
    folder = survey(work, int(ONE_YEAR * scale))
    characteristics = {name.lower(): {"variable": name} for name in VARIABLES}

    def estimate(name, **keys):
        return "estimate", write_config(folder, name, **keys), "--output", work / "out.parquet"

    def published(name, measure):
        tables = {"_".join(pair): {"lines": [x.lower() for x in pair], "measure": measure} for pair in PAIRS}
        config = write_config(folder, name, characteristics=characteristics, tables=tables)
        config.write_text(config.read_text() + "report: {formats: [csv]}\n")
        return "run", config, "--results", work / "results"

    return {
        "means": lambda: estimate("means", estimates=means(24)),
        "medians": lambda: estimate("medians", estimates={"x": {"quantile": "INCOME", "by": ["STATE", "AREA", "SEX"]}}),
        "linearized": lambda: estimate(
            "linearized", estimates=means(3), design=TAYLOR | {"single_cluster": "collapse"}
        ),
        "tables_of_means": lambda: published("tables_of_means", {"mean": "INCOME"}),
        "tables_of_counts": lambda: published("tables_of_counts", None),
        "census": lambda: (
            "run",
            data(work / f"census-{scale / 10:g}", "write_census", scale / 10),
            "--results",
            work / "results",
        ),
    }


def compare(work, revision, names, scale, rounds):
    """The two take turns, after a first round in which their loops are compiled."""
    if not (other := work / f"revision-{revision}").exists():
        archive = subprocess.run(["git", "archive", revision], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=fresh(other), input=archive, check=True)

    def run(checkout, arguments):
        fresh(work / "results")
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        return timed(program("deftly", *arguments), cwd=checkout, env=environment, stderr=subprocess.DEVNULL)

    for name, job in jobs(work, scale).items():
        if name in names or not names:
            run(other, small := jobs(work, scale / 30)[name]()), run(ROOT, small)
            ours, theirs = zip(*((run(ROOT, job()), run(other, job())) for _ in range(rounds)), strict=True)
            now, before = (median(one.seconds for one in runs) for runs in (ours, theirs))
            peak, peak_before = (max(one.gibibytes for one in runs) for runs in (ours, theirs))
            report(name, seconds=now, before=before, ratio=now / before, GiB=peak, GiB_before=peak_before)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=lambda text: Path(text).resolve(), metavar="DIR")
    parser.add_argument("revision")
    parser.add_argument("names", nargs="*", metavar="JOB", help="The default is all of them.")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    compare(**vars(parser.parse_intermixed_args()))
