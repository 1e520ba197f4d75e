"""Deftly's stages by themselves, and the check that a peer's answers are Deftly's."""

import os
import sys
import time
from pathlib import Path


def area_stage_in_memory(config, path, *characteristics):
    """Seconds on one core from a state's assigned records to its table of cells, which is not written."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from deftly.config.load import load_config
    from deftly.design.assign.assignment import assign
    from deftly.generalize.areas.cell_files import CellTables
    from deftly.generalize.areas.state import StateEstimator

    pa.set_cpu_count(1)
    sample = load_config(config).samples["persons"]
    if characteristics:
        sample = sample.model_copy(
            update={"characteristics": {n.lower(): sample.characteristics[n.lower()] for n in characteristics}}
        )
    records = pq.read_table(path)

    def once(records):
        assignment, start = assign(records, sample, 1990, None)[0], time.perf_counter()
        estimator = StateEstimator(sample, records, assignment, None)
        tables = CellTables("persons", sample.design, estimator.areas, 1 / 6)
        for name, cells in estimator.characteristics():
            tables.table(name, cells)
        return time.perf_counter() - start

    once(records.slice(0, 1000))  # imports, which the peers' times leave out too
    return once(records)


def rule_commands(results, rule):
    """The commands that Snakemake runs for a rule, forced to do their work again, and how to run them."""
    from deftly.bundle import ROOT
    from deftly.pipeline.environment import ENVIRONMENT
    from deftly.pipeline.plan import read_plan
    from deftly.pipeline.stages import STAGES

    plan = read_plan(Path(results, ".deftly", "plan.json"))
    threads = max(plan.cores // plan.shards[rule], 1) if rule == "ingest_files" else 1
    script = [sys.executable, ROOT / "scripts" / "run_stage.py", "--stage", rule, "--force", "--threads", threads]
    script += ["--input", *plan.listings(*STAGES[rule].after)]
    return [[*script, "--output", output] for output in plan.listings(rule)], os.environ | ENVIRONMENT


def largest_gap(results, peer_files):
    """The largest difference between a peer's estimates and standard errors and Deftly's, relative to the estimate.

    Every cell that has records must be on both sides.
    """
    import polars as pl

    def cells(table):
        keys = [pl.col("characteristic").cast(pl.String), pl.col("area", "item").cast(pl.String).cast(pl.Int32)]
        return table.filter(pl.col("estimate") > 0).select(*keys, "estimate", "se").collect()

    ours, gap = sorted(Path(results, "tables", "area_estimates").glob("*.parquet")), 0
    ours.sort(key=lambda path: int(path.name.split(".")[1]))
    for our, peer in zip(ours, sorted(map(Path, peer_files)), strict=True):
        theirs = cells(pl.scan_csv(peer) if peer.suffix == ".csv" else pl.scan_parquet(peer))
        mine = cells(
            pl.scan_parquet(our).filter(pl.col("characteristic").is_in(theirs["characteristic"].unique().to_list()))
        )
        both = mine.join(theirs, on=["characteristic", "area", "item"], validate="1:1")
        if not len(both) == len(mine) == len(theirs):
            raise SystemExit(f"{peer} does not have the cells of {our}")
        for name in ("estimate", "se"):
            gap = max(gap, ((both[name] - both[f"{name}_right"]).abs() / both["estimate"]).max())
    return gap
