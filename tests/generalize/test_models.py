"""Variance functions, one-item factors, and their validation on one characteristic's cells."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from deftly.config.generalize import Generalize
from deftly.generalize.by_characteristic import generalize
from deftly.generalize.classic.factors import design_factors
from deftly.generalize.classic.gvf import BandSums, band_rows, fit_constrained, fit_free, gvf_row
from deftly.generalize.fitting import fit_models
from deftly.generalize.item_area_matrix import MATRICES, AllStates, AreaFacts, ItemAreaMatrix, folds_of
from deftly.generalize.refined import item_factors
from deftly.generalize.validation.of_items import MODELS, factors_without, hold_out
from deftly.generalize.validation.training import Training

ITEM_FACTORS = np.array([0.7, 1.0, 1.8, 1.3])


def panel_of(areas, seed=0, noise=0.1):
    """Cells whose standard errors follow the one-item model, with exponents of 0.4 and 0.1."""
    random = np.random.default_rng(seed)
    size, rate = random.uniform(3000, 9000, areas), random.uniform(0.08, 0.28, areas)
    share = random.dirichlet([2, 3, 1, 2], areas).T
    se = (
        ITEM_FACTORS[:, None]
        * (1 / rate - 1) ** 0.4
        * (4 * share * (1 - share)) ** 0.1
        * np.sqrt(size * share * (1 - share))
    )
    se, estimate = se * random.lognormal(-(noise**2) / 2, noise, se.shape), size * share
    frame = AreaFacts(size, size, size * rate, (rate >= 0.15).astype(int), np.zeros(areas))
    factor = se / np.sqrt(5 * estimate * (1 - share))
    return ItemAreaMatrix(list("abcd"), (estimate * rate).astype(int), estimate, se, factor, frame)


def validation(panels, settings):
    return generalize(panels, dict.fromkeys(panels, np.ones(4)), settings, None)[0]["validation"]


@given(st.integers(0, 1000))
def test_the_variance_function_is_the_fixed_point_of_weighted_least_squares(seed):
    cells = panel_of(15, seed).observations(10)
    x, v = cells.estimate, (cells.se / cells.estimate) ** 2
    fit = fit_free(x, v)
    assert fit.converged and (fit.a + fit.b / x > 0).all()
    assert np.polyfit(1 / x, v, 1, w=1 / (fit.a + fit.b / x)) == pytest.approx([fit.b, fit.a])


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_the_variance_function_is_statsmodels_gamma_regression():
    cells = panel_of(100).observations(10)
    cells = cells.where(cells.estimate < 2500)  # beyond that, statsmodels' undamped iteration never settles
    x, v = cells.estimate, (cells.se / cells.estimate) ** 2
    model = sm.GLM(v, sm.add_constant(1 / x), sm.families.Gamma(sm.families.links.Identity()))
    fit, reference = fit_free(x, v), model.fit(start_params=[0, np.mean(v * x)], tol=1e-9, maxiter=500)
    assert reference.converged
    assert (fit.a, fit.b) == pytest.approx(reference.params, rel=1e-5)


def test_exact_variances_give_back_their_parameters():
    x = np.array([50, 400, 900, 7000.0])
    fit = fit_free(x, -0.001 + 10 / x)
    assert (fit.a, fit.b, fit_constrained(x, -0.001 + 10 / x, np.full(4, 10_000))) == pytest.approx((-0.001, 10, 10))


def test_the_constraint_is_a_equals_minus_b_over_n_and_too_few_cells_give_no_fit():
    cells = panel_of(5).observations(10)
    row = gvf_row(cells, 30_000, Generalize(gvf_constrained=True))
    assert row["a"] == -row["b"] / 30_000 != row["a_free"]
    assert gvf_row(cells.where(np.arange(len(cells)) < 2), 30_000, Generalize())["status"] == "too_few_cells"


def test_a_bands_b_is_the_constrained_fit_to_its_cells():
    panel = panel_of(30)
    cells, rows = panel.observations(10), band_rows(BandSums(panel, Generalize(bands=[15])).by_band, ["<15", ">=15"])
    for band, row in enumerate(rows):
        own = cells.where(cells.band == band)
        assert row["b"] == pytest.approx(fit_constrained(own.estimate, (own.se / own.estimate) ** 2, own.size))
        assert 100 / row["percent_in_sample"] == pytest.approx(np.mean(own.size / own.sampled))


def test_a_held_out_b_is_that_of_the_other_areas_at_the_areas_own_rate():
    panel, settings = panel_of(12), Generalize(bands=[15])
    for area, b in enumerate(BandSums(panel, settings).held_out()):
        others = BandSums(panel.take(np.delete(np.arange(12), area)), settings).by_band
        row, odds = (
            band_rows(others, ["<15", ">=15"])[panel.areas.band[area]],
            panel.areas.size / panel.areas.sampled - 1,
        )
        assert b == pytest.approx(row["b"] * odds[area] / (100 / row["percent_in_sample"] - 1))


def test_the_one_item_model_recovers_the_truth():
    cells, exact = panel_of(2000).observations(10), panel_of(2000, noise=0).observations(10)
    model = item_factors.fit(cells, 4, 2)
    assert (model.rate_exponent, model.share_exponent) == pytest.approx((0.4, 0.1), abs=0.015)
    np.testing.assert_allclose(model.standard_errors(cells), exact.se, rtol=0.025)


def test_the_models_of_all_states_are_those_of_one_state_with_all_their_areas():
    one, other, settings = panel_of(12), panel_of(50, seed=1), Generalize()
    other = replace(other, items=list("dba"), **{name: getattr(other, name)[[3, 1, 0]] for name in MATRICES})
    apart = fit_models({"1": Training(one, settings), "2": Training(other, settings)}, settings)
    joined = fit_models({"all": Training(AllStates([one, other]).matrix(slice(0, 4)), settings)}, settings)
    for table, rows in joined.items():
        assert [row for row in apart[table] if row["state"] == "all"] == [pytest.approx(row) for row in rows]


@pytest.mark.parametrize("areas", [7, 120], ids=["one by one", "in folds"])
@pytest.mark.parametrize(
    "settings", [Generalize(), Generalize(average="median", trim=0.1, gvf_constrained=True)], ids=["default", "median"]
)
def test_nothing_of_a_held_out_areas_variances_enters_its_prediction(areas, settings):
    panel = panel_of(areas)
    change = np.where(np.arange(areas) == 3, [[50], [0.01], [7], [3]], 1)
    spoiled = replace(panel, se=panel.se * change, design_factor=panel.design_factor * change)
    trainings = (Training(own, settings) for own in (panel, spoiled))
    before, after = (hold_out(training, factors_without(training, settings, None), settings) for training in trainings)
    own, others = before.cells.area == 3, folds_of(areas)[before.cells.area] != 3
    for model, one, other in zip(MODELS, before.predictions, after.predictions, strict=True):
        np.testing.assert_allclose(one[own], other[own], rtol=1e-6 if model == "gvf" else 0)
    assert (before.predictions[3, others] != after.predictions[3, others]).all()


def test_validation_is_leaving_each_area_out_and_generalizing_the_rest():
    panel, settings, ratios = panel_of(9), Generalize(bands=[]), []
    panel = replace(panel, areas=replace(panel.areas, band=np.zeros(9, int)))
    for area in range(9):
        training = panel.take(np.delete(np.arange(9), area))
        factor = design_factors({"all": training}, settings, None)["design_factors"][0]["design_factor"]
        ratios += list((factor / panel.design_factor[:, area])[panel.records[:, area] >= 10])
    row = next(row for row in validation({"all": panel}, settings) if row["model"] == "design_factor")
    errors = np.abs(np.array(ratios) - 1)
    expected = len(ratios), np.median(errors), np.quantile(errors, 0.9), np.mean(np.array(ratios) < 0.8)
    assert (row["cells"], row["median_error"], row["p90_error"], row["understated"]) == pytest.approx(
        expected, abs=1e-6
    )


def test_with_too_few_areas_it_says_that_it_could_not_be_done():
    rows = validation({"1": panel_of(2), "2": panel_of(5)}, Generalize())
    assert {(row["state"], row["status"]) for row in rows} == {("1", "too_few_areas"), ("2", "ok"), ("all", "ok")}
