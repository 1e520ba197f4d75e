"""Each step against a plain loop or an identity, in the full sample and in every replicate."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

from deftly.design.weight import equations
from deftly.design.weight.methods import blocks, newton
from deftly.design.weight.methods.distances import function_called
from deftly.design.weight.methods.forming import form_areas
from deftly.design.weight.methods.merging import merge_items
from deftly.design.weight.methods.rounding import whole_weights
from deftly.design.weight.methods.trimming import trim
from tests.weight.weighed import FRAME, RESPONSE, TOTALS, all_weights, controls_of, design_of, raking

BASE = all_weights(design_of([], replicates=12))
X = np.column_stack([np.ones(len(FRAME)), FRAME.SEX == 1, FRAME.INCOME])


def weights_after(*steps, frame=FRAME):
    return all_weights(design_of(list(steps), frame=frame, replicates=12))


def test_respondents_take_the_eligible_weight_and_its_share_of_the_unknown():
    expected = np.zeros_like(BASE)
    for rows in FRAME.groupby(["ST", "SEX"]).indices.values():
        responded, refused, ineligible, unknown = (
            BASE[rows][FRAME.STATUS[rows] == own].sum(axis=0) for own in (1, 2, 3, 4)
        )
        eligible = (responded + refused) * (1 + unknown / (responded + refused + ineligible))
        expected[rows] = BASE[rows] * (FRAME.STATUS[rows] == 1).to_numpy()[:, None] * eligible / responded
    np.testing.assert_allclose(weights_after({"nonresponse": RESPONSE}), expected, rtol=1e-11)


def test_eligibility_that_is_missing_is_unknown():
    frame = FRAME.assign(OK=FRAME.STATUS.map({1: 1, 2: 1, 3: 0}))
    blank = {"responded": "STATUS == 1", "eligible": "OK == 1", "classes": ["ST", "SEX"]}
    np.testing.assert_allclose(
        weights_after({"nonresponse": blank}, frame=frame), weights_after({"nonresponse": RESPONSE})
    )


def test_linear_calibration_gives_the_regression_weights():
    found = weights_after({"calibrate": {"function": "linear", "totals": TOTALS}})
    for d, w in zip(BASE.T, found.T, strict=True):
        multipliers = np.linalg.solve(X.T @ (d[:, None] * X), list(TOTALS.values()) - d @ X)
        np.testing.assert_allclose(w, d * (1 + X @ multipliers), rtol=1e-8)


def test_bounded_linear_weights_are_the_nearest_within_the_bounds():
    x, d = X[:60] / X[:60].mean(axis=0), FRAME.W.to_numpy()[:60]
    controls = d @ x * [1.04, 0.98, 1.06]
    problem = blocks.Blocks(sparse.csr_array(x), np.zeros(60, int), np.zeros(3, int))
    found = newton.calibrate(problem, d[:, None], controls, function_called("linear", [0.95, 1.17])).factors[:, 0]
    nearest = optimize.minimize(
        lambda g: d @ (g - 1) ** 2,
        np.ones(60),
        jac=lambda g: 2 * d * (g - 1),
        bounds=[(0.95, 1.17)] * 60,
        constraints={"type": "eq", "fun": lambda g: (d * g) @ x - controls, "jac": lambda g: x.T * d},
        options={"ftol": 1e-13},
    )
    assert (found == 0.95).any() and (found == 1.17).any()
    np.testing.assert_allclose(found, nearest.x, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_controls_that_some_weights_within_the_bounds_give_are_always_met(seed):
    random = np.random.default_rng(seed)
    name, block = ["linear", "raking", "logit"][seed % 3], np.sort(random.integers(0, 5, 400))
    values = np.column_stack(
        [np.ones(400), random.random(400) < 0.2, random.lognormal(8, 1.5, 400), random.normal(size=400)]
    )
    x = sparse.csr_array((values.ravel(), (np.repeat(np.arange(400), 4), (4 * block[:, None] + np.arange(4)).ravel())))
    d = random.lognormal(3, 1, (400, 1))
    controls = x.T @ (d[:, 0] * np.where(values[:, 3] + random.normal(0, 0.3, 400) > 0, 2.95, 0.41))
    found = newton.calibrate(
        blocks.Blocks(x, block, np.repeat(np.arange(5), 4)), d, controls, function_called(name, [0.4, 3])
    )
    assert found.factors.min() >= 0.4 and found.factors.max() <= 3
    np.testing.assert_allclose(x.T @ (d * found.factors)[:, 0], controls, rtol=1e-9)


@pytest.mark.parametrize("places", [("ST", "AREA"), ("ST",), ()])
def test_raking_is_that_of_a_plain_loop_within_whatever_the_controls_name(tmp_path, places):
    controls, expected = controls_of(places=places), BASE.copy()
    masks = [
        np.all(
            [FRAME[row["characteristic"].upper()] == row["item"], *(FRAME[name] == row[name] for name in places)],
            axis=0,
        )
        for row in controls.to_dict("records")
    ]
    for _ in range(40):
        for inside, total in zip(masks, controls.total, strict=True):
            expected[inside] *= total / expected[inside].sum(axis=0)
    np.testing.assert_allclose(weights_after(raking(tmp_path, controls)), expected, rtol=1e-8)


def test_raking_in_stages_and_newtons_method_agree(tmp_path, monkeypatch):
    both = weights_after(step := raking(tmp_path))
    monkeypatch.setattr(equations, "_ROUNDS", 0)
    np.testing.assert_allclose(weights_after(step), both, rtol=1e-10)


def test_one_step_meets_controls_for_areas_and_for_states_and_an_amount(tmp_path):
    income = pd.DataFrame(
        {
            "ST": [6, 16],
            "characteristic": "INCOME",
            "total": 1.1 * (FRAME.W * FRAME.INCOME).groupby(FRAME.ST).sum().to_numpy(),
        }
    )
    controls = pd.concat([controls_of(margins=["sex"]), controls_of(places=["ST"], margins=["race"]), income])
    found = pd.DataFrame(weights_after(raking(tmp_path, controls, margins=["sex", "race"], amounts="INCOME")))
    sums = [found.groupby([FRAME[name] for name in names]).sum() for names in (["ST", "AREA", "SEX"], ["ST", "RACE"])]
    sums.append(found.mul(FRAME.INCOME, axis=0).groupby(FRAME.ST).sum())
    np.testing.assert_allclose(np.vstack(sums) / controls.total.to_numpy()[:, None], 1, rtol=1e-10)


def test_no_result_depends_on_how_the_work_is_batched(tmp_path, monkeypatch):
    whole = weights_after(step := raking(tmp_path))
    monkeypatch.setattr(blocks, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(newton, "_VALUES_AT_ONCE", 1)
    np.testing.assert_array_equal(weights_after(step), whole)
    monkeypatch.setattr(blocks, "_MOST_PAIRS", 0)
    np.testing.assert_allclose(weights_after(step), whole, rtol=1e-11)


def test_a_household_has_one_weight_in_every_replicate_and_persons_still_meet_the_controls():
    found = weights_after({"nonresponse": RESPONSE}, {"calibrate": {"totals": TOTALS, "per_unit": True}})
    assert pd.DataFrame(found).groupby(FRAME.HH).std().max().max() < 1e-10
    np.testing.assert_allclose(found.T @ X / list(TOTALS.values()), 1, rtol=1e-10)


def test_a_record_that_a_bound_of_zero_removes_is_in_no_replicate():
    totals = {"1": FRAME.W.sum(), "INCOME": 0.7 * (FRAME.W * FRAME.INCOME).sum()}
    found = weights_after({"calibrate": {"function": "linear", "bounds": [0, 9], "totals": totals}})
    kept = found[:, 0] != 0
    assert not kept.all()
    np.testing.assert_allclose(found[kept].T @ X[kept][:, [0, 2]] / list(totals.values()), 1, rtol=1e-10)


def test_trimming_is_repeated_until_no_weight_is_over_and_keeps_each_class_its_sum():
    found, expected = weights_after({"trim": {"max": 7.6, "classes": "ST"}}), BASE.copy()
    limit = 7.6 * BASE / BASE[:, :1]
    for rows in FRAME.groupby("ST").indices.values():
        for _ in range(50):
            cut = np.minimum(expected[rows], limit[rows])
            free = cut < limit[rows]
            expected[rows] = cut + cut * free * (BASE[rows] - cut).sum(axis=0) / (cut * free).sum(axis=0)
    assert found[:, 0].max() == pytest.approx(7.6)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_trimming_at_both_ends_keeps_the_sum_and_the_order(seed):
    random = np.random.default_rng(seed)
    values, weights = np.sort(random.lognormal(0, 2, (30, 1)), axis=0), random.uniform(1, 9, (30, 1))
    mean = np.average(values, weights=weights)
    low, high = mean * random.uniform(0.3, 0.99), mean * random.uniform(1.01, 2)
    found = trim(values, weights, np.full(30, low), np.full(30, high), np.zeros(30, int)).values[:, 0]
    assert np.average(found, weights=weights[:, 0]) == pytest.approx(mean, rel=1e-11)
    assert (np.diff(found) >= 0).all() and low <= found[0] and found[-1] <= high


def test_whole_weights_are_unbiased_and_keep_every_run_its_sum():
    weights = np.random.default_rng(0).uniform(1, 9, 50)
    draws = np.array([whole_weights(weights, start) for start in (np.arange(1000) + 0.5) / 1000])
    assert (draws % 1 == 0).all() and np.abs(np.cumsum(draws - weights, axis=1)).max() < 1
    np.testing.assert_allclose(draws.mean(axis=0), weights, atol=2e-3)


def test_rounding_after_raking_keeps_the_first_margin_within_one_and_gives_it_its_gap_as_an_error(tmp_path):
    found = weights_after(raking(tmp_path), "round")
    sums = pd.DataFrame(found).groupby([FRAME.ST, FRAME.AREA, FRAME.SEX]).sum().to_numpy()
    assert (found[:, 0] % 1 == 0).all() and np.abs(sums[:, 0] - controls_of(margins=["sex"]).total).max() < 1
    errors = np.sqrt(4 * ((sums[:, 1:] - sums[:, :1]) ** 2).mean(axis=1))
    np.testing.assert_allclose(errors, np.abs(sums[:, 0] - controls_of(margins=["sex"]).total), atol=1e-6)


def test_rounding_depends_on_the_seed_and_keeps_a_household_its_one_weight():
    steps = [{"calibrate": {"totals": TOTALS, "per_unit": True}}, "round"]
    one, again, other = (design_of(steps, "taylor", seed=seed).weights for seed in (1, 1, 2))
    assert (one == again).all() and (one != other).any()
    assert pd.Series(one).groupby(FRAME.HH).nunique().max() == 1


@pytest.mark.parametrize(
    ("records", "areas"),
    [
        ([300, 150, 90, 400, 10], [0, 0, 1, 1, 1]),
        ([100, 50], [0, 0]),
        ([400, 400, 400], [0, 1, 2]),
        ([0, 900, 399], [0, 0, 0]),
    ],
)
def test_places_are_joined_until_each_area_has_its_minimum(records, areas):
    assert form_areas(np.array(records), 400).tolist() == areas


@pytest.mark.parametrize(
    ("order", "sets"),
    [
        ([0, 1, 2, 3, 4], [[0], [1, 2], [3, 4]]),
        ([[0, 1], [2, 3, 4]], [[0, 1], [2], [3, 4]]),
        ([[4, 1], 3, 2, 0], [[4, 1, 3], [2], [0]]),
    ],
)
def test_thin_items_merge_in_the_stated_order(order, sets):
    records = np.array([50, 3, 20, 12, 4])
    assert merge_items(order, lambda items: records[items].sum() >= 10) == sets


def test_thin_and_extreme_items_are_controlled_together(tmp_path):
    controls = controls_of(places=["ST"], margins=["race"])
    controls.loc[(controls.ST == 6) & (controls.item == 2), "total"] *= 2.5
    unsampled = pd.DataFrame([{"ST": 16, "item": 4, "total": 30, "characteristic": "race"}])
    merge = {"min_records": 5, "ratio": [0.5, 2], "order": {"race": [[3, 4], [2, 1]]}}
    found = design_of([raking(tmp_path, pd.concat([controls, unsampled]), merge=merge)], "taylor").weights
    totals, factors = controls.set_index(["ST", "item"]).total, (found / FRAME.W).groupby([FRAME.ST, FRAME.RACE]).mean()
    sums = pd.Series(found).groupby([FRAME.ST, FRAME.RACE]).sum()
    assert factors[6, 1] == pytest.approx(factors[6, 2]) and sums[6, 1] + sums[6, 2] == pytest.approx(
        totals[6, 1] + totals[6, 2]
    )
    assert sums[[(6, 3), (16, 1)]].tolist() == pytest.approx([totals[6, 3], totals[16, 1]])
    # Race 4 has no sample. Were it left with race 3 alone, that would seem controlled at the wrong total.
    assert factors[16, 3] == pytest.approx(factors[16, 2])
    assert sums[16, 2] + sums[16, 3] == pytest.approx(totals[16, 2] + totals[16, 3] + 30)


def test_formed_areas_follow_the_order_stay_in_their_county_and_count_places_with_no_sample(tmp_path):
    frame = pd.DataFrame(
        {
            "ST": 6,
            "AREA": np.repeat([1, 2], [50, 5]),
            "HH": range(55),
            "W": 2.0,
            "SEX": 1,
            "RACE": 1,
            "AGE": 1,
            "INCOME": 1,
        }
    )
    frame["PLACE"] = np.append(np.repeat([1, 3, 4, 5, 6], 10), [1] * 5)
    frame["ROAD"] = frame.PLACE.map({1: 0.5, 5: 2, 3: 10, 6: 11, 4: 12})
    places = [(1, 1, 10), (1, 2, 7), (1, 3, 20), (1, 4, 30), (1, 5, 40), (1, 6, 50), (2, 1, 60)]
    controls = pd.DataFrame(places, columns=["AREA", "PLACE", "total"]).assign(ST=6, characteristic="sex", item=1)
    areas = {"place": "PLACE", "county": "AREA", "order": "ROAD", "min_records": 20}
    found = design_of([raking(tmp_path, controls, areas=areas)], "taylor", frame).weights
    first, second = (10 + 7 + 40) / 20, (20 + 50 + 30) / 30
    assert found[::10].tolist() == pytest.approx([first, second, second, first, second, 60 / 5])
