"""Simulated data in the shape of the 1990 census job, or of an ACS file, at any scale.

python -m benchmarks.generate DIR [--scale 1] [--item-scale 1] [--one-file]
"""

import argparse
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq
import yaml

from deftly.bundle import RESOURCES
from deftly.data.storage.csv_tables import read_table

RECORDS, LARGEST_STATE, RECORDS_IN_AREA, GROUPS = 41_000_000, 5_000_000, 683, 25
ITEMS = [2, 2, 2, 3, 4, 5, 5, 6, 6, 7, 8, 8, 9, 10, 11, 12, 12, 14, 15, 16, 17, 20, 22, 24, 25, 26, 30, 32]
ITEMS += [40, 48, 60, 80, 91, 120, 150, 200, 236, 426]
"""The items of 38 characteristics: 1,804 in all, from sex to occupation."""
REPLICATES = 80


def state_sizes(scale: float) -> dict[int, int]:
    """Records in 51 states. Sizes fall off with rank as real states' do, from 5 million to about 140,000."""
    codes = [int(row["fips"]) for row in read_table(RESOURCES / "states.csv")][:51]
    rank = np.arange(1, 51)
    others = np.exp(-rank / 19) * (1 + 1 / (rank + 1))
    sizes = np.append(LARGEST_STATE, others * (RECORDS - LARGEST_STATE) / others.sum()) * scale
    return dict(zip(np.random.default_rng(0).permutation(codes).tolist(), sizes.astype(int).tolist(), strict=True))


def state_records(state: int, count: int, items: list[int], per_area: int = RECORDS_IN_AREA) -> pa.Table:
    """Households in order of area. GROUP is what dealing them out in turn gives, for contenders that cannot deal."""
    random = np.random.default_rng(state)
    sizes = 1 + random.poisson(1.6, count)
    unit = np.repeat(np.arange(count), sizes)[:count]
    units, areas = int(unit[-1]) + 1, max(round(count / per_area), 1)
    shares = np.cumsum(random.lognormal(0, 0.25, areas))
    area = np.searchsorted(shares / shares[-1] * units, np.arange(units), side="right")
    interval = random.choice([2, 3, 6, 8], areas, p=[0.15, 0.1, 0.45, 0.3])[area]
    weight = np.maximum(np.rint(interval * random.lognormal(0, 0.25, units)), 1)
    columns = {
        "STATE": np.full(count, state, np.int8),
        "AREA": (area[unit] + 1).astype(np.int32),
        "SERIAL": (unit + 1).astype(np.int32),
        "GROUP": ((np.arange(units) - np.searchsorted(area, area)) % GROUPS).astype(np.int8)[unit],
        "WEIGHT": weight.astype(np.int16)[unit],
    }
    for number, codes in enumerate(items):
        frequency = np.cumsum(1 / np.arange(1, codes + 1))  # a few common items and many rare ones
        table = 1 + np.searchsorted(frequency / frequency[-1], (np.arange(1 << 16) + 0.5) / (1 << 16))
        own, household = (random.integers(0, 1 << 16, n, np.uint16) for n in (count, units))
        shared = random.integers(0, 256, count, np.uint8) < 256 * (number % 5) / 5
        columns[f"C{number + 1:02}"] = table.astype(np.int8 if codes < 128 else np.int16)[
            np.where(shared, household[unit], own)
        ]
    return pa.table(columns)


def with_replicates(records: pa.Table) -> pa.Table:
    """The records with ACS-sized weights, and replicate weights that vary by household."""
    random, unit = np.random.default_rng(1), records["SERIAL"].to_numpy()
    weight = records["WEIGHT"].to_numpy().astype(np.int32) * 20
    records = records.set_column(records.column_names.index("WEIGHT"), "WEIGHT", pa.array(weight))
    for number in range(1, REPLICATES + 1):
        factor = random.choice([0.293, 1, 1, 1.707], unit.max() + 1)[unit]
        records = records.append_column(f"WEIGHT{number}", pa.array(np.rint(weight * factor).astype(np.int32)))
    return records


def write_census(folder: Path, scale: float = 1, item_scale: int = 1, one_file: bool = False) -> Path:
    """A Parquet file for each state, or one for the nation in no order. Returns the configuration's path."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    items = ITEMS * item_scale
    states = (state_records(state, count, items) for state, count in state_sizes(scale).items())
    if one_file:
        nation = pa.concat_tables(states).combine_chunks()
        order = np.random.default_rng(2).permutation(nation.num_rows)
        with pq.ParquetWriter(folder / "nation.parquet", nation.schema) as writer:
            for start in range(0, len(order), 1 << 20):
                writer.write_table(nation.take(order[start : start + (1 << 20)]))
    else:
        for records in states:
            pq.write_table(records, folder / f"state_{records['STATE'][0].as_py():02}.parquet")
    return _write_config(folder, "*.parquet", {"method": "ratio_random_groups", "groups": GROUPS}, len(items))


def write_replicate_sample(folder: Path, records: int) -> Path:
    """One state with 80 replicate weights, and 5,000 records in an area."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    table = with_replicates(state_records(1, records, ITEMS, 5000))
    pq.write_table(table, folder / "sample.parquet")
    arrow_csv.write_csv(table, folder / "sample.csv")
    return _write_config(folder, "sample.parquet", _SDR, len(ITEMS))


def write_acs_csv(folder: Path, records: int) -> Path:
    """One CSV of 290 columns, of which 122 are used."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    with (folder / "acs.csv").open("wb") as file:
        for position, (state, count) in enumerate(sorted(state_sizes(records / RECORDS).items())):
            table = with_replicates(state_records(state, count, ITEMS, 1400))
            for number in range(290 - table.num_columns):
                table = table.append_column(f"X{number}", table[f"C{number % 20 + 1:02}"])
            if not position:
                file.write(",".join(table.column_names).encode() + b"\n")
            arrow_csv.write_csv(table, file, arrow_csv.WriteOptions(include_header=False))
    return _write_config(folder, "acs.csv", _SDR, len(ITEMS))


_SDR = {"method": "sdr", "replicate_prefix": "WEIGHT", "replicates": REPLICATES}


def _write_config(folder: Path, files: str, design: dict[str, object], characteristics: int) -> Path:
    names = {
        f"c{n:02}": {"label": f"Characteristic {n}", "variable": f"C{n:02}"} for n in range(1, characteristics + 1)
    }
    sample = {
        "files": [files],
        "weight": "WEIGHT",
        "state": "STATE",
        "area": "AREA",
        "unit": "SERIAL",
        "design": design,
    }
    settings = {
        "title": "Simulated benchmark",
        "simulated": True,
        "samples": {"persons": sample | {"characteristics": names}},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    return folder / "config.yaml"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--item-scale", type=int, default=1)
    parser.add_argument("--one-file", action="store_true")
    print(write_census(**vars(parser.parse_args())))
