"""The speed and memory of `deftly estimate` on a simulated national survey, beside its peers, in one run.

python -m benchmarks.survey_speed DIR [tables] [published] [statistics] [memory] [scaling] [growth] [limits]

It needs the `bench` extra, Rscript with the survey package, and 4 GB in DIR. Data are generated once and kept there.
"""

import argparse
import subprocess
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.national_survey import FIVE_YEARS, ONE_YEAR, PAIRS, VARIABLES, means, write_config
from benchmarks.speed import data, fresh, one_rule, report
from benchmarks.timing import CORES, ROOT, call, program, timed
from deftly import Survey
from deftly.pipeline.job import share

PEERS = ("polars_whole", "polars_by_state", "duckdb_whole", "duckdb_by_state")
TAYLOR = {"method": "taylor", "strata": "AREA", "cluster": "SERIAL"}


def survey(work, records):
    return data(work / f"survey-{records}", "national_survey.write_survey", records).parent


def estimate(config, out):
    return timed(program("deftly", "estimate", config, "--output", out), stderr=subprocess.DEVNULL)


def peer_run(peer, pairs, files, out):
    lots = share([path.stat().st_size for path in files], CORES if peer.endswith("by_state") else 1)
    return timed(*(call(f"survey_peers.{peer}", fresh(out), pairs, *(files[n] for n in lot)) for lot in lots))


def agree(peer, ours, theirs, keys):
    """Stop unless the peer's estimates and standard errors are Deftly's."""
    theirs = theirs.astype(dict.fromkeys(keys, int)).sort_values(keys)
    gap = np.nanmax(np.abs(ours[["estimate", "se"]].to_numpy() / theirs[["estimate", "se"]].to_numpy() - 1), axis=0)
    if not gap.max() < 1e-8:
        raise SystemExit(f"{peer} and Deftly differ by {gap}")
    report(f"  {peer} agrees", largest_gap=gap.max())


def tables(work, rounds):
    """3 and 24 tables of means. The 3 pick the two quickest peers for the 24. The contenders take turns."""
    folder, peers = survey(work, ONE_YEAR), PEERS
    files = sorted(folder.glob("*.parquet"))
    for count in (3, 24):
        config, runs = write_config(folder, f"means_{count}", estimates=means(count)), defaultdict(list)
        for _ in range(rounds):
            runs["deftly"].append(estimate(config, work / "deftly.parquet"))
            for peer in peers:
                runs[peer].append(peer_run(peer, PAIRS[:count], files, work / peer))
        seconds = {name: median(run.seconds for run in own) for name, own in runs.items()}
        best, as_csv = min(seconds[peer] for peer in peers), estimate(config, work / "deftly.csv").seconds
        peak = max(run.gibibytes for run in runs["deftly"])
        report(f"{count} tables", **seconds, deftly_to_CSV=as_csv, times_faster=best / seconds["deftly"], peak_GiB=peak)
        ours = pd.read_parquet(work / "deftly.parquet", filters=[("name", "==", "_".join(PAIRS[0]).lower())])
        for peer in peers:
            theirs = pd.concat(map(pd.read_parquet, (work / peer).glob(f"{'_'.join(PAIRS[0])}.*")))
            agree(peer, ours[ours.status == "ok"], theirs[theirs.se > 1e-6], ["STATE", "AREA", *PAIRS[0]])
        peers = sorted(peers, key=seconds.get)[:2]


def published(work, rounds):
    """24 published tables for the nation, states and areas: both of their rules, from ingested records to cells."""
    folder, characteristics = survey(work, ONE_YEAR), {name.lower(): {"variable": name} for name in VARIABLES}
    for kind, measure in {"means": {"mean": "INCOME"}, "counts": None}.items():
        own = {"_".join(pair): {"lines": [name.lower() for name in pair], "measure": measure} for pair in PAIRS}
        config = write_config(folder, f"published_{kind}", characteristics=characteristics, tables=own)
        config.write_text(config.read_text() + "report: {formats: [csv]}\n")
        results = work / "published"
        whole = timed(program("deftly", "run", config, "--results", results), stderr=subprocess.DEVNULL)
        runs = defaultdict(list)
        for rule in ("tabulate_states", "tabulate") * rounds:
            runs[rule].append(one_rule(results, rule))
        seconds = {rule: median(run.seconds for run in each) for rule, each in runs.items()}
        report(
            f"24 published tables of {kind}",
            **seconds,
            both=sum(seconds.values()),
            peak_GiB=max(run.gibibytes for each in runs.values() for run in each),
            cells=len(pd.read_parquet(results / "tables" / "cells", columns=["order"])),
            whole_run_without_pages=whole.seconds,
        )


