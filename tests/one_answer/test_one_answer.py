"""One question has one answer, whether it is asked as an estimate, read from a table, or combined from replicates."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deftly
from deftly import Survey
from deftly.estimation.statistics import STATISTICS
from tests.surveys import PLACES, lopsided, run_jobs, table, write_survey
from tests.tabulate.tabulating import Tabulated

FIGURES = ["estimate", "se", "lower", "upper", "moe"]
SEX = {"sex": {"variable": "SEX"}}
DESIGNS = {
    "taylor": {"design": "taylor"},
    "few clusters": {"design": {"method": "jackknife", "cluster": "PSU"}},
    "strata": {"design": {"method": "jackknife", "strata": "ST", "cluster": "PSU", "center": "mean"}},
    "bootstrap": {"design": {"method": "bootstrap", "replicates": 30}},
    "sdr": {"design": {"method": "sdr", "replicates": 20}},
    "group jackknife": {"design": {"method": "group_jackknife", "groups": 12}},
    "random groups": {"design": {"method": "ratio_random_groups", "groups": 6}},
    "calibrated": {
        "design": {"method": "sdr", "replicates": 20},
        "weighting": [{"calibrate": {"totals": {"1": 4000, "AGE": 170_000}}}],
    },
    "imputed": {"design": {"method": "sdr", "replicates": 20}, "imputations": {"INCOME": ["FIRST", "SECOND"]}},
}
KINDS = {
    "poor": "INCOME < 15000",
    "rare": "INCOME >= 15000 and AGE >= 83",
    "none": "INCOME >= 15000 and AGE < 0",
    "rest": "INCOME >= 15000 and 0 <= AGE < 83",
}
STANDARD = {"by": "AGE", "breaks": [40], "population": {"<40": 3, ">=40": 2}}
MEASURES = {
    "total": {"total": "INCOME", "units": "dollars"},
    "mean": {"mean": "INCOME"},
    "proportion": {"proportion": "INCOME < 15000"},
    "rate": {"proportion": "INCOME < 15000", "per": 1000, "units": "persons"},
    "standardized": {"proportion": "INCOME < 15000", "standardize": STANDARD},
    "ratio": {"ratio": ["INCOME", "AGE"]},
    "median": {"median": "INCOME"},
    "interpolated": {"median": "AGE", "interpolate": True},
    "quantile": {"quantile": "INCOME", "p": 0.7},
    "geometric_mean": {"geometric_mean": "INCOME"},
    "gini": {"gini": "INCOME"},
    "theil": {"theil": "INCOME"},
    "share_ratio": {"share_ratio": "INCOME"},
    "fgt": {"fgt": "INCOME", "line": 18000, "alpha": 1},
    "correlation": {"correlation": ["INCOME", "AGE"]},
    "regression": {"regression": "INCOME", "predictors": "AGE"},
    "logistic": {"logistic": "INCOME < 20000", "predictors": "AGE"},
    "where": {"mean": "INCOME", "where": "AGE > 30"},
}


def records(design, seed=0):
    frame = lopsided(seed, areas=2, households=50)
    frame["PSU"] = frame.ST * 100 + frame.HH % 5
    if "imputations" in DESIGNS[design]:
        other = np.round(frame.INCOME * np.random.default_rng(seed).uniform(0.8, 1.2, len(frame)))
        frame = frame.rename(columns={"INCOME": "FIRST"}).assign(SECOND=other)
    return frame


def assert_same(found, expected, rtol=1e-7):
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float), rtol=rtol, atol=1e-9)


def test_the_measures_tried_are_all_that_there_are():
    assert {key for measure in MEASURES.values() for key in measure} >= STATISTICS.keys() - {"association"}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_table_of_any_statistic_holds_its_direct_estimates(design):
    survey = Survey(records(design), **PLACES, **DESIGNS[design])
    direct = survey.estimates({name: measure | {"by": ["ST", "SEX"]} for name, measure in MEASURES.items()})
    for name, measure in MEASURES.items():
        cells = survey.table(SEX, measure=measure, places=["state"]).query("line != ''")
        expected = direct[(direct.name == name) & direct.term.isin(["", "AGE"])]
        assert list(cells.status) == list(expected.status), name
        assert_same(cells[[*FIGURES, "df"]], expected[[*FIGURES, "df"]])


@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), zeros=st.sampled_from(["bound", "acs"]))
def test_a_count_and_a_share_have_one_answer(design, seed, zeros, tmp_path_factory):
    frame, folder, is_replicated = records(design, seed), tmp_path_factory.mktemp("table"), design != "taylor"
    asked = {f"{kind} {form}": {form: test} for kind, test in KINDS.items() for form in ("total", "proportion")}
    direct = Survey(frame, **PLACES, **DESIGNS[design], zeros=zeros).estimates(asked).set_index("name")
    made = Tabulated(
        frame,
        {"lines": ["kind"], "replicates": is_replicated, "places": ["all"], "min_records": 1},
        zeros=zeros,
        characteristics={"kind": {"items": KINDS}},
        **DESIGNS[design],
    )
    if is_replicated:
        made.replicate_rows(folder)
    for kind in KINDS:
        cell = made.cells.set_index("line").loc[f"kind={kind}"]
        share = [cell[f"percent_{name}".removesuffix("_estimate")] / 100 for name in FIGURES]
        for form, printed, options in (("total", cell[FIGURES], {}), ("proportion", share, {"over": 1})):
            assert_same(direct.loc[f"{kind} {form}", FIGURES], printed)
            if is_replicated:
                combined = deftly.combine(folder / "T.csv", lines=int(cell.order), **options)
                assert_same([getattr(combined, name) for name in FIGURES], printed, 1e-4)


def test_a_rate_is_its_proportion_times_its_base():
    asked = {name: MEASURES[name] for name in ("proportion", "rate")}
    share, rate = Survey(records("taylor"), **PLACES, design="taylor").estimates(asked).itertuples()
    assert_same([getattr(rate, name) for name in FIGURES], [1000 * getattr(share, name) for name in FIGURES])
    assert (rate.cv, rate.units) == (pytest.approx(share.cv), "persons per 1,000")


@pytest.mark.parametrize("design", ["taylor", "sdr", "imputed"])
def test_a_table_of_what_is_made_of_other_estimates_holds_its_direct_estimates(design, tmp_path):
    frame = pd.concat([records(design, year).assign(YEAR=year) for year in (1, 2, 3)])
    frame["HH"] += 1000 * frame.YEAR
    sources = {"mean": {"mean": "INCOME"}, "old": {"mean": "INCOME", "where": "AGE > 40"}, "theil": MEASURES["theil"]}
    derived = {
        "gap": {"difference": ["old", "mean"]},
        "times": {"quotient": ["old", "mean"], "per": 100},
        "growth": {"change": "theil"},
        "smooth": {"average": "mean", "span": 2},
        "at_risk": {"fgt": "INCOME", "line": "0.6 * overall"},
    }
    overall = {"overall": {"mean": "INCOME"}}
    tables = {name: {"lines": ["sex"], "measure": measure, "places": ["all"]} for name, measure in derived.items()}
    sample = DESIGNS[design] | {
        "period": "YEAR",
        "characteristics": SEX,
        "estimates": sources | overall,
        "tables": tables,
    }
    run_jobs(write_survey(tmp_path, frame, sample, report={"formats": ["html", "xlsx"]}), tmp_path / "results")
    cells = pd.read_parquet(tmp_path / "results/tables/cells").query("line != ''")
    by_sex = {name: estimate | {"by": "SEX"} for name, estimate in sources.items()}
    by_sex |= overall | derived | {"at_risk": derived["at_risk"] | {"by": "SEX"}}
    direct = Survey(frame, **PLACES, **DESIGNS[design], period="YEAR").estimates(by_sex)
    for name in derived:
        found, expected = cells[cells.table == name], direct[direct.name == name]
        assert len(found) >= 4
        assert_same(found.sort_values("estimate")[FIGURES], expected.sort_values("estimate")[FIGURES])


def test_the_added_statistics_reach_rules_change_imputation_and_the_appendix(tmp_path):
    frame = pd.concat([records("imputed", year).assign(YEAR=year) for year in (1, 2)])
    frame["HH"] += 1000 * frame.YEAR
    added = {name: MEASURES[name] | {"label": f"The {name}"} for name in ("theil", "share_ratio", "interpolated")}
    rule = [{"when": "kind in ('theil', 'share_ratio', 'quantile')", "verdict": "caution", "reason": "It is new."}]
    changes = {f"{name}_change": {"change": name} for name in added}
    sample = DESIGNS["imputed"] | {"period": "YEAR", "characteristics": SEX, "estimates": added | changes}
    config = write_survey(tmp_path, frame, sample, reliability=rule, report={"formats": ["html"]})
    run_jobs(config, tmp_path / "results")
    found = table(tmp_path / "results", "estimates").set_index("name")
    page = (tmp_path / "results/reports/16.html").read_text("utf-8")
    for name in added:
        assert set(found.reliability[name]) == {"caution"} and f"The {name}" in page
        assert found.estimate[f"{name}_change"] == pytest.approx(np.diff(found.estimate[name])[0])
    assert (found.imputation_share[["theil", "share_ratio"]] > 0).all()


def test_the_public_data_have_one_answer(shared):
    done = subprocess.run([sys.executable, shared / "truth/one_answer.py"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "3 passed, 0 failed"), done.stdout + done.stderr
