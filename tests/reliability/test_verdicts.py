"""Reliability rules, held against the standards as they are written, one figure at a time."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from deftly import Survey
from deftly.config.load import validate
from deftly.config.reliability import Reliability
from deftly.config.root import Config
from deftly.errors import InputError
from deftly.estimation.measure import CellDiagnostics
from deftly.estimation.quantity import Quantity
from deftly.inference.estimates import Estimates
from deftly.inference.reliability import Criteria, apply_rule
from deftly.inference.verdicts import VERDICTS
from tests.surveys import PLACES, lopsided
from tests.tabulate.tabulating import Tabulated


def judge(rule, kind, estimate, se, records, df=50, squares=1):
    diagnostics = CellDiagnostics(*(np.array([x]) for x in (records, 0, squares, records, 0, 0, 0)))
    figure = Estimates(Quantity(kind), *(np.array([x]) for x in (estimate, se, df, 0)), diagnostics, None, None)
    criteria = Criteria(figure)
    return VERDICTS[apply_rule(validate(Reliability, rule), criteria, "all", "all").verdict[0]], criteria


def estimates(frame, wanted, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Survey(frame, **PLACES, design="robust", **settings).estimates(wanted)


@given(
    n=st.sampled_from([20, 45, 90, 300, 5000]),
    p=st.sampled_from([0, 0.004, 0.03, 0.1, 0.5, 0.9, 0.97, 1]),
    deff=st.floats(0.5, 4),
    df=st.sampled_from([5, 8, 30, 200]),
)
def test_nchs_proportions_follow_the_standards_flow_chart(n, p, deff, df):
    se = np.sqrt(deff * p * (1 - p) / n)
    m = min(n, n / deff * (stats.t.ppf(0.975, n - 1) / stats.t.ppf(0.975, df)) ** 2) if 0 < p < 1 else n
    lower = stats.beta.ppf(0.025, m * p, m - m * p + 1) if p > 0 else 0
    upper = stats.beta.ppf(0.975, m * p + 1, m - m * p) if p < 1 else 1
    width = upper - lower
    is_shown = m >= 30 and (width <= 0.05 or (width < 0.3 and width <= 1.3 * p))
    is_marked = df < 8 or p in (0, 1) or width > max(0.05, 1.3 * (1 - p))
    verdict, figures = judge("nchs", "proportion", float(p), se, n, df)
    assert verdict == (("caution" if is_marked else "show") if is_shown else "suppress")
    assert np.ravel(figures.interval) == pytest.approx([lower, upper])


@pytest.mark.parametrize(
    ("kind", "cv", "records", "verdict"),
    [
        ("mean", 0.1, 89, "suppress"),
        ("mean", 0.1, 90, "caution"),
        ("mean", 0.25, 180, "show"),
        ("mean", 0.26, 180, "caution"),
        ("count", 0.51, 100, "suppress"),
        ("proportion", 0.6, 180, "show"),
        ("mean", np.nan, 500, "caution"),
    ],
)
def test_statcan_at_its_limits(kind, cv, records, verdict):
    assert judge("statcan", kind, 0.5, 0.5 * cv, records)[0] == verdict


def test_a_count_has_the_effective_size_of_its_own_records_however_it_is_asked_for():
    frame = lopsided().assign(RARE=lambda frame: 1 * (frame.AGE == 3))
    wanted = {"a": {"total": "AGE == 3"}, "b": {"total": "1", "where": "AGE == 3"}, "c": {"total": "RARE"}}
    found, w = estimates(frame, wanted, reliability="nchs"), frame.W[frame.AGE == 3]
    factor = np.exp(stats.t.ppf(0.975, w.sum() ** 2 / (w**2).sum() - 1) * found.se / w.sum())
    assert list(found.upper) == pytest.approx(list(w.sum() * factor))
    assert set(found.level) == {0.95}


def test_a_cell_has_the_verdict_and_the_interval_of_the_same_direct_estimate():
    frame = lopsided(households=40)
    cells = Tabulated(frame, {"lines": ["race", "sex"]}, design="robust", reliability="nchs").cells
    cells = cells.query("level == 'area' and line == 'race=3;sex=1'")
    each = {kind: {kind: "RACE == 3 and SEX == 1", "by": ["ST", "AREA"]} for kind in ("total", "proportion")}
    found = estimates(frame, each, reliability="nchs")
    assert [*cells.reliability, *cells.percent_reliability] == list(found.reliability)
    assert [*cells.reason, *cells.percent_reason] == list(found.reason)
    has_records = np.tile(cells.records > 1, 2)
    assert np.append(cells.upper, cells.percent_upper / 100)[has_records] == pytest.approx(found.upper[has_records])
    assert {"show", "suppress"} <= set(found.reliability)


def test_a_difference_and_a_change_take_the_worse_of_their_parts():
    frame = lopsided().assign(YEAR=lambda frame: np.select([frame.HH % 20 == 0, frame.HH % 2 == 0], [1, 2], 3))
    wanted = {
        "all": {"mean": "INCOME"},
        "few": {"mean": "INCOME", "where": "AGE < 3"},
        "gap": {"difference": ["all", "few"]},
        "moved": {"change": "all"},
    }
    rule = [{"when": "kind == 'mean' and records < 120", "verdict": "caution", "reason": "It is thin."}]
    found = estimates(frame, wanted, period="YEAR", reliability=rule).groupby("name")
    assert found.reliability.agg(list).to_dict() == {
        "all": ["caution", "show", "show"],
        "few": ["caution"] * 3,
        "gap": ["caution"] * 3,
        "moved": ["caution", "show"],
    }
    assert found.reason.first()["moved"] == "One of its parts: it is thin."


def test_an_offices_conditions_come_before_a_presets_and_may_name_a_state():
    rule = {"preset": "statcan", "conditions": [{"when": "state == '06' and level == 'area'", "verdict": "show"}]}
    cells = Tabulated(lopsided(households=20), {}, design="robust", reliability=rule).cells.query("level == 'area'")
    assert list(cells.reliability) == ["show"] * 4 + ["suppress"] * 4


def test_with_no_rule_there_is_no_verdict_and_a_sample_may_have_its_own(tmp_path):
    assert set(Tabulated(lopsided(households=20), {}, design="robust").cells.reliability) == {""}
    (tmp_path / "x.csv").touch()
    sample = {"files": ["x.csv"], "weight": "W"}
    settings = {"reliability": "nchs", "samples": {"a": sample, "b": sample | {"reliability": "statcan"}}}
    assert [sample.reliability.preset for sample in validate(Config, settings, tmp_path).samples.values()] == [
        "nchs",
        "statcan",
    ]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("nhcs", "should be 'nchs' or 'statcan'"),
        ([{"when": "cvv > 1", "verdict": "show"}], "a figure has no cvv. Did you mean cv"),
        ([{"when": "cv", "verdict": "show"}], "not a condition"),
        ([{"when": "kind == 'median'", "verdict": "show"}], "no figure has the kind median"),
        ([{"when": "cv == 'high'", "verdict": "show"}], "cv is a number"),
        ([{"when": "kind > 1", "verdict": "show"}], "kind is a word"),
        ([{"when": "cv > 1", "verdict": "hide"}], "'show', 'caution' or 'suppress'"),
    ],
)
def test_a_bad_rule_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        validate(Reliability, rule)
