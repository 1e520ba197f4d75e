"""The refined model: its formula, the trial cells that it is fitted to, the fit, and the validation as used."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import coverage
from deftly import Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.design.assign.assignment import assign
from deftly.design.sample_data import SampleData
from deftly.generalize.areas.state import StateEstimator, whole_design
from deftly.generalize.refined.area_step import CONTROL_SPREAD, AreaRegression
from deftly.generalize.refined.cell_variance import ItemNumbers, design_effect, main_effects
from deftly.generalize.refined.item_step import fit_items, shrunken_means
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.refined.three_steps import fit
from deftly.generalize.summaries import StateSummary
from deftly.generalize.trials import drawing
from deftly.generalize.trials.state_trials import StateTrials
from deftly.generalize.validation import as_used
from tests.surveys import PLACES, lopsided

RULES = {
    "sex": {"male": "SEX == 1", "female": "SEX == 2"},
    "race": {"first": "RACE == 1", "second": "RACE == 2", "third": "RACE == 3"},
    "age": {"young": "18 <= AGE < 40", "older": "AGE >= 40"},
    "income": {"poor": "INCOME < 15000", "other": "INCOME >= 15000"},
}
CHARACTERISTICS = {name: {"items": items} for name, items in RULES.items()}
CONDITIONS = [
    (rule, " or ".join(f"({item})" for item in items.values())) for items in RULES.values() for rule in items.values()
]
"""Each item's, and its universe's."""
SHARES = st.lists(st.floats(0.01, 0.99), min_size=1, max_size=3).map(np.array)


def measured(frame, design="ratio_random_groups"):
    """The trials of all the frame's states, and each state's own."""
    sample = validate(Sample, {**PLACES, "design": design, "characteristics": CHARACTERISTICS})
    nation = SampleData(sample, 1990, pa.Table.from_pandas(frame))
    states, each = {}, []
    for state in nation.states():
        assignment = assign(state.records, sample, 1990, None)[0]
        estimator = StateEstimator(sample, state.records, assignment, whole_design(nation, state), seed=1990)
        each.append(StateTrials(estimator, state.records, sample, 1990, 10))
        items = {}
        for name, cells in estimator.characteristics():
            items[name] = {"codes": cells.items, "records": cells.records.sum(1), "estimate": cells.estimate.sum(1)}
            each[-1].add(name, cells)
        states[str(len(each))] = StateSummary(estimator.areas, items)
    return Trials.of(states, [own.tables() for own in each]), each


@cache
def two_states():
    return measured(lopsided(areas=8, households=150))[0]


@given(SHARES, st.booleans())
def test_records_drawn_one_by_one_have_no_design_effect(share, is_percent):
    ones = np.ones(len(share))
    assert design_effect(ItemNumbers(share, ones, 0 * ones, ones), main_effects(share, is_percent), 2) == pytest.approx(
        1
    )


@given(SHARES)
def test_the_parts_are_those_of_an_analysis_of_variance(share):
    kinds = np.array(list(product([0, 1], repeat=len(share))))
    chance = np.where(kinds, share, 1 - share).prod(axis=1)
    in_base = kinds[:, 1:].prod(axis=1)
    for is_percent, values in enumerate([kinds.prod(axis=1) - share.prod(), in_base * (kinds[:, 0] - share[0])]):
        explained = (chance * values @ (kinds - share)) ** 2 / (share * (1 - share))
        assert main_effects(share, is_percent) == pytest.approx(explained / (chance @ values**2), abs=1e-9)


@pytest.mark.parametrize("shared_by_all", [(1, 1), (1, 0), (0, 0)])
def test_the_formula_is_exact_for_households_of_three(shared_by_all):
    """An item that a household always shares has F² = 3, and so m = 2."""
    random, share, sharing = np.random.default_rng(0), np.array([0.3, 0.6]), np.array(shared_by_all, float)
    first, second = (random.random((200_000, 1 if s else 3)) < p for p, s in zip(share, sharing, strict=True))
    counts = np.broadcast_to(first & second, (200_000, 3)).sum(axis=1)
    items = ItemNumbers(share, np.ones(2), sharing, np.sqrt(1 + 2 * sharing))
    assert design_effect(items, main_effects(share, False), 2) == pytest.approx(
        counts.var() / (3 * 0.18 * 0.82), rel=0.02
    )


@pytest.mark.parametrize("design", ["sdr", {"method": "taylor", "cluster": "HH"}, "group_jackknife"], ids=str)
def test_trial_cells_have_the_direct_errors_of_their_figures(design):
    frame = lopsided(states=[6], areas=3)
    trials, (state,) = measured(frame, design)
    cells = trials.cells.take(np.arange(0, len(trials.cells), len(trials.cells) // 12))
    assert set(cells.ways) == {1, 2, 3} and len(set(cells.place)) > 2 and not cells.is_total.all()
    estimates = {}
    for n, (place, items, is_total) in enumerate(zip(cells.place, cells.items, cells.is_total, strict=True)):
        (counted, universe), *others = (CONDITIONS[item] for item in items[items >= 0])
        where, crossed = "AREA > 0" if place == 3 else f"AREA == {place + 1}", [f"({rule})" for rule, _ in others]
        base = where if is_total else " and ".join([where, f"({universe})", *crossed])
        estimates[f"cell{n}"] = {"total": " and ".join([where, f"({counted})", *crossed])}
        estimates[f"base{n}"] = {"total": base}
        share = f"{cells.estimate[n] / cells.base[n]:.17f}"
        estimates[f"residual{n}"] = {"total": f"({estimates[f'cell{n}']['total']}) - {share} * ({base})"}
    survey = Survey(frame, **PLACES, design=design)
    direct = survey.estimates(estimates)
    estimate, se = (direct[name].to_numpy().reshape(-1, 3).T for name in ("estimate", "se"))
    np.testing.assert_allclose([cells.estimate, cells.base], estimate[:2])
    # Under groups, a state adds its areas' variances, and leaves out the chance covariances of their replicates.
    exact = (cells.place < 3) | (design != "group_jackknife")
    np.testing.assert_allclose(np.array([cells.se, cells.share_se])[:, exact], se[::2, exact])
    if design != "group_jackknife":
        covariance = survey.covariance({name: {"total": rule} for name, rule in RULES["race"].items()}).to_numpy()
        scale = np.sqrt(covariance.diagonal())
        assert state.correlations() == {"race": pytest.approx(covariance / np.outer(scale, scale))}


@given(st.integers(2, 60), st.integers(100, 10**8))
def test_the_crossings_are_bounded_and_leave_no_characteristic_out(count, records):
    variables = [[drawing.Axis(np.array([n]), None, None, None)] for n in range(count)]
    drawn = [
        {int(own.items[0]) for own in crossing}
        for crossing in drawing.draw_crossings(variables, records, np.random.default_rng(0))
    ]
    assert len(drawn) <= 1.2 * drawing.MOST_CROSSINGS and len({frozenset(own) for own in drawn}) == len(drawn)
    assert set().union(*drawn) == set(range(count))


def test_the_drawn_areas_of_a_large_state_stand_for_all_of_it():
    random = np.random.default_rng(0)
    records = random.integers(300, 1200, 5000)
    squares = records * random.choice([4, 36, 64], 5000)
    areas, expansion = drawing.draw_areas(records, squares, np.ones(5000, bool))
    assert len(areas) <= drawing.AREAS and squares[areas] @ expansion == pytest.approx(squares.sum(), rel=0.1)


def test_the_fit_finds_which_items_households_share():
    trials = two_states()
    model, (sex, race) = fit(trials), (trials.characteristic == n for n in (0, 1))
    # Households have 1 + Poisson(1.4) members, so a person's own has Σm² / Σm = 2.98 on average.
    assert (model.factor[0, 0][:, race] * model.level.mean()).mean() == pytest.approx(np.sqrt(2.98), rel=0.08)
    assert (model.factor[0, 0][:, sex] * model.level.mean()).mean() == pytest.approx(1, rel=0.08)
    assert model.sharing[:, race].min() > 3 * model.sharing[:, sex].max()


def test_a_state_with_one_small_area_borrows_from_the_others():
    frame = lopsided(areas=8)
    frame = frame[(frame.ST == 6) | ((frame.AREA == 1) & ((frame.RACE != 3) | (frame.HH % 8 == 0)))]
    trials = measured(frame)[0]
    third = trials.codes.index("third")
    assert trials.records[1, third] < 10
    own, other = fit(trials).factor[0, 0, ::-1, third]
    assert own == pytest.approx(other, rel=0.2) and own > 1.3


def test_a_noisy_mean_is_drawn_in_but_a_true_exception_is_not():
    noisy, exception = shrunken_means(np.arange(2), np.array([1.3, 0.05]), np.array([4.0, 400.0]), 0.1)
    assert noisy == pytest.approx(1, abs=0.02) and exception == pytest.approx(0.05, rel=0.06)


def test_the_areas_quick_sums_are_a_plain_ridge_regression():
    trials = two_states()
    alone = trials.cells.take(trials.cells.ways == 1)
    factor = fit_items(trials, alone)
    regression = AreaRegression(trials, alone, factor)
    for area, item in [(0, -1), (3, 2), (11, 5)]:
        left_out = trials.characteristic[alone.items[:, 0]] == np.append(trials.characteristic, -1)[item]
        cells = alone.take((alone.place == area) & ~left_out)
        in_areas, in_state = factor[1 * ~cells.is_total, :, trials.state[area], cells.items[:, 0]].T
        (ratio, precision), x = trials.ratios(cells), np.stack([np.ones(len(cells)), in_state / in_areas - 1])
        penalty, weighted = np.diag([1 / regression.level_variance, CONTROL_SPREAD**-2]), x * precision / 2
        alpha, beta = np.linalg.solve(weighted @ x.T + penalty, weighted @ (ratio / in_areas - 1))
        found = regression.numbers(np.array([area]), np.array([[item]]))
        assert np.ravel(found) == pytest.approx([1 + alpha, beta / (1 + alpha)])


def test_a_cells_own_direct_error_does_not_enter_its_held_out_prediction():
    trials = two_states()
    cells, before = trials.cells, as_used.hold_out(trials).share_se
    crossing = cells.crossing[cells.ways > 1][0]
    spoiled = (cells.ways > 1) & ((cells.place == 2) | (trials.is_state[cells.place] & (cells.crossing == crossing)))
    for own in (spoiled & (cells.place == 2), spoiled & (cells.place == 8)):
        after = as_used.hold_out(replace(trials, cells=replace(cells, share_se=cells.share_se * (1 + own)))).share_se
        assert own.any() and (after[own] == before[own]).all() and (after != before).any()


def test_a_score_counts_both_kinds_of_miss():
    found = as_used.score(np.array([0.5, 0.9, 1.0, 1.2, 1.6]), has_one_area=False)
    assert [found[name] for name in ("median_error", "understated", "overstated", "median_ratio")] == pytest.approx(
        [0.2, 0.2, 0.2, 1]
    )


def test_intervals_cover_the_truth_in_a_simulated_census():
    design = "ratio, fpc: weights"
    found = coverage.study(populations=1, samples=1, designs=[design], kinds=["persons"])
    for use in ("Crossed totals", "Percentages of a group"):
        assert 88 <= found[design, "Refined model", f"{use}, all areas"][0] <= 92
    for column in coverage.COLUMNS[: len(coverage.BANDS)]:
        assert 87 <= found[design, "Variance function", column][0] <= 93, column
