"""The Polya posterior, against its closed forms and a rejection sampler."""

import numpy as np
import pandas as pd
import pytest

from deftly import InputError, Survey
from deftly.design.variance.constrained import constrained_dirichlet
from tests.surveys import lopsided

FRAME = lopsided(states=[1], areas=2, households=20)


def posterior(frame=FRAME, **design):
    return Survey(frame, weight="W", design={"method": "polya", "replicates": 4000, **design})


@pytest.mark.parametrize("weighted", [False, True])
def test_with_equal_weights_the_posterior_variance_is_the_dirichlet_multinomial_one(weighted):
    frame = FRAME.assign(W=FRAME.W.mean()) if weighted else FRAME
    n, size, y = len(FRAME), FRAME.W.sum(), FRAME.AGE
    found = posterior(frame, weighted=weighted).estimate(mean="AGE").iloc[0]
    assert found.estimate == pytest.approx(y.mean())
    assert found.se**2 == pytest.approx((size - n) * size / (n + 1) * y.var(ddof=0) / size**2, rel=0.07)


def test_the_constrained_sampler_agrees_with_rejection():
    random = np.random.default_rng(0)
    masses, gaps = np.array([0.6, 1, 2, 1.5, 0.8]), np.array([-2, -0.5, 0.3, 1, 3.0])
    free = random.dirichlet(masses, 3_000_000)
    near = free[np.abs(free @ gaps) < 0.02]
    shares, _ = constrained_dirichlet(masses, gaps[:, None], "", 8000, random)
    np.testing.assert_allclose(shares @ gaps, 0, atol=1e-10)
    np.testing.assert_allclose(shares.mean(axis=0), near.mean(axis=0), atol=0.008)
    np.testing.assert_allclose(shares.std(axis=0), near.std(axis=0), rtol=0.05)


def test_a_constrained_mean_is_controlled_and_redundant_constraints_do_no_harm():
    survey = posterior(replicates=300, constraints={"SEX == 1": 0.4, "SEX == 2": 0.6})
    found = survey.estimates({"men": {"proportion": "SEX == 1"}, "age": {"mean": "AGE"}})
    assert found.status.tolist() == ["controlled", "ok"] and found.estimate[0] == pytest.approx(0.4)


def test_an_impossible_constraint_is_refused():
    with pytest.raises(InputError, match="No population made of the sample's records"):
        posterior(constraints={"AGE": 200}).estimate(mean="INCOME")


def test_shuffled_rows_give_the_same_draws():
    one, other = (
        posterior(frame, replicates=50).estimate(mean="AGE") for frame in (FRAME, FRAME.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(one, other)


def test_ignoring_unequal_weights_gets_a_caution():
    frame = pd.DataFrame({"Y": np.arange(40.0), "W": [10, 30] * 20})
    with pytest.warns(UserWarning, match=r"1 \+ L is 1.25\).*too small"):
        posterior(frame, weighted=False, replicates=20).estimate(mean="Y")


@pytest.mark.parametrize("unit", [None, "HH"])
@pytest.mark.parametrize("statistic", ["total", "mean"])
def test_the_weighted_posterior_has_the_variance_of_the_design(unit, statistic):
    frame = lopsided(states=[1], areas=2, households=120)
    frame["W"] *= np.where(frame.RACE == 1, 12, 90)
    found, taylor = (
        Survey(frame, weight="W", unit=unit, design=design).estimate(**{statistic: "INCOME"}).iloc[0]
        for design in ({"method": "polya", "replicates": 2000}, "taylor")
    )
    assert found.estimate == pytest.approx(taylor.estimate)
    assert found.se == pytest.approx(taylor.se, rel=0.06)


def test_a_household_is_copied_whole():
    frame = FRAME.assign(W=FRAME.groupby("HH").W.transform("first"))
    for constraints in ({}, {"AGE": 41}):
        design = {"method": "polya", "replicates": 20, "constraints": constraints}
        weights, _ = Survey(frame, weight="W", unit="HH", design=design).replicate_weights()
        assert (weights.round(9).groupby(frame.HH).nunique() == 1).all(axis=None)
        assert weights.iloc[0].nunique() > 5
