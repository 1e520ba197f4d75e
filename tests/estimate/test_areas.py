"""Area estimates, against the formulas done by brute force, and Losinger's claims."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError, Survey
from tests.surveys import CHARACTERISTICS, PLACES, lopsided

ANSWER = {"answer": {"variable": "X"}}
RECORDS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), st.floats(1.5, 40)), min_size=4, max_size=40)


def by_formula(frame, method, k, size=None, center="estimate"):
    """METHODS' formulas, for the item X == 1."""
    n, weight = len(frame), frame.W.sum()
    size = size or weight
    x, w = (np.array([own.W[i == own.G].sum() for i in range(k)]) for own in (frame[frame.X == 1], frame))
    y = x.sum()
    if method == "group_jackknife":
        return np.sqrt((k - 1) / k * ((k / (k - 1) * (y - x) - y) ** 2).sum())
    if method == "ratio_random_groups" and not w.all():
        return np.sqrt((1 - n / size) * (size / weight) ** 2 * k / (k - 1) * ((x - w * y / weight) ** 2).sum())
    groups, centre = (k * x, y) if method == "random_groups" else (size * x / w, size * y / weight)
    return np.sqrt(
        (1 - n / size) * ((groups - (groups.mean() if center == "mean" else centre)) ** 2).sum() / (k * (k - 1))
    )


def errors(frame, method, **design):
    return Survey(frame, weight="W", design={"method": method, **design}).area_estimates(ANSWER).set_index("item")


@given(
    RECORDS,
    st.sampled_from(["ratio_random_groups", "random_groups", "group_jackknife"]),
    st.sampled_from(["estimate", "mean"]),
)
def test_group_methods_follow_their_formulas(rows, method, center):
    frame = pd.DataFrame([(0, 1, 3.0), (1, 0, 2.0), *rows], columns=["G", "X", "W"])
    found = errors(frame, method, groups=4, group_column="G", center=center).loc["1"]
    assert found.se == pytest.approx(by_formula(frame, method, 4, center=center), abs=1e-6)
    assert found.srs_se == pytest.approx(np.sqrt(5 * found.estimate * (1 - found.estimate / frame.W.sum())))


@pytest.mark.parametrize("method", ["ratio_random_groups", "random_groups"])
def test_census_counts_replace_the_sum_of_weights(tmp_path, method):
    frame = lopsided(states=[1], areas=1).assign(G=lambda own: own.HH % 7, X=lambda own: own.RACE)
    (tmp_path / "n.csv").write_text("count\n1500\n")
    survey = Survey(
        frame,
        weight="W",
        counts={"file": tmp_path / "n.csv"},
        design={"method": method, "groups": 7, "group_column": "G"},
    )
    assert survey.area_estimates(ANSWER).se[0] == pytest.approx(by_formula(frame, method, 7, size=1500))


@given(st.integers(0, 1000))
def test_yes_and_no_have_the_same_ratio_group_error(seed):
    frame = lopsided(seed, [1], 1).assign(X=lambda own: own.RACE == 3)
    no, yes = errors(frame, "ratio_random_groups").se
    assert yes == pytest.approx(no) and yes > 0


def test_yes_and_no_differ_under_classic_groups():
    frame = lopsided(3, [1], 1).assign(X=lambda own: own.RACE == 3, G=lambda own: own.HH)
    no, yes = errors(frame, "random_groups", group_column="G").se
    assert no > 1.3 * yes


def test_a_unanimous_answer_has_no_error_only_under_the_ratio_form():
    frame = lopsided(3, [1], 1).assign(X=1, G=lambda own: own.HH)
    ratio, classic = (
        errors(frame, method, group_column="G").iloc[0] for method in ("ratio_random_groups", "random_groups")
    )
    assert ratio.se == 0 and classic.se > 0.02 * classic.estimate
    assert ratio.status == classic.status == "unanimous"
    assert np.isnan([ratio.design_factor, classic.design_factor]).all()


def test_as_printed_is_root_k_times_too_large():
    frame = lopsided(3, [1], 1).assign(X=lambda own: own.SEX)
    assert errors(frame, "random_groups", as_printed=True).se.iloc[0] == pytest.approx(
        5 * errors(frame, "random_groups").se.iloc[0]
    )


def test_an_area_with_few_units_has_as_many_groups_and_with_one_has_no_variance():
    frame = pd.DataFrame(
        {"AREA": [1, 1, 1, 1, 2, 2], "HH": [1, 1, 2, 3, 4, 4], "X": [1, 0, 1, 0, 1, 0], "W": [4, 5, 6, 9, 4, 4]}
    )
    found = Survey(frame, weight="W", area="AREA", unit="HH").area_estimates(ANSWER).query("item == '1'")
    assert found.se.iloc[0] == pytest.approx(by_formula(frame[:4].assign(G=frame.HH - 1), "ratio_random_groups", 3))
    assert np.isnan(found.se.iloc[1]) and found.status.tolist() == ["ok", "no_variance"]


def test_missing_values_and_the_universe_leave_the_areas_size_alone():
    frame = pd.DataFrame(
        {"A": [1, 1, 2, None, 2, 3], "B": list("xyxxxx"), "IN": [1, 1, 1, 1, 0, 1], "W": [2, 3, 5, 7, 11, 0]}
    )
    found = Survey(frame, weight="W").area_estimates({"both": {"variable": ["A", "B"], "universe": "IN == 1"}})
    assert dict(zip(found["item"], found.estimate, strict=True)) == {"1|x": 2, "1|y": 3, "2|x": 5}
    assert found.srs_se[0] == pytest.approx(np.sqrt(5 * 2 * (1 - 2 / 28)))


