"""The area stage as one would write it by hand in other tools, each in the quickest form that we found.

Polars and DuckDB are spared what they can be. Groups come ready-made in a column, cells that have no records
are not written, and Σ (L_i − Y)² is expanded so that empty groups need no rows. Both are quicker as one
single-threaded process for each core, sharing out the states, than as one process with threads.

Each function is run in a process of its own, by `speed.py`. Those that return seconds have left out their reading.
"""

import os
import time
from pathlib import Path

GROUPS, REPLICATES = 25, 80


def polars_cells(records):
    """One state's cells, with the keys packed into one integer."""
    import polars as pl

    y, size = pl.col("estimate"), pl.col("N")
    records = records.with_columns(pl.col("WEIGHT").cast(pl.Float64), key=pl.col("AREA") * 32 + pl.col("GROUP"))
    areas = records.group_by("AREA").agg(n=pl.len(), N=pl.col("WEIGHT").sum()).lazy()
    records = records.with_columns(share=pl.col("WEIGHT") / pl.col("WEIGHT").sum().over("key"))
    squares = size**2 * pl.col("squares") - 2 * y * size * pl.col("shares") + GROUPS * y**2
    tables = [
        records.lazy()
        .group_by(cell=pl.col("key") * 512 + pl.col(name))
        .agg(pl.len(), pl.col("WEIGHT").sum(), pl.col("share").sum())
        .group_by(cell=pl.col("cell") // (32 * 512) * 512 + pl.col("cell") % 512)
        .agg(
            records=pl.col("len").sum(),
            estimate=pl.col("WEIGHT").sum(),
            shares=pl.col("share").sum(),
            squares=(pl.col("share") ** 2).sum(),
        )
        .with_columns(AREA=pl.col("cell") // 512, item=pl.col("cell") % 512)
        .join(areas, on="AREA")
        .with_columns(
            se=((1 - pl.col("n") / size) * squares.clip(0) / (GROUPS * (GROUPS - 1))).sqrt(),
            srs_se=(5 * y * (1 - y / size)).sqrt(),
        )
        .select(
            "item",
            "records",
            "estimate",
            "se",
            "srs_se",
            area="AREA",
            characteristic=pl.lit(name.lower(), pl.Categorical),
            design_factor=pl.col("se") / pl.col("srs_se"),
        )
        .collect()
        for name in records.columns
        if name[0] == "C"
    ]
    return pl.concat(tables, rechunk=False)


def polars(out, *files):
    """From Parquet to Parquet; with no `out`, from memory to memory."""
    os.environ["POLARS_MAX_THREADS"] = "1"
    import polars as pl

    seconds = 0
    for path in map(Path, files):
        records, start = pl.read_parquet(path), time.perf_counter()
        cells = polars_cells(records)
        seconds += time.perf_counter() - start
        if out:
            cells.write_parquet(Path(out, path.name), compression="uncompressed", statistics=False)
    return seconds


def duckdb_cells(database, source):
    """The same query in SQL."""
    database.execute(
        f"""
        CREATE OR REPLACE TEMP TABLE groups AS
            SELECT AREA, "GROUP", count(*) AS n, sum(WEIGHT)::DOUBLE AS w FROM {source} GROUP BY ALL;
        CREATE OR REPLACE TEMP TABLE areas AS
            SELECT AREA, sum(n)::DOUBLE AS n, sum(w) AS size FROM groups GROUP BY ALL;
        CREATE OR REPLACE TEMP TABLE records AS
            SELECT AREA * 32 + "GROUP" AS key, WEIGHT::DOUBLE AS weight, WEIGHT / w AS share, COLUMNS('^C')
            FROM {source} JOIN groups USING (AREA, "GROUP")
        """
    )
    cells = " UNION ALL ".join(
        f"""
        SELECT '{name.lower()}' AS characteristic, cell >> 14 AS area, cell & 511 AS item,
            sum(n)::INTEGER AS records, sum(x) AS estimate, sum(share) AS shares, sum(share * share) AS squares
        FROM (
            SELECT key * 512 + {name} AS cell, count(*)::INTEGER AS n, sum(weight) AS x, sum(share) AS share
            FROM records GROUP BY ALL
        ) GROUP BY ALL
        """
        for name, *_ in database.execute("DESCRIBE records").fetchall()
        if name[0] == "C"
    )
    return f"""
        SELECT characteristic, area, item, records, estimate,
            sqrt((1 - n / size) * greatest(size * size * squares - 2 * estimate * size * shares
                + {GROUPS} * estimate * estimate, 0) / {GROUPS * (GROUPS - 1)}) AS se,
            sqrt(5 * estimate * (1 - estimate / size)) AS srs_se, se / srs_se AS design_factor
        FROM ({cells}) JOIN areas USING (area)
    """


def duckdb(out, *files):
    """From Parquet to Parquet; with no `out`, from memory to memory."""
    from duckdb import connect

    database, seconds = connect(), 0
    database.execute("SET threads = 1; SET preserve_insertion_order = false; SET enable_progress_bar = false")
    for path in map(Path, files):
        if out:
            query = duckdb_cells(database, f"'{path}'")
            database.execute(f"COPY ({query}) TO '{Path(out, path.name)}' (COMPRESSION uncompressed)")
        else:
            database.execute(f"CREATE OR REPLACE TEMP TABLE source AS FROM '{path}'")
            start = time.perf_counter()
            database.execute(f"CREATE OR REPLACE TEMP TABLE result AS {duckdb_cells(database, 'source')}")
            seconds += time.perf_counter() - start
    return seconds


def pyarrow(path):
    """PyArrow merely reading the columns that ingest uses, on all cores, told their types. Returns the weights' sum."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    with Path(path).open() as file:
        names = [name for name in file.readline().strip().split(",") if name[0] != "X" and name != "GROUP"]
    options = arrow_csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.int32()))
    return int(arrow_csv.read_csv(path, convert_options=options)["WEIGHT"].to_numpy().sum(dtype="int64"))


def svy(path, out, *characteristics):
    """Totals by area and item with the successive difference weights, on all cores."""
    import polars as pl
    from svy import Design, RepWeights, Sample

    records = pl.read_parquet(path).with_columns(pl.col("^WEIGHT.*$").cast(pl.Float64), one=1.0)
    sample = Sample(
        records, Design(wgt="WEIGHT", rep_wgts=RepWeights(method="sdr", prefix="WEIGHT", n_reps=REPLICATES))
    )
    start = time.perf_counter()
    found = {
        name: sample.estimation.total(
            "one", by=["AREA", name], method="replication", variance_center="estimate"
        ).to_polars()
        for name in characteristics
    }
    seconds = time.perf_counter() - start
    tables = [
        own.select("se", area="AREA", item=name, estimate="est", characteristic=pl.lit(name.lower()))
        for name, own in found.items()
    ]
    pl.concat(tables, how="vertical_relaxed").write_parquet(out)
    return seconds
