"""The area stage as one would write it by hand in other tools, each in the quickest form that we found.

python -m benchmarks.peers {polars,duckdb,svy,arrow} DATA OUT

Polars and DuckDB are spared what they can be: groups come ready-made in a column, cells that have no
records are not written, and Σ (L_i − Y)² is expanded so that empty groups need no rows.
"""

import sys
from pathlib import Path

GROUPS, REPLICATES = 25, 80


def with_polars(data: Path, out: Path) -> None:
    """One state at a time, with the keys packed into one integer."""
    import polars as pl

    for path in sorted(data.glob("state_*.parquet")):
        records = pl.read_parquet(path).with_columns(
            pl.col("WEIGHT").cast(pl.Float64), key=pl.col("AREA") * 32 + pl.col("GROUP")
        )
        areas = records.group_by("AREA").agg(n=pl.len(), N=pl.col("WEIGHT").sum()).lazy()
        records = records.with_columns(share=pl.col("WEIGHT") / pl.col("WEIGHT").sum().over("key")).lazy()
        tables = []
        for name in (name for name in records.collect_schema() if name[0] == "C"):
            y, size = pl.col("estimate"), pl.col("N")
            squares = size**2 * pl.col("squares") - 2 * y * size * pl.col("shares") + GROUPS * y**2
            cells = (
                records.group_by(cell=pl.col("key") * 512 + pl.col(name))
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
                    characteristic=pl.lit(name.lower()),
                    design_factor=pl.col("se") / pl.col("srs_se"),
                )
            )
            tables.append(cells.collect())
        pl.concat(tables, rechunk=False).write_parquet(
            out / path.name, compression="uncompressed", statistics=False
        )


def with_duckdb(data: Path, out: Path) -> None:
    """The same query in SQL."""
    import duckdb

    database = duckdb.connect()
    database.execute("SET preserve_insertion_order = false; SET enable_progress_bar = false")
    for path in sorted(data.glob("state_*.parquet")):
        database.execute(
            f"""
            CREATE OR REPLACE TEMP TABLE groups AS
                SELECT AREA, "GROUP", count(*) AS n, sum(WEIGHT)::DOUBLE AS w FROM '{path}' GROUP BY ALL;
            CREATE OR REPLACE TEMP TABLE areas AS SELECT AREA, sum(n)::DOUBLE AS n, sum(w) AS size FROM groups GROUP BY ALL;
            CREATE OR REPLACE TEMP TABLE records AS
                SELECT AREA * 32 + "GROUP" AS key, WEIGHT::DOUBLE AS weight, WEIGHT / w AS share, COLUMNS('^C')
                FROM '{path}' JOIN groups USING (AREA, "GROUP")
            """
        )
        names = [row[0] for row in database.execute("DESCRIBE records").fetchall() if row[0][0] == "C"]
        cells = " UNION ALL ".join(
            f"""
            SELECT '{name.lower()}' AS characteristic, cell >> 14 AS area, cell & 511 AS item, sum(n)::INTEGER AS records,
                sum(x) AS estimate, sum(share) AS shares, sum(share * share) AS squares
            FROM (SELECT key * 512 + {name} AS cell, count(*)::INTEGER AS n, sum(weight) AS x, sum(share) AS share FROM records GROUP BY ALL)
            GROUP BY ALL
            """
            for name in names
        )
        database.execute(
            f"""
            COPY (
                SELECT characteristic, area, item, records, estimate,
                    sqrt((1 - n / size) * greatest(size * size * squares - 2 * estimate * size * shares
                        + {GROUPS} * estimate * estimate, 0) / {GROUPS * (GROUPS - 1)}) AS se,
                    sqrt(5 * estimate * (1 - estimate / size)) AS srs_se, se / srs_se AS design_factor
                FROM ({cells}) JOIN areas USING (area)
            ) TO '{out / path.name}' (COMPRESSION uncompressed)
            """
        )


def with_arrow(data: Path, out: Path) -> None:
    """PyArrow merely reading the columns that ingest uses, on all cores, told their types."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    with (data / "acs.csv").open() as file:
        names = [name for name in file.readline().strip().split(",") if name[0] != "X" and name != "GROUP"]
    options = arrow_csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.int32()))
    table = arrow_csv.read_csv(data / "acs.csv", convert_options=options)
    (out / "weight.txt").write_text(str(table["WEIGHT"].to_numpy().sum(dtype="int64")))


def with_svy(data: Path, out: Path, characteristics: str) -> None:
    """Totals by area and item, with the successive difference weights. It prints the seconds that they took."""
    import time

    import polars as pl
    import svy

    records = pl.read_parquet(data / "sample.parquet").with_columns(
        pl.col("^WEIGHT.*$").cast(pl.Float64), one=1.0
    )
    replicates = svy.RepWeights(method="sdr", prefix="WEIGHT", n_reps=REPLICATES)
    sample = svy.Sample(records, svy.Design(wgt="WEIGHT", rep_wgts=replicates))
    tables, start = [], time.perf_counter()
    for name in characteristics.split(","):
        found = sample.estimation.total(
            "one", by=["AREA", name], method="replication", variance_center="estimate"
        ).to_polars()
        tables.append(
            found.select(area="AREA", item=name, estimate="est", se="se", characteristic=pl.lit(name.lower()))
        )
    print(time.perf_counter() - start)
    pl.concat(tables, how="vertical_relaxed").write_parquet(out / "svy.parquet")


if __name__ == "__main__":
    Path(sys.argv[3]).mkdir(parents=True, exist_ok=True)
    globals()[f"with_{sys.argv[1]}"](Path(sys.argv[2]), Path(sys.argv[3]), *sys.argv[4:])