def one_state(folder, *arguments):
    """In a process of its own, since a child's peak memory starts from its parent's."""
    timed(call("national_survey.write_one_state", fresh(folder), *arguments))


def statistics(work, rounds):
    """Medians by area and sex with 80 replicates, and linearized means. Each peer takes sizes that it can finish."""
    medians = {"estimates": {"own": {"quantile": "INCOME", "by": ["STATE", "AREA", "SEX"]}}}
    means = {"design": TAYLOR, "estimates": {"own": {"mean": "INCOME", "by": "DOMAIN"}}}
    for records, areas in ((100_000, 60), (400_000, 240), (1_000_000, 600)):
        one_state(folder := work / "one-state", records, areas, 1)
        against(("svy", "survey"), f"{records:,} records", write_config(folder, "medians", **medians), work, rounds)
    against(("svy",), "the nation", write_config(survey(work, ONE_YEAR), "medians", **medians), work, rounds)
    for domains, peer in ((1000, "svy"), (10_000, "survey")):
        one_state(folder, 30_000, 18, domains)
        against((peer,), f"{domains:,} domains", write_config(folder, "means", **means), work, rounds)


def against(peers, size, config, work, rounds):
    """A peer that takes over ten seconds is run once."""
    kind, files, runs = config.stem, sorted(config.parent.glob("*.parquet")), defaultdict(list)
    commands = {
        "deftly": call("survey_peers.deftly", config, work / "deftly.parquet"),
        "svy": call("survey_peers.svy", kind, work / "svy.parquet", *files),
        "survey": ["Rscript", ROOT / "benchmarks" / "survey_peers.R", kind, work / "records.csv", work / "r.csv"],
        "reading_alone": call("survey_peers.reading", *files),
    }
    if "survey" in peers:
        pd.read_parquet(files[0]).to_csv(work / "records.csv", index=False)
    for name in ("deftly", *peers, *["reading_alone"] * (kind == "medians")) * rounds:
        if max(runs[name], default=0) < 10:
            runs[name].append(timed(commands[name], stderr=subprocess.DEVNULL).value)
    seconds = {name: median(run) for name, run in runs.items()}
    ratios = {f"times_{peer}": seconds[peer] / seconds["deftly"] for peer in peers}
    report(f"{kind}, {size}", **seconds, with_start_up=estimate(config, work / "deftly.parquet").seconds, **ratios)
    for peer in peers:
        theirs = pd.read_parquet(work / "svy.parquet") if peer == "svy" else pd.read_csv(work / "r.csv")
        keys = [name for name in ("STATE", "AREA", "SEX", "DOMAIN") if name in theirs]
        agree(peer, pd.read_parquet(work / "deftly.parquet"), theirs, keys)


def memory(work, rounds):
    """The five-year file: the 24 tables, medians by area and sex and for the nation, and two designs that are built."""
    folder, some = survey(work, FIVE_YEARS), means(3) | {"nation": {"mean": "INCOME", "by": "AGE"}}
    jobs = {
        "means": {"estimates": means(24)},
        "medians_by_area": {"estimates": {"own": {"quantile": "INCOME", "by": ["STATE", "AREA", "SEX"]}}},
        "national_median": {"estimates": {"own": {"quantile": "INCOME", "by": "SEX"}}},
        "random_groups": {"estimates": some, "unit": "SERIAL", "design": "ratio_random_groups"},
        "linearized": {"estimates": some, "design": TAYLOR},
    }
    for name, settings in jobs.items():
        run = estimate(write_config(folder, name, **settings), work / "deftly.parquet")
        report(f"Five years, {name}", seconds=run.seconds, peak_GiB=run.gibibytes)


