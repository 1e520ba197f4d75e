"""Geometric means, Gini's coefficient, estimated lines, standardized rates, logistic regression and association."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

from deftly import InputError, Survey
from tests.surveys import PLACES, lopsided

FRAME = lopsided(areas=2, households=30)
STANDARD = {"by": "AGE", "breaks": [30, 60], "population": {"<30": 5, "30-60": 3, ">=60": 2}}
ADDED = {
    "geometric": {"geometric_mean": "INCOME"},
    "gini": {"gini": "INCOME"},
    "standardized": {"proportion": "INCOME < 20000", "standardize": STANDARD},
    "logistic": {"logistic": "INCOME < 20000", "predictors": "AGE"},
    "mean": {"mean": "INCOME"},
    "gap": {"fgt": "INCOME", "line": "0.8 * mean", "alpha": 2},
}
Y, POOR, GROUP = FRAME.INCOME.to_numpy(), 1.0 * (FRAME.INCOME < 20_000).to_numpy(), np.digitize(FRAME.AGE, [30, 60])
GAPS, MODEL = np.abs(Y[:, None] - Y), sm.add_constant(FRAME.AGE.to_numpy())


def survey(design="taylor", frame=FRAME):
    return Survey(frame, **PLACES, design=design)


def plainly(w):
    """The figures of `ADDED`, each from its definition."""
    slopes, mean = np.zeros(2), w @ Y / w.sum()
    for _ in range(8):
        p = 1 / (1 + np.exp(-MODEL @ slopes))
        slopes += np.linalg.solve(MODEL.T * (w * p * (1 - p)) @ MODEL, MODEL.T @ (w * (POOR - p)))
    return np.array(
        [
            np.exp(w @ np.log(Y) / w.sum()),
            w @ GAPS @ w / (2 * w.sum() ** 2 * mean),
            [0.5, 0.3, 0.2] @ (np.bincount(GROUP, w * POOR) / np.bincount(GROUP, w)),
            *slopes,
            mean,
            w @ np.maximum(1 - Y / (0.8 * mean), 0) ** 2 / w.sum(),
        ]
    )


def test_linearized_covariances_are_those_of_numerical_derivatives():
    w = FRAME.W.to_numpy()
    steps = (1e-5 * w * (own == FRAME.HH).to_numpy() for own in FRAME.HH.unique())
    totals = np.array([plainly(w + step) - plainly(w - step) for step in steps]) / 2e-5
    np.testing.assert_allclose(survey().estimates(ADDED).estimate, plainly(w), 1e-9)
    np.testing.assert_allclose(survey().covariance(ADDED), len(totals) * np.cov(totals.T), 1e-5)


@pytest.mark.parametrize("method", ["bootstrap", "sdr"])
def test_replicates_make_each_statistic_again(method):
    own = survey({"method": method, "replicates": 20})
    weights, coefficients = own.replicate_weights()
    full, *replicates = map(plainly, weights.to_numpy().T)
    expected, found = np.sqrt(coefficients @ (np.array(replicates) - full) ** 2), own.estimates(ADDED).se.to_numpy()
    np.testing.assert_allclose(found[:-1], expected[:-1], 1e-7)
    assert found[-1] == pytest.approx(expected[-1], rel=0.1)  # the line's part is linearized


@pytest.mark.parametrize(
    "design",
    [
        {"method": "jackknife"},
        {"method": "group_jackknife", "groups": 40},
        {"method": "ratio_random_groups", "groups": 15, "fpc": False},
        {"method": "polya", "replicates": 100},
    ],
    ids=lambda design: design["method"],
)
def test_other_designs_give_errors_near_the_linearized_ones(design):
    ratios = survey(design).estimates(ADDED).se / survey().estimates(ADDED).se
    assert ratios.between(0.6, 1.5).all()


@pytest.mark.parametrize("design", ["taylor", {"groups": 10}], ids=str)
def test_by_and_where_agree_and_an_empty_domain_is_marked(design):
    some = {name: ADDED[name] for name in ("geometric", "gini", "standardized", "logistic")}
    some |= {"test": {"association": ["ST", "RACE"]}}
    ways = {"by": {"by": "SEX"}, "where": {"where": "SEX == 2"}, "none": {"where": "AGE > 200"}}
    table = survey(design).estimates({way + name: own | ways[way] for way in ways for name, own in some.items()})
    by, where, none = (table[table.name.str.startswith(way)] for way in ways)
    np.testing.assert_allclose(by[by.domain == "SEX=2"][["estimate", "se"]], where[["estimate", "se"]], 1e-7)
    assert set(none.status) == {"empty"}


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 4)), min_size=2, max_size=12))
def test_a_weight_counts_in_the_gini_coefficient_as_so_many_copies(records):
    frame = pd.DataFrame(records, columns=["Y", "W"])
    y = np.repeat(frame.Y, frame.W).to_numpy()
    found = Survey(frame, weight="W", design="taylor").estimate(gini="Y").estimate[0]
    assert found == pytest.approx(np.abs(y[:, None] - y).mean() / (2 * y.mean()), abs=1e-12)


def test_the_median_is_the_quantile_at_a_half_and_a_geometric_interval_is_even_in_logarithms():
    table = survey().estimates({"a": {"median": "INCOME"}, "b": {"quantile": "INCOME"}, "c": ADDED["geometric"]})
    assert table.loc[0, "estimate":"upper"].tolist() == table.loc[1, "estimate":"upper"].tolist()
    assert table.lower[2] * table.upper[2] == pytest.approx(table.estimate[2] ** 2)


def test_a_domain_keeps_the_whole_samples_line_even_if_the_estimate_is_named_like_the_income():
    estimates = {"income": {"median": "INCOME"}, "risk": {"fgt": "INCOME", "line": "0.6 * income", "by": "ST"}}
    median, *rates = survey().estimates(estimates).estimate
    expected = [np.average(0.6 * median > own.INCOME, weights=own.W) for _, own in FRAME.groupby("ST")]
    assert min(expected) > 0
    np.testing.assert_allclose(rates, expected)


def test_the_share_below_the_estimated_median_hardly_varies_and_a_jackknife_marks_it():
    frame = lopsided(areas=2, households=200)
    median = survey(frame=frame).estimate(median="INCOME").estimate[0]
    estimates = {"m": {"median": "INCOME"}, "moving": {"fgt": "INCOME", "line": "m"}}
    errors = survey(frame=frame).estimates(estimates | {"fixed": {"fgt": "INCOME", "line": median}}).se
    assert errors[1] < 0.3 * errors[2]
    assert set(survey("jackknife").estimates(estimates).status) == {"unsound"}


def test_logistic_regression_is_statsmodels_and_is_undefined_under_separation():
    fit = sm.GLM(POOR, MODEL, sm.families.Binomial(), var_weights=FRAME.W).fit(tol=1e-12)
    apart = {"logistic": "SEX == 1 or RACE == 3", "predictors": "RACE == 3"}
    table = survey().estimates({"fit": ADDED["logistic"], "apart": apart})
    np.testing.assert_allclose(table.estimate[:2], fit.params, 1e-7)
    assert table.status.tolist() == ["ok", "ok", "undefined", "undefined"]


def test_rao_and_scotts_test_is_pearsons_in_a_simple_random_sample():
    frame = FRAME.assign(W=50)
    f, numerator, denominator = (
        Survey(frame, weight="W", design="taylor").estimate(association=["SEX", "RACE"]).estimate
    )
    pearson, count = chi2_contingency(pd.crosstab(frame.SEX, frame.RACE)).statistic, len(frame)
    np.testing.assert_allclose([f, numerator, denominator], [pearson / 2 * (1 - 1 / count), 2, 2 * (count - 1)])


def test_copying_each_record_within_its_cluster_leaves_the_test_as_it_was():
    tests = [survey(frame=own).estimate(association=["SEX", "RACE"]) for own in (FRAME, pd.concat([FRAME] * 3))]
    np.testing.assert_allclose(*(test[["estimate", "p_value"]] for test in tests))


def test_a_table_with_many_empty_cells_is_unsound():
    assert set(survey(frame=FRAME.assign(SAME=FRAME.SEX)).estimate(association=["SEX", "SAME"]).status) == {"unsound"}


def test_rao_and_scotts_test_of_the_school_sample_is_rs(shared):
    schools = pd.read_csv(shared / "data/surveys/apistrat.csv")
    design = {"method": "taylor", "strata": "stype", "population_size": "fpc"}
    found = Survey(schools, weight="pw", design=design).estimate(association=["stype", "awards"])
    np.testing.assert_allclose(found.estimate, [14.169, 1.8851, 371.37], 4e-5)


@pytest.mark.parametrize(
    ("estimate", "message"),
    [
        ({"geometric_mean": "AGE"}, "AGE is 0 or less.*where: AGE > 0"),
        ({"logistic": "SEX", "predictors": "AGE"}, "needs a condition, such as SEX == 1"),
        ({"logistic": "SEX == 1"}, "needs its `predictors`"),
        ({"association": ["INCOME", "AGE"]}, "limit is 1,000"),
        ({"association": ["SEX", "sex"]}, "two different columns"),
        ({"mean": "AGE", "standardize": {"by": "RACE", "population": {1: 5, 2: 3}}}, "none of the standard"),
        ({"mean": "AGE", "standardize": STANDARD | {"breaks": [30]}}, "makes the groups <30, >=30"),
        ({"gini": "AGE", "standardize": STANDARD}, "belongs to a mean or proportion"),
    ],
)
def test_bad_input_is_explained(estimate, message):
    with pytest.raises(InputError, match=message):
        survey().estimate(**estimate)


@pytest.mark.parametrize(
    ("estimates", "message"), [({}, "at least one"), ({"t": {"association": ["SEX", "RACE"]}}, "test")]
)
def test_a_covariance_matrix_needs_estimates(estimates, message):
    with pytest.raises(InputError, match=message):
        survey().covariance(estimates)
