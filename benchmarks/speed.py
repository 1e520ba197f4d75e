"""Deftly's speed and memory beside its peers, in one run.

python -m benchmarks.speed DIR [--scale 1] [national] [replicates] [csv] [memory] [scaling]

It needs the `bench` extra, Rscript with the survey package, and at scale 1 some 25 GB in DIR. Data are
generated once and kept there.
"""

import argparse
import json
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.stages import rule_commands
from benchmarks.timing import CORES, ROOT, call, program, timed
from deftly.pipeline.job import share

AGREEMENT = 1e-6  # the peers' expanded sums of squares lose about half their digits
ROUNDS = 3  # one run of the national job can differ from the next by a third
PEERS = ("polars", "duckdb")
TIMED_RULES = (
    "ingest_files",
    "assign_groups",
    "estimate_areas",
    "estimate_states",
    "generalize_factors",
    "gather_tables",
    "render_reports",
)
"""The national job has no weighting or tables, and publishing is counted with the run's overhead."""


def report(measure, **figures):
    print(
        f"{measure}: " + ", ".join(f"{name.replace('_', ' ')} {value:.3g}" for name, value in figures.items()),
        flush=True,
    )


def data(folder, writer, *arguments):
    """The configuration of a generated data set."""
    if not (folder / "config.yaml").exists():
        timed(call(writer if "." in writer else f"generate.{writer}", folder, *arguments))
    return folder / "config.yaml"


