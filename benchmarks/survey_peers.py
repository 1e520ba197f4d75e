"""Tables of means with 80 replicate weights, medians and linearized means, as one would write them in other tools.

Polars and DuckDB each come in two forms, and the quicker counts: one query for each table over the whole nation, on
all cores; or one single-threaded process for each core, which reads a state once and makes all its tables. They give
only each cell's estimate and standard error.
"""

import os
import time
from pathlib import Path

WEIGHTS = ["WEIGHT", *(f"WEIGHT{number}" for number in range(1, 81))]


def _polars_table(records, pair):
    import polars as pl

    keys, estimate = ["STATE", "AREA", *pair], pl.col("YWEIGHT") / pl.col("WEIGHT")
    squares = pl.sum_horizontal((pl.col(f"Y{name}") / pl.col(name) - estimate) ** 2 for name in WEIGHTS[1:])
    return (
        records.group_by(keys)
        .agg(pl.col(WEIGHTS).sum(), *((pl.col("INCOME") * pl.col(name)).sum().alias(f"Y{name}") for name in WEIGHTS))
        .select(*keys, estimate=estimate, se=(4 / 80 * squares).sqrt())
    )


def polars_whole(out, pairs, *files):
    import polars as pl

    for pair in pairs:
        table = _polars_table(pl.scan_parquet(list(files)), pair).collect(engine="streaming")
        table.write_parquet(Path(out, f"{'_'.join(pair)}.0.parquet"), compression="uncompressed")


def polars_by_state(out, pairs, *files):
    os.environ["POLARS_MAX_THREADS"] = "1"
    import polars as pl

    tables = {"_".join(pair): [] for pair in pairs}
    for path in files:
        records = pl.read_parquet(path).sort("AREA")
        for pair, table in zip(pairs, tables.values(), strict=True):
            table.append(_polars_table(records.lazy(), pair).collect())
    for name, table in tables.items():
        pl.concat(table).write_parquet(Path(out, f"{name}.{os.getpid()}.parquet"), compression="uncompressed")


def _duckdb_table(source, pair):
    means = ", ".join(f"sum(INCOME * {name}) / sum({name}) AS m{number}" for number, name in enumerate(WEIGHTS))
    squares = " + ".join(f"(m{number} - m0) ^ 2" for number in range(1, 81))
    keys = ", ".join(["STATE", "AREA", *pair])
    cells = f"SELECT {keys}, {means} FROM {source} GROUP BY ALL"
    return f"SELECT {keys}, m0 AS estimate, sqrt(4 / 80 * ({squares})) AS se FROM ({cells})"


def duckdb_whole(out, pairs, *files):
    from duckdb import connect

    database = connect()
    database.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
    for pair in pairs:
        query, path = _duckdb_table(f"read_parquet({list(files)})", pair), Path(out, f"{'_'.join(pair)}.0.parquet")
        database.execute(f"COPY ({query}) TO '{path}' (COMPRESSION uncompressed)")


def duckdb_by_state(out, pairs, *files):
    from duckdb import connect

    database = connect()
    database.execute("SET threads = 1; SET preserve_insertion_order = false; SET enable_progress_bar = false")
    for path in files:
        database.execute(f"CREATE OR REPLACE TEMP TABLE source AS FROM '{path}'")
        for pair in pairs:
            target = Path(out, f"{'_'.join(pair)}.{Path(path).name}")
            database.execute(f"COPY ({_duckdb_table('source', pair)}) TO '{target}' (COMPRESSION uncompressed)")


def svy(kind, out, *files):
    """Medians by area and sex, or linearized means by DOMAIN. Returns the seconds, from reading to writing."""
    import polars as pl
    from svy import Design, RepWeights, Sample

    start = time.perf_counter()
    records = pl.read_parquet(list(files)).with_columns(pl.col("^WEIGHT.*$").cast(pl.Float64))
    if kind == "medians":
        design = Design(wgt="WEIGHT", rep_wgts=RepWeights(method="sdr", prefix="WEIGHT", n_reps=80))
        found = Sample(records, design).estimation.median(
            "INCOME", by=["STATE", "AREA", "SEX"], method="replication", variance_center="estimate"
        )
    else:
        design = Design(wgt="WEIGHT", stratum="AREA", psu="SERIAL")
        found = Sample(records, design).estimation.mean("INCOME", by="DOMAIN")
    found.to_polars().rename({"est": "estimate"}).write_parquet(out)
    return time.perf_counter() - start


def reading(*files):
    """The seconds that PyArrow takes to read the columns of the medians, and do nothing with them."""
    import pyarrow.parquet as pq

    for _ in range(2):
        start = time.perf_counter()
        for path in files:
            with pq.ParquetFile(path) as file:
                file.read(["STATE", "AREA", "SEX", "INCOME", *WEIGHTS])
    return time.perf_counter() - start


def deftly(config, out):
    """Deftly on the same terms as svy and R: the seconds from reading to writing, once it has been loaded."""
    from deftly.cli.estimate import Table, estimate
    from deftly.numerics.allocator import tune_memory

    tune_memory()  # as the command does
    estimate(Path(config), Table.estimates, None, Path(out))
    start = time.perf_counter()
    estimate(Path(config), Table.estimates, None, Path(out))
    return time.perf_counter() - start