def scaling(work, rounds):
    """Ten times the records, the cells and the clusters. Start-up is left out, since it would flatter."""

    def ratio(*configs):
        runs = [
            [timed(call("survey_peers.deftly", config, work / "deftly.parquet")).value for config in configs]
            for _ in range(rounds)
        ]
        small, large = np.median(runs, axis=0)
        return large / small

    def state(name, records, domains, design=None, cluster_size=1):
        one_state(folder := work / f"scaling-{name}", records, 20, domains, cluster_size)
        settings = {"design": design} if design else {}
        return write_config(folder, "config", estimates={"own": {"mean": "INCOME", "by": "DOMAIN"}}, **settings)

    jackknife = TAYLOR | {"method": "jackknife"}
    nations = (
        write_config(survey(work, size), "means_3", estimates=means(3)) for size in (FIVE_YEARS // 10, FIVE_YEARS)
    )
    report(
        "Ten times the",
        records=ratio(*nations),
        records_of_one_state=ratio(state("small", 200_000, 1000), state("large", 2_000_000, 1000)),
        cells=ratio(state("small", 500_000, 10_000), state("large", 500_000, 100_000)),
        clusters=ratio(state("small", 500_000, 1000, jackknife, 10), state("large", 500_000, 1000, jackknife)),
    )


def growth(work, rounds):
    """The memory of wide count tables where every record is a cluster, and the time of ever longer averages."""
    for records, lines in ((200_000, ["AGE", "SCHOOL", "WORK"]), (25_000, ["AGE", "RACE", "SCHOOL", "MARITAL"])):
        one_state(folder := work / "growth", records, 20, 1)
        table = {"T": {"lines": lines, "places": ["all"]}}
        characteristics = {name: {"variable": name} for name in lines}
        config = write_config(folder, "config", design="taylor", characteristics=characteristics, tables=table)
        run = timed(program("deftly", "run", config, "--results", fresh(work / "results")), stderr=subprocess.DEVNULL)
        count = len(pd.read_parquet(work / "results/tables/cells"))
        report(f"{count:,} lines on {records:,} records", seconds=run.seconds, peak_GiB=run.gibibytes)
    short, long = (median(timed(call("survey_speed.average", n)).value for _ in range(rounds)) for n in (36, 360))
    report("An average of 36 and 360 periods", short_s=short, long_s=long, ratio=long / short)


def average(periods):
    """Seconds for the average of a monthly panel of 3,000 units, each of which stays for eight months."""
    month, slot = np.divmod(np.arange(periods * 3000), 3000)
    income = np.random.default_rng(0).lognormal(10, 0.7, len(month))
    frame = pd.DataFrame({"month": month, "unit": (month + slot) // 8 * 3000 + slot, "y": income, "w": 50})

    def seconds(records):
        start, panel = time.perf_counter(), Survey(records, weight="w", unit="unit", period="month", design="taylor")
        panel.estimates({"level": {"mean": "y"}, "average": {"average": "level"}})
        return time.perf_counter() - start

    seconds(frame[month < 3])  # imports
    return seconds(frame)


def limits(work, rounds):
    """Jobs just below the stated limits."""
    jobs = {
        "jackknife median, 50,000 clusters": (120_000, 1, {"method": "jackknife", "cluster": "SERIAL"}, "quantile"),
        "bootstrap of 199 million factors": (955_000, 1, {"method": "bootstrap", "cluster": "SERIAL"}, "mean"),
        "5 million domains, linearized": (5_000_000, 5_000_000, TAYLOR, "total"),
        "1 million domains, 80 replicates": (2_000_000, 1_000_000, None, "mean"),
    }
    for name, (records, domains, design, kind) in jobs.items():
        one_state(folder := work / "limits", records, 20, domains)
        settings = {"estimates": {"own": {kind: "INCOME", "by": "DOMAIN"}}} | ({"design": design} if design else {})
        run = estimate(write_config(folder, "config", **settings), work / "deftly.parquet")
        report(name, seconds=run.seconds, peak_GiB=run.gibibytes)


if __name__ == "__main__":
    measures = {
        measure.__name__: measure for measure in (tables, published, statistics, memory, scaling, growth, limits)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, metavar="DIR")
    parser.add_argument("measures", nargs="*", default=list(measures), help="The default is all of them.")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_intermixed_args()
    for name in arguments.measures:
        measures[name](arguments.work.resolve(), arguments.rounds)
