"""Periods and imputations through a whole run, and through `deftly estimate`."""

import io
import re
import sys

import numpy as np
import pandas as pd
import pytest

from deftly import Survey
from deftly.cli.estimate import Table, estimate
from tests.statistics.panels import PLAUSIBLE, rotating
from tests.surveys import CHARACTERISTICS, PLACES, run_jobs, table, write_survey

FRAME = rotating(2, households=30)
SETTINGS = {
    "period": "YEAR",
    "imputations": PLAUSIBLE,
    "design": {"groups": 8},
    "weighting": [{"trim": {"max": 10}}],
    "estimates": {
        "score": {"mean": "SCORE", "by": "SEX", "label": "Mean score"},
        "poor": {"proportion": "INCOME < 15000"},
        "moved": {"change": "poor"},
        "none": {"proportion": "AGE > 200"},
    },
}
FIGURES = ["estimate", "se", "lower", "upper", "imputation_share"]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """A file for each year, and one characteristic."""
    folder = tmp_path_factory.mktemp("panel")
    for year, records in FRAME.groupby("YEAR"):
        records.to_csv(folder / f"year_{year}.csv", index=False)
    sample = SETTINGS | {"files": ["year_*.csv"], "characteristics": {"sex": CHARACTERISTICS["sex"]}}
    return write_survey(folder, FRAME[:0], sample)


@pytest.fixture(scope="module")
def expected():
    return Survey(FRAME, **PLACES, **{k: v for k, v in SETTINGS.items() if k != "estimates"})


def test_a_run_gives_the_figures_of_python_and_the_areas_of_the_last_period(config, expected):
    run_jobs(config, results := config.parent / "results")
    estimates = SETTINGS["estimates"]
    np.testing.assert_allclose(table(results, "estimates")[FIGURES], expected.estimates(estimates)[FIGURES], 1e-6)
    correlations = table(results, "correlations")
    assert set(correlations.state) == {"all", "6", "16"}
    national = correlations[correlations.state == "all"].correlation
    np.testing.assert_allclose(national, expected.correlations(estimates).correlation, 1e-6)
    found = pd.read_parquet(results / "tables/area_estimates").sort_values(["state", "area", "item"])
    areas = expected.area_estimates({"sex": CHARACTERISTICS["sex"]}).sort_values(["state", "area", "item"])
    np.testing.assert_allclose(np.sort(found.se), np.sort(areas.se), 1e-6)
    assert found.estimate.sum() == pytest.approx(FRAME.W[FRAME.YEAR == 2021].sum())


def printed(config, capsys, monkeypatch, is_terminal, **options):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setenv("COLUMNS", "30")
    estimate(config, **options)
    return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)


def test_a_terminal_shows_the_piped_figures_labelled_and_rounded(config, capsys, monkeypatch):
    rows = pd.read_csv(io.StringIO(printed(config, capsys, monkeypatch, False))).groupby("name").last()
    lines = [" ".join(line.split()) for line in printed(config, capsys, monkeypatch, True).splitlines()]
    score, moved, none = (rows.loc[name] for name in ("score", "moved", "none"))
    assert {"Mean score (persons)", "poor, percent (persons)", "moved, percentage points (persons)"} < set(lines)
    assert (
        f"2021, Female {score.estimate:,.0f} {score.se:,.0f} {score.lower:,.0f} to {score.upper:,.0f} "
        f"{score.imputation_share:.0%} {score.records}"
    ) in lines
    assert any(line.startswith(f"2021 {100 * moved.estimate:.1f} {100 * moved.se:.1f} ") for line in lines)
    assert f"2021 0.0 {100 * none.se:.1f} 0.0 to {100 * none.upper:.1f} {none.records} zero" in lines


@pytest.mark.parametrize(
    ("name", "words"),
    [(Table.state_estimates, "ST=16, 2021, Male"), (Table.correlations, "earlier"), (Table.comparison, "no rows")],
)
def test_a_terminal_shows_the_other_tables(config, capsys, monkeypatch, name, words):
    assert words in printed(config, capsys, monkeypatch, True, table=name)
