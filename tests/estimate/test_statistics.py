"""Statistics, their intervals and their statuses."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError, Survey
from deftly.direct.diagnostics import intraclass_correlation
from deftly.estimation.distribution import Distribution
from deftly.estimation.domains import Domains
from deftly.inference.intervals import korn_graubard
from tests.surveys import PLACES, lopsided

FRAME = lopsided(areas=2)
METHODS = ["taylor", "srs", "jackknife", "sdr", "ratio_random_groups"]
SMOOTH = {
    "mean": {"mean": "INCOME"},
    "ratio": {"ratio": ["INCOME", "AGE"]},
    "gap": {"fgt": "INCOME", "line": 18_000, "alpha": 2},
    "correlation": {"correlation": ["INCOME", "AGE"]},
    "model": {"regression": "INCOME", "predictors": ["AGE", "SEX == 2"]},
}


def survey(method, frame=FRAME, **design):
    return Survey(frame, **PLACES, design={"method": method, **design})


def test_point_estimates_are_numpys():
    y, x, w = FRAME.INCOME, FRAME.AGE, FRAME.W
    spread = np.cov(y, x, aweights=w)
    expected = [
        w @ y / w.sum(),
        w @ y / (w @ x),
        w @ np.maximum(1 - y / 18_000, 0) ** 2 / w.sum(),
        spread[0, 1] / np.sqrt(spread.diagonal().prod()),
    ]
    np.testing.assert_allclose(survey("taylor").estimates(SMOOTH).estimate[:4], expected)


def test_regression_is_weighted_least_squares_with_clustered_errors():
    frame = FRAME.assign(AGE=FRAME.AGE + 1e6)  # far from 0, which ruins plain cross products
    predictors = sm.add_constant(np.column_stack([FRAME.AGE, FRAME.SEX == 2]))
    fit = sm.WLS(frame.INCOME.to_numpy(), predictors, frame.W).fit(
        cov_type="cluster", cov_kwds={"groups": frame.HH, "use_correction": False}
    )
    found, clusters = survey("taylor", frame).estimate(**SMOOTH["model"]), frame.HH.nunique()
    assert found.term.tolist() == ["intercept", "AGE", "SEX == 2"]
    np.testing.assert_allclose(found.estimate[1:], fit.params[1:], rtol=1e-9)
    np.testing.assert_allclose(found.se[1:], fit.bse[1:] * np.sqrt(clusters / (clusters - 1)), rtol=1e-9)


def test_linearization_and_the_jackknife_agree_on_smooth_statistics():
    np.testing.assert_allclose(
        survey("taylor").estimates(SMOOTH).se, survey("jackknife").estimates(SMOOTH).se, rtol=0.03
    )


@pytest.mark.parametrize("design", [{"method": "synthetic", "sort_by": "INCOME"}, {"method": "sdr"}], ids=str)
def test_regression_on_group_indicators_gives_the_domain_means_errors(design):
    own = survey(**design)
    model = own.estimate(
        regression="INCOME < 15000", predictors=[f"RACE == {race}" for race in (1, 2, 3)], intercept=False
    )
    np.testing.assert_allclose(
        model[["estimate", "se"]], own.estimate(proportion="INCOME < 15000", by="RACE")[["estimate", "se"]]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "statistic", [{"total": "INCOME"}, {"mean": "INCOME"}, {"quantile": "INCOME", "p": 0.3}], ids=str
)
def test_by_and_where_reach_the_same_cell(method, statistic):
    by = survey(method).estimate(**statistic, by=["SEX", "RACE"]).set_index("domain").loc["SEX=2;RACE=3"]
    where = survey(method).estimate(**statistic, where="SEX == 2 and RACE == 3").drop(columns="domain").iloc[0]
    assert by.to_dict() == where.to_dict()


def test_a_domain_keeps_the_whole_design():
    whole = survey("taylor").estimate(total="INCOME", where="RACE == 3").se[0]
    assert whole == pytest.approx(survey("taylor").estimate(total="INCOME * (RACE == 3)").se[0])
    assert whole > 1.2 * survey("taylor", FRAME[FRAME.RACE == 3]).estimate(total="INCOME").se[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_weight_record_affects_no_statistic(method):
    extra = pd.concat([FRAME[:1].assign(W=0.0, HH=0, INCOME=1e12, SEX=9), FRAME], ignore_index=True)
    estimates = SMOOTH | {"top": {"quantile": "INCOME", "p": 0.9999, "by": "SEX"}}
    pd.testing.assert_frame_equal(survey(method, extra).estimates(estimates), survey(method).estimates(estimates))


@pytest.mark.parametrize("method", METHODS)
def test_a_difference_and_a_quotient_count_the_covariance(method):
    found = (
        survey(method)
        .estimates(
            {
                "young": {"total": "AGE < 40", "by": "ST"},
                "child": {"total": "AGE < 18", "by": "ST"},
                "difference": {"difference": ["young", "child"]},
                "between": {"total": "18 <= AGE < 40", "by": "ST"},
                "quotient": {"quotient": ["child", "young"]},
                "ratio": {"ratio": ["AGE < 18", "AGE < 40"], "by": "ST"},
            }
        )
        .set_index("name")[["estimate", "se"]]
    )
    np.testing.assert_allclose(found.loc["difference"], found.loc["between"])
    np.testing.assert_allclose(found.loc["quotient"], found.loc["ratio"], rtol=0.1 if method == "srs" else 1e-9)


def test_a_domain_that_is_empty_in_some_replicates_is_rescaled_and_flagged():
    frame = pd.DataFrame(
        {"D": [1, 1, 2, 2], "Y": [1, 3, 5, 9], "W": 2, "R1": [4, 0, 4, 0], "R2": [0, 0, 0, 4], "R3": [0, 4, 2, 2]}
    )
    design = {"method": "brr", "replicate_prefix": "R", "replicates": 3}
    found = Survey(frame, weight="W", design=design).estimate(mean="Y", by="D")
    assert found.status.tolist() == ["replicates_dropped", "ok"]
    assert (found.se**2).tolist() == pytest.approx([(1 + 1) / 2, (4 + 4 + 0) / 3])
    refused = Survey(frame, weight="W", design=design | {"empty_replicates": "no_variance"}).estimate(mean="Y", by="D")
    assert np.isnan(refused.se[0]) and refused.se[1] == found.se[1]


@pytest.mark.parametrize("method", METHODS)
def test_nothing_and_everything_are_flagged_and_never_exact(method):
    estimates = {
        "none": {"total": "AGE > 200"},
        "0": {"proportion": "AGE > 200"},
        "100": {"proportion": "AGE < 200"},
        "no one": {"mean": "AGE", "where": "AGE > 200"},
    }
    found = survey(method).estimates(estimates)
    assert found.status.tolist() == ["zero", "zero", "unanimous", "empty"]
    assert (found.upper > found.lower)[:3].all()


@pytest.mark.parametrize(
    "method", ["taylor", "jackknife", "sdr", "bootstrap", "ratio_random_groups", "group_jackknife"]
)
def test_a_mean_within_one_cluster_has_no_standard_error(method):
    found = survey(method).estimate(mean="AGE", where=f"HH == {FRAME.HH.mode()[0]}").iloc[0]
    assert found.status == "no_variance" and np.isnan([found.se, found.lower]).all()


def test_a_drop_one_jackknife_of_a_quantile_is_called_unsound():
    assert [survey(method).estimate(quantile="INCOME").status[0] for method in ("jackknife", "bootstrap")] == [
        "unsound",
        "ok",
    ]


def test_collinear_predictors_give_no_estimate():
    found = survey("taylor").estimate(regression="INCOME", predictors=["SEX == 1", "SEX == 2"])
    assert (found.status == "undefined").all() and found.estimate.isna().all()


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(-2, 9)), min_size=1), st.sampled_from([0.1, 0.25, 0.5, 0.9]))
def test_a_quantile_is_the_first_crossing_even_with_negative_weights(rows, p):
    values, weights = np.array(rows, float).T
    crossings = [v for v in sorted(set(values)) if round(100 * p) * weights.sum() <= 100 * weights[values <= v].sum()]
    np.testing.assert_equal(
        Distribution(values, weights, Domains.one(np.arange(len(rows)))).quantile(p)[0],
        crossings[0] if weights.sum() > 0 else np.nan,
    )


def test_woodruffs_error_of_a_uniform_median_is_the_known_one():
    frame = pd.DataFrame({"Y": np.linspace(0, 1, 10_001), "W": 3})
    found = Survey(frame, weight="W", design={"method": "taylor"}).estimate(quantile="Y").iloc[0]
    assert (found.se, found.upper) == pytest.approx((0.005, 0.5 + 1.645 * 0.005), abs=1.5e-4)


def test_the_korn_graubard_interval_is_the_published_one():
    assert korn_graubard(0.1, 0.02, 400, 24, 0.95) == pytest.approx((0.062504, 0.149611), abs=1e-6)


def test_an_interval_stops_at_its_natural_limit():
    found = survey("taylor").estimate(total=f"HH == {FRAME.HH[0]}").iloc[0]
    assert found.lower == 0 and found.upper > 2 * found.estimate


def test_srs_is_the_textbook_formula_with_a_design_effect_of_one():
    found = Survey(FRAME.assign(W=7), weight="W", design={"method": "srs"}).estimate(mean="AGE").iloc[0]
    assert (found.se, found.deff) == pytest.approx((FRAME.AGE.sem(), 1))


def test_a_proportion_needs_a_condition():
    with pytest.raises(InputError, match="such as SEX == 1"):
        survey("taylor").estimate(proportion="SEX")


def test_any_function_of_the_weights():
    found = survey("sdr").apply(lambda w: [w @ FRAME.AGE / w.sum(), w @ FRAME.INCOME])
    np.testing.assert_allclose(found.se, survey("sdr").estimates({"a": {"mean": "AGE"}, "b": {"total": "INCOME"}}).se)
    with pytest.raises(InputError, match="replicate method"):
        survey("taylor").apply(sum)


@pytest.mark.parametrize("scale", [1, 100])
def test_the_intraclass_correlation_is_the_published_one_at_any_scale(scale):
    y, w = np.array([1, 2, 3, 4, 6, 5, 7, 9, 9.0]), np.array([1, 2, 1, 3, 1, 2, 2, 1, 1.0])
    assert intraclass_correlation(y, scale * w, np.repeat([0, 1, 2], [3, 2, 4])) == pytest.approx(0.723077, abs=1e-6)


def test_diagnostics_give_kish_and_the_ratio_of_design_effects():
    found = survey("taylor").diagnostics(
        {"race": {"variable": "RACE == 1", "cluster_size": 4}, "income": {"variable": "INCOME", "by": "ST"}}
    )
    assert found.kish[0] == pytest.approx(1 + FRAME.W.var(ddof=0) / FRAME.W.mean() ** 2)
    assert (found.icc[1], found.deff[1]) == pytest.approx((1, 4))
    assert found.deff_ratio[3] == pytest.approx(found.deff[3] / found.deff[2])


def test_imputation_rates_are_weighted():
    found = Survey(pd.DataFrame({"F": [0, 1, 4, None], "W": [6, 1, 3, 50]}), weight="W").imputation_rates({"Age": "F"})
    assert found.rate.tolist() == [0.4]


def test_designs_are_set_side_by_side():
    found = survey("taylor").compare({"race": {"proportion": "RACE == 1"}}, {"unclustered": {"method": "robust"}})
    assert found.design.tolist() == ["taylor", "unclustered"] and found.se_ratio[1] < 0.7


@pytest.mark.parametrize("method", ["ratio_random_groups", "random_groups"])
def test_a_domain_in_few_random_groups_has_only_those_groups_precision(method):
    frame = pd.DataFrame({"Y": np.arange(1.0, 1001), "W": 100})
    found = (
        Survey(frame, weight="W", design={"method": method, "fpc": False}).estimate(mean="Y", where="Y <= 4").iloc[0]
    )
    assert (found.se, found.df) == pytest.approx((frame.Y[:4].sem(), 3))


@pytest.mark.parametrize("method", ["ratio_random_groups", "random_groups", "group_jackknife"])
@pytest.mark.parametrize("other_weight", [1, 100])
def test_a_domain_in_a_small_area_does_not_depend_on_the_other_areas(method, other_weight):
    frame = pd.DataFrame(
        {"Y": np.arange(205.0) ** 2, "A": [1] * 200 + [2] * 5, "W": [other_weight] * 200 + [9, 30, 14, 50, 20]}
    )
    estimates = {kind: {kind: "Y", "where": "A == 2"} for kind in ("total", "mean", "quantile")}
    whole, alone = (
        Survey(own, weight="W", area="A", design={"method": method}).estimates(estimates)
        for own in (frame, frame[200:])
    )
    np.testing.assert_allclose(whole[["se", "df"]], alone[["se", "df"]])


def test_census_counts_do_not_scale_the_error_of_a_mean(tmp_path):
    (tmp_path / "n.csv").write_text("count\n9000\n")
    errors = [
        Survey(FRAME.assign(W=FRAME.W * scale), weight="W", counts={"file": tmp_path / "n.csv"})
        .estimate(mean="AGE")
        .se[0]
        for scale in (1, 6)
    ]
    assert errors[0] == pytest.approx(errors[1])


def test_a_contrast_is_no_sounder_than_its_parts():
    found = survey("taylor").estimates(
        {
            "one": {"mean": "AGE", "where": f"HH == {FRAME.HH.mode()[0]}"},
            "mean": {"mean": "AGE"},
            "none": {"total": "AGE > 200"},
            "few": {"total": f"HH == {FRAME.HH[0]}"},
            "many": {"total": "AGE > 20"},
            "a": {"difference": ["one", "mean"]},
            "b": {"quotient": ["none", "many"]},
            "c": {"difference": ["many", "none"]},
            "d": {"quotient": ["few", "many"]},
        }
    )[5:]
    assert found.status.tolist() == ["no_variance", "no_variance", "unsound", "ok"]
    assert found.lower.iloc[-1] == 0


def test_a_difference_has_the_domains_of_both_sides():
    estimates = {
        "a": {"total": "1", "by": "SEX", "where": "SEX == 2"},
        "b": {"total": "1", "by": "SEX"},
        "c": {"difference": ["a", "b"]},
    }
    assert survey("taylor").estimates(estimates).query("name == 'c'").domain.tolist() == ["SEX=1", "SEX=2"]


def test_a_small_domains_interval_is_no_narrower_than_clopper_and_pearsons():
    frame = pd.DataFrame({"I": range(1000), "W": 100})
    found = (
        Survey(frame, weight="W", design={"method": "robust"}).estimate(proportion="I % 5 == 0", where="I < 5").iloc[0]
    )
    assert (found.lower, found.upper) == pytest.approx((0.010, 0.657), abs=0.001)


def test_a_quantile_whose_interval_passes_the_samples_values_is_unsound():
    found = survey("taylor", FRAME[:25]).estimate(quantile="AGE", p=0.95).iloc[0]
    assert found.status in ("unsound", "no_variance") and np.isnan(found.upper)


def test_intervals_from_pandas_cut_are_codes():
    assert len(survey("taylor", FRAME.assign(BIN=pd.cut(FRAME.AGE, 3))).estimate(mean="INCOME", by="BIN")) == 3