def fresh(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def whole_run(config, results):
    return timed(program("deftly", "run", config, "--results", fresh(results)))


def one_rule(results, rule):
    commands, environment = rule_commands(results, rule)
    return timed(*commands, cwd=results / ".deftly", env=environment, stderr=subprocess.DEVNULL)


def check_answers(peer, results, files):
    gap = timed(call("stages.largest_gap", results, list(map(str, files)))).value
    if not gap < AGREEMENT:
        raise SystemExit(f"{peer} and Deftly differ by {gap:g}")
    report(f"  {peer} agrees", largest_gap=gap)


def peer_run(peer, files, out):
    """A peer's area stage, with the states shared out among one process for each core."""
    out, lots = fresh(out), share([path.stat().st_size for path in files], CORES)
    return timed(*(call(f"peers.{peer}", out, *(files[n] for n in lot)) for lot in lots))


def national(work, scale):
    """The whole run and each of its rules, against Polars and DuckDB. Deftly and the quicker take turns."""
    config, results = data(work / f"census-{scale:g}", "write_census", scale), work / "results"
    files, runs = sorted(config.parent.glob("*.parquet")), defaultdict(list)
    for number in range(ROUNDS):
        runs["deftly"].append(whole_run(config, results))
        for peer in [min(PEERS, key=lambda peer: runs[peer][0].seconds)] if number else PEERS:
            runs[peer].append(peer_run(peer, files, work / peer))
    for rule in TIMED_RULES:
        runs[rule].append(one_rule(results, rule))
    for peer in PEERS:
        check_answers(peer, results, (work / peer).iterdir())
        shutil.rmtree(work / peer)
    seconds = {name: median(run.seconds for run in own) for name, own in runs.items()}
    peaks = {name: max(run.gibibytes for run in own) for name, own in runs.items()}
    best = min(seconds[peer] for peer in PEERS)
    report(
        "Whole run",
        **{f"{name}_s": seconds[name] for name in ("deftly", *PEERS)},
        share_of_peer=seconds["deftly"] / best,
        peak_GiB=peaks["deftly"],
    )
    for name in ("deftly", *PEERS):
        report(f"  {name} by round", **{f"round_{n}": run.seconds for n, run in enumerate(runs[name], 1)})
    for rule in TIMED_RULES:
        report(f"  {rule} alone", seconds=seconds[rule], peak_GiB=peaks[rule])
    stage = seconds["estimate_areas"]
    report("Area stage, file to file", deftly_s=stage, times_faster=best / stage)
    in_memory(config, files)
    nothing_to_do(config, results, fresh(work / "empty"))


def in_memory(config, files):
    """The area stage of the largest state, with no reading or writing."""
    largest = max(files, key=lambda path: path.stat().st_size)
    ours = timed(call("stages.area_stage_in_memory", config, largest)).value
    peers = {peer: timed(call(f"peers.{peer}", None, largest)).value for peer in PEERS}
    report(
        "Area stage, largest state in memory",
        deftly_s=ours,
        **{f"{p}_s": s for p, s in peers.items()},
        times_faster=min(peers.values()) / ours,
    )


def nothing_to_do(config, results, empty):
    """A finished run, started again, against Snakemake with an empty workflow."""

    def quickest(*command, cwd=ROOT):
        return min(timed(program(*command), cwd=cwd, stderr=subprocess.DEVNULL).seconds for _ in range(ROUNDS))

    (empty / "Snakefile").write_text("rule all:\n    input: []\n")
    idle = quickest("deftly", "run", config, "--results", results)
    bare = quickest("snakemake", "--cores", CORES, cwd=empty)
    plain = quickest("snakemake", "--cores", CORES, "--configfile", config, "--config", f"results={results}")
    report(
        "Nothing to do",
        deftly_run_s=idle,
        snakemake_s=plain,
        bare_s=bare,
        deftly_run_over_bare=idle / bare,
        snakemake_over_bare=plain / bare,
    )


def replicates(work, scale):
    """80 replicate weights on 100,000 records, against svy and R's survey."""
    config, results = (
        data(work / f"replicates-{scale:g}", "write_replicate_sample", int(100_000 * scale)),
        work / "results",
    )
    sample, out, names = (config.with_name("sample.parquet"), fresh(work / "peer"), [f"C{n:02}" for n in range(1, 39)])
    whole_run(config, results)
    ours = timed(call("stages.area_stage_in_memory", config, sample)).value
    svy = timed(call("peers.svy", sample, out / "svy.parquet", *names)).value
    check_answers("svy", results, [out / "svy.parquet"])
    survey = timed(["Rscript", ROOT / "benchmarks" / "survey.R", config.parent, out, ",".join(names)]).value
    check_answers("survey", results, [out / "survey.csv"])
    report(
        "Replicate weights", deftly_s=ours, svy_s=svy, survey_s=survey, times_svy=svy / ours, times_survey=survey / ours
    )


def csv(work, scale):
    """Ingest of an ACS-sized CSV, against PyArrow reading the same columns."""
    config, results = data(work / f"acs-{scale:g}", "write_acs_csv", int(3_300_000 * scale)), work / "results"
    whole = whole_run(config, results)
    ours, arrow = one_rule(results, "ingest_files"), timed(call("peers.pyarrow", config.with_name("acs.csv")))
    facts = json.loads(next(results.glob(".deftly/records/*/piece.facts.json")).read_text())
    if sum(state["weight"] for state in facts["states"].values()) != arrow.value:
        raise SystemExit("PyArrow and Deftly differ in the sum of weights")
    report(
        "ACS-sized CSV",
        ingest_s=ours.seconds,
        pyarrow_s=arrow.seconds,
        ratio=ours.seconds / arrow.seconds,
        whole_run_s=whole.seconds,
        peak_GiB=whole.gibibytes,
    )


def memory(work, scale):
    """The nation as one file in no order."""
    whole = whole_run(data(work / f"unsorted-{scale:g}", "write_census", scale, 1, True), work / "results")
    report("One unsorted file", whole_run_s=whole.seconds, peak_GiB=whole.gibibytes)


def scaling(work, scale):
    """Ten times the records, and ten times the items, from a tenth of the job."""
    sets = {"tenth": (scale / 10, 1), "records": (scale, 1), "items": (scale / 10, 10)}
    seconds = {
        name: whole_run(
            data(work / f"census-{size:g}{'-wide' * (items > 1)}", "write_census", size, items), work / "results"
        ).seconds
        for name, (size, items) in sets.items()
    }
    report(
        "Scaling",
        tenth_s=seconds["tenth"],
        ten_times_records=seconds["records"] / seconds["tenth"],
        ten_times_items=seconds["items"] / seconds["tenth"],
    )


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (national, replicates, csv, memory, scaling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, metavar="DIR")
    parser.add_argument("measures", nargs="*", default=list(measures), help="The default is all of them.")
    parser.add_argument("--scale", type=float, default=1)
    arguments = parser.parse_intermixed_args()
    for name in arguments.measures:
        measures[name](arguments.work.resolve(), arguments.scale)
