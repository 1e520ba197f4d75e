"""Small simulated surveys, and quick ways to run them."""

import numpy as np
import pandas as pd
import yaml

from benchmarks.faults import published as published
from benchmarks.timing import program as program
from deftly.config.load import validate
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_sample
from deftly.design.sample_data import SampleData
from deftly.direct.analysis import Analysis
from deftly.pipeline.launch import Options, run

PLACES = {"weight": "W", "state": "ST", "area": "AREA", "unit": "HH"}
CHARACTERISTICS = {
    "sex": {"label": "Sex", "variable": "SEX", "labels": {1: "Male", 2: "Female"}},
    "race": {"label": "Race", "variable": "RACE"},
    "age": {"label": "Age", "variable": "AGE", "breaks": [18, 40, 65]},
    "poor": {"items": {"poor": "INCOME < 15000", "old": "AGE >= 60"}},
}
RAKING = [{"calibrate": {"margins": ["sex"], "controls": "controls.csv"}}]


def lopsided(seed=0, states=(6, 16), areas=4, households=90):
    """Areas of unequal sizes and rates, households of unequal sizes, and unequal weights."""
    random, parts, first = np.random.default_rng(seed), [], 1
    for state in states:
        for area in range(1, areas + 1):
            count = int(households * random.uniform(0.6, 1.5))
            unit = np.repeat(np.arange(count), 1 + random.poisson(1.4, count))
            weight = [9, 5, 8, 2.5][area % 4] * random.uniform(0.8, 1.3, count)
            columns = {
                "ST": state,
                "AREA": area,
                "HH": first + random.permutation(count)[unit],
                "W": np.round(weight[unit] + random.uniform(0, 0.3, len(unit)), 2),
                "SEX": random.integers(1, 3, len(unit)),
                "RACE": random.choice([1, 2, 3], count, p=[0.7, 0.2, 0.1])[unit],
                "AGE": random.integers(0, 85, len(unit)),
                "INCOME": np.round(random.lognormal(10, 0.6, count)[unit] * random.uniform(0.7, 1.4, len(unit))),
            }
            parts.append(pd.DataFrame(columns))
            first += count
    return pd.concat(parts, ignore_index=True)


def write_survey(folder, frame=None, sample=None, **settings):
    """A CSV for each state, and a configuration. Returns the configuration's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for state, records in (lopsided() if frame is None else frame).groupby("ST"):
        records.to_csv(folder / f"state_{state}.csv", index=False)
    persons = {"files": ["state_*.csv"], **PLACES, "characteristics": CHARACTERISTICS} | (sample or {})
    whole = {
        "title": "A test survey",
        "simulated": True,
        "samples": {"persons": persons},
        "report": {"formats": ["csv"]},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(whole | settings, sort_keys=False), encoding="utf-8")
    return folder / "config.yaml"


def write_controls(folder, men=6000):
    """The controls of `RAKING`."""
    (folder / "controls.csv").write_text(f"characteristic,item,total\nsex,1,{men}\nsex,2,6200\n")


def run_jobs(config, results, accept_changes=False, cores=1, replace=False):
    """Do a run's jobs in this process, which saves starting Snakemake. Returns how many tasks each rule did afresh."""
    return run(config, results, Options(cores, accept_changes=accept_changes, replace=replace, inline=True)).built


def read(files, codes=(), numbers=(), **settings):
    """The typed records of some files, as a dictionary of lists."""
    items = {name: {"variable": name} for name in codes} | {
        f"{name}_n": {"variable": name, "breaks": [0]} for name in numbers
    }
    sample = validate(Sample, {"files": files, "weight": "W", "characteristics": items} | settings)
    return read_sample(sample).to_pydict()


def analysis_of(sample, records, seed=1990):
    """The direct estimates of some typed records, for the nation alone."""
    return Analysis("", SampleData(sample, seed, records), RunSettings(seed=seed), False)


def table(results, name):
    """A result table, with its codes as text."""
    return pd.read_csv(results / "tables" / f"{name}.csv", dtype=dict.fromkeys(("state", "area", "item"), str))
