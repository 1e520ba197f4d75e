"""Estimates and errors against those of R's survey package, on simulated data. `make.R` writes both files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deftly import Survey

FRAME, FIGURES = (pd.read_csv(Path(__file__).with_name(name)) for name in ("simulated.csv", "figures.csv"))
CLUSTERS = {"strata": "stratum", "cluster": "cluster"}
TAYLOR, JACKKNIFE = {"method": "taylor", **CLUSTERS}, {"method": "jackknife", **CLUSTERS}
FINITE = TAYLOR | {"population_size": "clusters"}
CALIBRATED = [{"calibrate": {"function": "linear", "totals": {"1": 17_000, "age": 800_000}}}]
SUPPLIED = {"multipliers": True}
DESIGNS = {
    "taylor": {"design": TAYLOR},
    "finite": {"design": FINITE},
    "two_stages": {"design": FINITE | {"stages": [{"cluster": "person", "population_size": "persons"}]}},
    "calibrated": {"design": TAYLOR, "weighting": CALIBRATED},
    "jackknife": {"design": JACKKNIFE},
    "jackknife_about_mean": {"design": JACKKNIFE | {"center": "mean"}},
    "calibrated_jackknife": {"design": JACKKNIFE, "weighting": CALIBRATED},
    "fay": {"design": SUPPLIED | {"method": "brr", "fay": 0.5, "replicate_prefix": "fay", "replicates": 12}},
    "bootstrap": {
        "design": SUPPLIED
        | {"method": "bootstrap", "replicate_prefix": "boot", "replicates": 20, "coefficients": 1 / 19}
    },
}
ESTIMATES = {
    "total": {"total": "income"},
    "count": {"total": "income < 15000"},
    "mean": {"mean": "income"},
    "proportion": {"proportion": "income < 15000"},
    "ratio": {"ratio": ["rent", "income"]},
    "by_sex": {"mean": "income", "by": "sex"},
    "old": {"mean": "income", "where": "age >= 50"},
    "regression": {"regression": "rent", "predictors": ["income", "age"]},
    "logistic": {"logistic": "income < 15000", "predictors": "age"},
    "geometric_mean": {"geometric_mean": "income"},
    "theil": {"theil": "income"},
    "gini": {"gini": "income"},
    "share_ratio": {"share_ratio": "income"},
    "median": {"median": "income"},
    "interpolated": {"median": "age", "interpolate": True},
}


@pytest.mark.parametrize("design", FIGURES.design.unique())
def test_each_statistic_has_rs_estimate_and_error(design):
    expected = FIGURES[FIGURES.design == design]
    found = Survey(FRAME, weight="w", **DESIGNS[design]).estimates({name: ESTIMATES[name] for name in expected.name})
    assert list(found.name) == list(expected.name)
    np.testing.assert_allclose(found[["estimate", "se"]], expected[["estimate", "se"]], rtol=1e-6)
