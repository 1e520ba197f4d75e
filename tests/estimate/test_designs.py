"""Identities that built replicates must satisfy, and the policies for awkward designs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import designs as simulation
from deftly import InputError, Survey
from deftly.design.variance.hadamard import exists, hadamard
from tests.surveys import PLACES, lopsided

STRATIFIED = {"strata": "S", "cluster": "C"}


def clustered(sizes, seed=0):
    """Strata with these numbers of clusters, whose codes start again in each."""
    random = np.random.default_rng(seed)
    rows = [(s, c, 3 * n) for s, n in enumerate(sizes) for c in range(n) for _ in range(random.integers(1, 5))]
    frame = pd.DataFrame(rows, columns=["S", "C", "N"])
    return frame.assign(W=random.uniform(1, 9, len(frame)), Y=random.lognormal(frame.S / 3, 1))


def cluster_totals(frame):
    return [own.to_numpy() for _, own in (frame.W * frame.Y).groupby([frame.S, frame.C]).sum().groupby("S")]


def ultimate_cluster(totals):
    return sum(len(total) * total.var(ddof=1) for total in totals)


def total(frame, **design):
    return Survey(frame, weight="W", design=design).estimate(total="Y").iloc[0]


@pytest.mark.parametrize("order", [n for n in range(4, 260, 4) if exists(n)])
def test_hadamard_rows_are_orthogonal(order):
    matrix = hadamard(order).astype(int)
    assert (matrix @ matrix.T == order * np.eye(order)).all() and (abs(matrix) == 1).all() and (matrix[0] == 1).all()


def test_orders_exist_as_asked_or_are_refused():
    assert [len(hadamard(order)) for order in (52, 80, 160)] == [52, 80, 160]
    with pytest.raises(InputError, match="Set `replicates` to 96"):
        hadamard(92)


@given(st.lists(st.integers(2, 6), min_size=1, max_size=6), st.sampled_from(["taylor", "jackknife"]))
def test_the_variance_of_a_total_is_the_ultimate_cluster_one(sizes, method):
    frame = clustered(sizes)
    found = total(frame, method=method, **STRATIFIED, population_size="N")
    assert found.se**2 == pytest.approx(2 / 3 * ultimate_cluster(cluster_totals(frame)))
    assert found.df == sum(sizes) - len(sizes)


@given(st.integers(1, 30), st.sampled_from([0, 0.3, 0.5]))
def test_half_samples_give_the_paired_variance_exactly(strata, fay):
    frame = clustered([2] * strata)
    assert total(frame, method="brr", fay=fay, **STRATIFIED).se ** 2 == pytest.approx(
        ultimate_cluster(cluster_totals(frame))
    )


def test_half_samples_of_odd_strata_are_right_on_average():
    frame, design = clustered([3, 2, 5]), {"method": "brr", **STRATIFIED}
    variances = [
        Survey(frame, weight="W", design=design, seed=seed).estimate(total="Y").se[0] ** 2 for seed in range(300)
    ]
    assert np.mean(variances) == pytest.approx(ultimate_cluster(cluster_totals(frame)), rel=0.12)


def test_the_bootstrap_tends_to_the_closed_form():
    frame = clustered([2, 3, 7])
    found = total(frame, method="bootstrap", replicates=10_000, population_size="N", **STRATIFIED)
    assert found.se**2 == pytest.approx(2 / 3 * ultimate_cluster(cluster_totals(frame)), rel=0.05)


def test_successive_differences_of_3_7_4_12_have_variance_85():
    assert total(pd.DataFrame({"Y": [3, 7, 4, 12], "W": 1}), method="sdr", replicates=4).se ** 2 == pytest.approx(85)


@given(st.lists(st.integers(0, 99), min_size=2, max_size=52))
def test_successive_differences_are_exact_while_rows_last(values):
    found = total(pd.DataFrame({"Y": values, "W": 2}), method="sdr", replicates=52)
    assert np.nan_to_num(found.se) ** 2 == pytest.approx(((2 * (values - np.roll(values, 1))) ** 2).sum() / 2)


@pytest.mark.parametrize("units", [5, 9, 41])
def test_every_unit_is_perturbed_when_rows_are_used_again(units):
    weights, _ = Survey(
        pd.DataFrame({"W": np.ones(units)}), weight="W", design={"method": "sdr", "replicates": 4}
    ).replicate_weights()
    np.testing.assert_allclose(((weights.iloc[:, 1:] - 1) ** 2).sum(axis=1), 1)


def test_a_stratum_with_one_cluster_is_named_until_a_policy_is_chosen():
    frame = clustered([3, 1, 2])
    with pytest.raises(InputError, match=r"(?s)stratum S=1 has only one cluster.*single_cluster"):
        total(frame, method="taylor", **STRATIFIED)
    first, lone, last = cluster_totals(frame)
    expected = {
        "certainty": ultimate_cluster([first, last]),
        "collapse": ultimate_cluster([first, np.append(lone, last)]),
        "center": ultimate_cluster([first, last]) + (lone[0] - np.concatenate([first, lone, last]).mean()) ** 2,
    }
    for method, policy in [
        *(("taylor", policy) for policy in expected),
        ("jackknife", "certainty"),
        ("jackknife", "collapse"),
    ]:
        found = total(frame, method=method, single_cluster=policy, **STRATIFIED)
        assert (found.estimate, found.se**2) == pytest.approx((frame.W @ frame.Y, expected[policy]))


def test_the_same_area_code_in_two_states_is_two_strata():
    survey = Survey(frame := lopsided(), **PLACES, design={"method": "taylor", "strata": "AREA"})
    assert survey.estimate(mean="AGE").df[0] == frame.HH.nunique() - 8


def test_a_unit_in_two_strata_is_refused():
    with pytest.raises(InputError, match="lies in two strata"):
        Survey(lopsided(), **PLACES, design={"method": "taylor", "strata": "SEX"}).estimate(mean="AGE")


def test_the_synthetic_design_cuts_runs_before_it_nests_them():
    frame = lopsided(areas=2).assign(INCOME=lambda own: own.INCOME.where(own.HH % 9 > 0))
    units = frame.groupby("HH").INCOME.min().reset_index().sort_values(["INCOME", "HH"])
    frame["RUN"] = frame.HH.map(dict(zip(units.HH, np.arange(len(units)) // 4, strict=True)))
    by_hand = Survey(frame, weight="W", design={"method": "taylor", "strata": "AREA", "cluster": "RUN"}).estimate(
        mean="AGE"
    )
    built = Survey(
        frame, weight="W", unit="HH", design={"method": "synthetic", "strata": "AREA", "sort_by": "INCOME"}
    ).estimate(mean="AGE")
    pd.testing.assert_frame_equal(built, by_hand)


def test_random_groups_of_a_mean_follow_the_ipums_note():
    frame = lopsided(states=[1], areas=1)
    groups = np.array([np.average(own.AGE, weights=own.W) for _, own in frame.groupby(frame.HH % 10)])
    for center, centre in (("mean", groups.mean()), ("estimate", np.average(frame.AGE, weights=frame.W))):
        design = {"method": "random_groups", "groups": 10, "group_column": "HH", "fpc": False, "center": center}
        assert Survey(frame, weight="W", design=design).estimate(mean="AGE").se[0] ** 2 == pytest.approx(
            ((groups - centre) ** 2).sum() / 90
        )


@pytest.mark.parametrize(
    "design",
    [{"method": m} for m in ("ratio_random_groups", "sdr", "bootstrap")] + [{"method": "jackknife", "strata": "AREA"}],
    ids=str,
)
def test_exported_weights_give_the_same_errors_when_read_back(design):
    frame, estimates = (
        lopsided(areas=2, households=40),
        {"mean": {"mean": "INCOME"}, "median": {"quantile": "INCOME"}},
    )
    survey = Survey(frame, **PLACES, design=design)
    weights, coefficients = survey.replicate_weights()
    supplied = {
        "method": "jackknife",
        "replicate_prefix": "replicate",
        "replicates": len(coefficients),
        "coefficients": list(coefficients),
    }
    np.testing.assert_allclose(
        Survey(frame.join(weights), weight="weight", design=supplied).estimates(estimates).se,
        survey.estimates(estimates).se,
    )


def test_negative_replicate_weights_are_never_clipped():
    frame = pd.DataFrame({"Y": [1, 2], "W": [5, 5], "R1": [-3, 6], "R2": [9, 5]})
    assert total(frame, method="sdr", replicate_prefix="R", replicates=2).se ** 2 == pytest.approx(2 * (6**2 + 4**2))


def test_a_thousand_replicate_columns_work():
    replicates = pd.DataFrame(np.random.default_rng(0).poisson(5, (30, 1000))).rename(columns=lambda n: f"R{n + 1}")
    found = total(
        pd.concat([replicates, pd.DataFrame({"Y": 1, "W": [5] * 30})], axis=1),
        method="bootstrap",
        replicate_prefix="R",
        replicates=1000,
    )
    assert (found.se**2, found.df) == pytest.approx((((replicates.sum() - 150) ** 2).mean(), 999))


@pytest.mark.parametrize(
    "case",
    [
        "srs",
        "taylor",
        "brr, Fay 0.5",
        "ratio_random_groups",
        "the same, fixed_sizes",
        "sdr",
        "multiphase_jackknife, three",
    ],
)
def test_estimated_variances_match_the_true_ones_in_simulation(case):
    ((_, _, found),) = simulation.study(80, only=[case])
    assert found["total"][0] == pytest.approx(1, abs=0.2)
    assert found["mean"][0] == pytest.approx(1, abs=0.2)