def test_an_interval_holds_its_lower_edge_and_an_empty_one_is_flagged():
    found = Survey(pd.DataFrame({"A": [17.9, 18, 64], "W": [2, 3, 5]}), weight="W").area_estimates(
        {"a": {"variable": "A", "breaks": [18, 65]}}
    )
    assert found[["item", "estimate", "status"]].to_numpy().tolist() == [
        ["<18", 2, "ok"],
        ["18-65", 8, "ok"],
        [">=65", 0, "zero"],
    ]


def test_weights_below_one_are_refused_with_the_finite_population_correction():
    with pytest.raises(InputError, match="fpc: false"):
        errors(pd.DataFrame({"X": [0, 1, 1], "W": 0.5}), "random_groups")


STRATIFIED = {"strata": "REGION", "cluster": "PSU"}
DESIGNS = [
    {"method": "ratio_random_groups", "fixed_sizes": True},
    *({"method": method} for method in ("random_groups", "group_jackknife", "srs", "robust", "sdr")),
    *({"method": method, **STRATIFIED} for method in ("taylor", "jackknife", "brr", "bootstrap")),
    {"method": "ratio_random_groups", "groups": 90, "fpc": "weights", "fixed_sizes": True},
    {"method": "synthetic", "sort_by": "INCOME"},
    {"method": "bootstrap", "replicate_prefix": "R", "replicates": 45, "center": "mean"},
    {"method": "jackknife", "replicate_prefix": "R", "replicates": 3, "coefficients": [0.5, 0, 0.9]},
    {"method": "polya", "replicates": 30},
]


@pytest.mark.filterwarnings("ignore:the frame also has R4", "ignore:The Polya posterior leaves out")
@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design["method"])
def test_every_design_gives_an_area_what_it_gives_that_domain(design):
    frame = lopsided(areas=2).assign(
        REGION=lambda own: own.HH % 3, PSU=lambda own: own.HH % 12
    )  # they cross the states
    noise = np.random.default_rng(0).normal(1, 0.8, (len(frame), 45))
    frame = frame.join(pd.DataFrame(noise * frame.W.to_numpy()[:, None]).rename(columns=lambda n: f"R{n + 1}"))
    survey = Survey(
        frame,
        **PLACES,
        design=design,
        characteristics=CHARACTERISTICS,
        estimates={"old": {"total": "AGE >= 60", "by": ["ST", "AREA"]}},
    )
    areas, direct = survey.area_estimates({}).query("item == 'old'"), survey.estimates({})
    np.testing.assert_allclose(areas[["estimate", "se"]], direct[["estimate", "se"]], rtol=1e-9)


def test_an_area_whose_variance_is_waived_is_left_out_and_not_averaged_as_zero():
    frame = lopsided(states=[1], areas=3).assign(PSU=lambda own: own.HH * (own.AREA > 1), X=lambda own: own.SEX)
    design = {"method": "taylor", "strata": "AREA", "cluster": "PSU", "single_cluster": "certainty"}
    found = Survey(frame, **PLACES, design=design).area_estimates(ANSWER).query("item == '1'")
    assert found.status.tolist() == ["no_variance", "ok", "ok"]


def test_a_zero_by_chance_is_not_called_controlled():
    couples = pd.DataFrame({"HH": [1, 1, 2, 2, 3, 3], "X": [1, 2] * 3, "W": 5})
    assert set(Survey(couples, weight="W", unit="HH").area_estimates(ANSWER).status) == {"no_variation"}


@pytest.mark.parametrize("method", ["sdr", "group_jackknife"])
def test_a_factor_rests_on_the_share_and_the_error_stays_the_totals(method):
    frame = lopsided(states=[1], areas=1).assign(X=lambda own: own.RACE)
    survey = Survey(frame, weight="W", unit="HH", design=method)
    weights, coefficients = survey.replicate_weights()
    totals, sizes = weights[frame.X == 1].sum().to_numpy(), weights.sum().to_numpy()
    se, share_se = (np.sqrt(coefficients @ (own[1:] - own[0]) ** 2) for own in (totals, totals / sizes))
    found = survey.area_estimates(ANSWER).iloc[0]
    assert (found.se, found.design_factor) == pytest.approx((se, sizes[0] * share_se / found.srs_se))
    assert se > 1.05 * sizes[0] * share_se


def test_only_classic_groups_and_the_rule_of_totals_give_yes_and_no_different_factors():
    frame = lopsided(3, [1], 1)

    def factor(rule, method, **settings):
        survey = Survey(frame, weight="W", unit="HH", design=method)
        return survey.design_factors({"x": {"items": {"x": rule}}}, bands=[], **settings).design_factor[0]

    assert factor("RACE < 3", "sdr") == pytest.approx(factor("RACE == 3", "sdr"))
    assert factor("RACE < 3", "random_groups") > 1.3 * factor("RACE == 3", "random_groups")
    assert factor("RACE < 3", "sdr", factors_from="totals") > 1.3 * factor("RACE == 3", "sdr", factors_from="totals")
