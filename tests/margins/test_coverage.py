"""Margins as they are printed, against populations whose figures are known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks import margins
from deftly import Survey
from deftly.config.document import read_document
from deftly.simulate.example import write_example
from deftly.simulate.population import populate
from deftly.simulate.sampling import census
from tests.surveys import run_jobs

LEAST = 85
SLICE = [
    ("ratio_random_groups", "none", "two periods"),
    ("ratio_random_groups", "merging and rounding", "one period"),
    ("taylor, 16 clusters", "merging and rounding", "imputed"),
    ("sdr", "nonresponse and raking", "one period"),
]


def test_margins_and_intervals_cover_where_features_meet():
    figures = margins.study(20, cases=SLICE)
    shown = figures[figures.reliability == "show"]
    assert len(shown) > 0.8 * len(figures) and shown.margin[shown.status == "controlled"].all()
    found = margins.coverage(shown, ["design", "weighting"])[["margin", "interval"]]
    assert found.min(axis=None) >= LEAST and found.max(axis=None) <= 96


def test_the_examples_tables_hold_its_populations_figures(tmp_path):
    config, scale = write_example(tmp_path / "data", scale=0.25), 0.25
    config.write_text(config.read_text() + "  formats: [csv]\n")
    run_jobs(config, tmp_path / "results")
    cells, truths = pd.read_parquet(tmp_path / "results/tables/cells"), []
    for name, everyone in census(populate(scale, np.random.default_rng(1990))).items():
        sample = read_document(config).content["samples"][name]
        population = Survey(everyone.to_pandas(), weight="WEIGHT", state="STATE", area="AREA", design="srs")
        for key, table in sample["tables"].items():
            truths.append(
                population.table(sample["characteristics"], **table | {"replicates": False}).assign(table=key)
            )
    keys = ["table", "level", "state", "place", "line"]
    cells = cells.query("withheld == ''").merge(pd.concat(truths), on=keys, suffixes=("", "_true"))
    for figure, prefix in (("estimate", ""), ("percent", "percent_")):
        gap, margin = (cells[figure] - cells[f"{figure}_true"]).abs(), cells[f"{prefix}moe"]
        assert (margin == 0).any() and gap[margin == 0].max() < 1e-6
        is_shown = (cells[f"{prefix}reliability"] == "show") & (margin > 0)
        assert 100 * (gap <= margin)[is_shown].mean() >= LEAST


@pytest.mark.parametrize("seed", [1, 3])
def test_the_shared_studies_cover(shared, seed):
    command = [sys.executable, shared / "truth/margins.py", "--seed", str(seed)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "7 passed, 0 failed"), done.stdout + done.stderr
