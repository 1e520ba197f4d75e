"""The appendix of surveys that are no census: thin samples without areas, series, imputations and weak estimates."""

import re

import pandas as pd
import pytest

from deftly.publish.report.printing import sampled
from deftly.words.wording import domain_pairs
from tests.report.reading import everything_in, figures, reported, words
from tests.surveys import lopsided, run_jobs, table, write_survey


def test_a_thin_national_sample_is_not_spoken_of_as_a_census(tmp_path):
    frame = lopsided(states=[1]).assign(
        W=lambda own: own.W * 2600, PSU=lambda own: own.HH % 5, N=lambda own: own.AGE % 6
    )
    count = {"label": "Medicines", "variable": "N", "breaks": [1, 2, 3], "labels": {"<1": "0", "1-2": "1", "2-3": "2"}}
    sample = {"label": "visits", "state": None, "area": None, "unit": None, "estimates": {"age": {"mean": "AGE"}}}
    sample |= {"design": {"method": "taylor", "strata": "AREA", "cluster": "PSU"}}
    sample["characteristics"] = {"race": {"variable": "RACE"}, "medicines": count}
    settings = {"generalize": {"reference_rate": "1/16000", "bands": []}, "report": {"formats": ["html"]}}
    run_jobs(write_survey(tmp_path, frame, sample, **settings), tmp_path / "results")
    text = words(tmp_path / "results", "all.html") + words(tmp_path / "results", "index.html")
    assert f"sample is 1 in {round(frame.W.mean(), -3):,.0f}" in text and "16 degrees of freedom" in text
    assert "multiplier 1.75" in text and "Example." in text and "Midpoint" not in text
    assert not re.findall(
        r"0\.0 percent|16000|[Ww]eighting area|an area|household|[Pp]eople (?!or places)|item “", text
    )


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    frame = lopsided(states=[6], areas=2)
    years = [
        frame[(frame.HH + n) % 4 > 0].assign(YEAR=2020 + n, INCOME=lambda own, n=n: own.INCOME * 1.2**n)
        for n in range(3)
    ]
    frame = pd.concat(years).assign(A=lambda own: own.AGE + own.HH % 3 * 9, B=lambda own: own.AGE + own.HH % 4 * 9)
    estimates = {
        "poor": {"label": "Poverty rate", "proportion": "INCOME < 25000", "by": "SEX"},
        "fall": {"label": "Change in poverty", "change": "poor"},
        "score": {"label": "Mean score", "mean": "SCORE"},
        "sparse": {"label": "Rare race", "proportion": "RACE == 3"},
        "link": {"label": "Sex by age", "association": ["SEX", "OLD"]},
    }
    rules = [{"when": "estimate > 0 and cv > 0.2", "verdict": "suppress", "reason": "Too wide"}]
    rules += [{"when": "cv > 0.08", "verdict": "caution", "reason": "Rather wide"}]
    sample = {"period": "YEAR", "design": "taylor", "imputations": {"SCORE": ["A", "B"]}, "estimates": estimates}
    sample |= {"reliability": rules}
    return reported(tmp_path_factory.mktemp("waves"), frame.assign(OLD=1 * (frame.AGE > 40)), sample, formats=["html"])


def test_the_printed_correlation_gives_the_error_of_a_change(waves):
    text = words(waves, "6.html")
    printed = figures(re.search(r"Correlations between periods.*?Poverty rate \(percent\) Male (\S+ \S+)", text)[1])
    rows = table(waves, "correlations").query("state == '6' and name == 'poor' and domain == 'SEX=1'")
    assert printed == pytest.approx(rows.groupby("lag").correlation.mean().tolist(), abs=0.005)
    se = table(waves, "state_estimates").set_index(["name", "domain"]).se
    x, y = se["poor", "YEAR=2020;SEX=1"], se["poor", "YEAR=2021;SEX=1"]
    assert (x**2 + y**2 - 2 * printed[0] * x * y) ** 0.5 == pytest.approx(se["fall", "YEAR=2021;SEX=1"], rel=0.15)
    assert "its latest period, 2022," in text and "Change in poverty (percentage points)" in text


def test_each_series_has_a_chart_with_an_interval_for_each_period(waves):
    chart = next(own for own in everything_in(waves / "reports" / "6.html").split("<svg")[1:] if ">Female<" in own)
    bars = re.findall(r'<path d="([^"]+)" fill="none" stroke="#9db8d2"', chart)
    assert [bar.count("M") for bar in bars] == [3, 3] and ">2021<" in chart


def test_the_share_of_imputation_and_a_test_of_association_are_printed(waves):
    text, rows = words(waves, "6.html"), table(waves, "state_estimates")
    share = rows.query("name == 'score'").imputation_share.iloc[0]
    assert figures(re.search(r"Mean score 2020 (.*?) 2021", text)[1])[-1] == round(100 * share) > 0
    assert f"Sex by age, 2020 {rows.query('name == @name', local_dict={'name': 'link'}).estimate.iloc[0]:.2f}" in text


def test_verdicts_are_respected(waves):
    text, rows = words(waves, "6.html"), table(waves, "state_estimates")
    assert set(rows.query("name == 'sparse'").reliability) == {"suppress"} and "Rare race" not in text
    assert "Use with caution. Reasons: Rather wide." in text and re.search(
        r"unreliable: \d+ estimates\. Reasons: Too wide", text
    )


def test_a_thin_sample_is_one_in_so_many():
    assert [sampled(16.66), sampled(0.97), sampled(0.00621)] == ["16.7 percent", "1.0 percent", "1 in 16,000"]


def test_a_code_may_hold_a_semicolon():
    assert domain_pairs("JOB=cook; baker;SEX=1") == [("JOB", "cook; baker"), ("SEX", "1")] and domain_pairs("") == []
