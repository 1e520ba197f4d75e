"""Periods, changes and averages."""

import warnings

import numpy as np
import pandas as pd
import pytest

from deftly import InputError, Survey
from tests.statistics.panels import rotating
from tests.surveys import PLACES

FRAME = rotating()
TWO = FRAME[FRAME.YEAR < 2022]
SERIES = {"level": {"total": "INCOME"}, "change": {"change": "level"}}
STRATIFIED = {"method": "taylor", "strata": "AREA"}


def survey(frame=FRAME, design=STRATIFIED, **settings):
    return Survey(frame, **PLACES | {"period": "YEAR"} | settings, design=design)


def last(table, name):
    return table[table.name == name].iloc[-1]


@pytest.mark.parametrize("design", [STRATIFIED, "sdr", {"groups": 10}], ids=str)
def test_a_period_is_estimated_as_if_it_were_alone(design):
    estimates = {"gini": {"gini": "INCOME", "by": "SEX"}, "count": {"total": "AGE > 40"}}
    together = survey(design=design).estimates(estimates)
    alone = survey(FRAME[FRAME.YEAR == 2020], design, period=None).estimates(estimates)
    first = together[together.domain.str.startswith("YEAR=2020")]
    np.testing.assert_allclose(first[["estimate", "se", "lower", "deff"]], alone[["estimate", "se", "lower", "deff"]])


def test_a_linearized_change_has_berger_and_priams_correlation():
    totals = TWO.assign(T=TWO.W * TWO.INCOME).pivot_table("T", ["ST", "AREA", "HH"], "YEAR", "sum")
    by_stratum = totals.groupby(["ST", "AREA"])
    first, second = (by_stratum.var() * by_stratum.count()).sum()
    cells = totals.fillna(0).groupby(["ST", "AREA", totals[2020].isna(), totals[2021].isna()])
    rho = (totals.fillna(0) - cells.transform("mean")).corr().iloc[0, 1]
    change = last(survey(TWO).estimates(SERIES), "change")
    assert change.estimate == pytest.approx(totals[2021].sum() - totals[2020].sum())
    assert change.se**2 == pytest.approx(first + second - 2 * rho * np.sqrt(first * second))
    assert survey(TWO).correlations(SERIES).correlation.item() == pytest.approx(rho)


@pytest.mark.parametrize(
    "design", [{"method": "jackknife", "strata": "AREA"}, "taylor", {"method": "random_groups", "fpc": False}], ids=str
)
def test_in_a_full_panel_a_change_is_the_total_of_each_records_own_change(design):
    panel = rotating(2, leaving=0)
    first, second = (own.reset_index() for _, own in panel.groupby("YEAR"))
    own = first.assign(INCOME=second.W * second.INCOME / first.W - first.INCOME)
    expected = survey(own, design, period=None).estimate(total="INCOME").se[0]
    assert last(survey(panel, design).estimates(SERIES), "change").se == pytest.approx(expected)


def test_supplied_replicates_take_changes_and_averages_in_each_replicate():
    factors = np.random.default_rng(0).choice([0.3, 1, 1.7], (FRAME.HH.max() + 1, 12))[FRAME.HH]
    weights = FRAME.W.to_numpy()[:, None] * np.column_stack([np.ones(len(FRAME)), factors])
    frame = FRAME.assign(**{f"R{number}": weights[:, number] for number in range(1, 13)})
    a, b, c = (own.INCOME @ weights[own.index] / weights[own.index].sum(axis=0) for _, own in FRAME.groupby("YEAR"))
    estimates = {
        "level": {"mean": "INCOME"},
        "change": {"change": "level"},
        "two_years": {"change": "level", "lag": 2},
        "average": {"average": "level"},
        "moving": {"average": "level", "span": 2},
        "smooth": {"change": "moving"},
        "second": {"change": "change"},
    }
    figures = np.array(
        [a, b, c, b - a, c - b, c - a, (a + b + c) / 3, (a + b) / 2, (b + c) / 2, (c - a) / 2, c - 2 * b + a]
    )
    moves = figures[:, 1:] - figures[:, :1]
    own = survey(frame, {"method": "sdr", "replicate_prefix": "R", "replicates": 12})
    table = own.estimates(estimates | {"relative": {"change": "level", "lag": 2, "relative": True}})
    np.testing.assert_allclose(table.estimate, [*figures[:, 0], c[0] / a[0] - 1])
    np.testing.assert_allclose(table.se[:-1] ** 2, 4 / 12 * (moves**2).sum(axis=1))
    np.testing.assert_allclose(own.covariance(estimates), 4 / 12 * moves @ moves.T, 1e-6)
    assert table.se.iloc[-1] == pytest.approx(np.sqrt(4 / 12 * ((c / a - c[0] / a[0]) ** 2).sum()), rel=0.05)

    pooled = survey(frame, own._settings["design"], period=None, weight_scale="1/3").estimate(total="INCOME")
    averaged = last(own.estimates({"level": {"total": "INCOME"}, "average": {"average": "level"}}), "average")
    np.testing.assert_allclose([averaged.estimate, averaged.se], [pooled.estimate[0], pooled.se[0]])


@pytest.mark.parametrize("design", ["taylor", {"method": "bootstrap", "replicates": 30}], ids=str)
def test_a_long_average_has_the_error_that_every_pair_of_its_periods_gives(design, monkeypatch):
    panel = survey(rotating(45, households=15, leaving=0), design)
    estimates = {"level": {"mean": "INCOME"}, "average": {"average": "level"}}
    found = last(panel.estimates(estimates), "average")
    monkeypatch.setattr("deftly.direct.series.MOST_PAIRED", 100)
    assert found.se == pytest.approx(last(panel.estimates(estimates), "average").se, rel=1e-6)


@pytest.mark.parametrize("design", [STRATIFIED, {"method": "bootstrap", "replicates": 30}], ids=str)
def test_separate_samples_add_their_variances_and_their_degrees_of_freedom(design):
    table = survey(rotating(2, leaving=1), design).estimates(SERIES)
    assert table.se[2] ** 2 == pytest.approx(table.se[0] ** 2 + table.se[1] ** 2)
    assert max(table.df[:2]) < table.df[2] <= sum(table.df[:2])


def test_a_change_is_significant_when_its_interval_leaves_out_zero():
    table = survey().estimates({"level": {"mean": "INCOME", "by": ["ST", "SEX"]}, "change": {"change": "level"}})
    changes = table[table.name == "change"]
    assert set(changes.significant) == {"yes", "no"}
    assert (changes.significant == "yes").equals((changes.lower > 0) | (changes.upper < 0))


def test_a_unit_keeps_its_group_and_a_later_period_changes_no_earlier_group():
    def groups(frame):
        weights = survey(frame, {"method": "group_jackknife", "groups": 8}).replicate_weights()[0]
        return weights.drop(columns="weight").idxmin(axis=1)

    units = FRAME.assign(GROUP=groups(FRAME))
    assert (units.groupby("HH").GROUP.nunique() == 1).all()
    assert units.GROUP[TWO.index].equals(groups(TWO))
    sizes = units.groupby(["YEAR", "ST", "AREA", "GROUP"]).HH.nunique().groupby(["YEAR", "ST", "AREA"])
    assert (sizes.max() - sizes.min()).max() <= 1


def test_a_domain_that_one_period_lacks_gives_no_sound_change():
    estimates = {"mean": {"mean": "AGE", "by": "RACE"}, "count": {"total": "1", "by": "RACE"}}
    estimates |= {f"{name} change": {"change": name} for name in estimates}
    table = survey(TWO[(TWO.YEAR == 2020) | (TWO.RACE < 3)]).estimates(estimates)
    assert table[table.domain == "YEAR=2021;RACE=3"].status.tolist() == ["empty", "unsound"]


def renamed(*codes):
    return FRAME.assign(YEAR=FRAME.YEAR.map(dict(zip([2020, 2021, 2022], codes, strict=True))))


@pytest.mark.parametrize(
    ("expected", "frame", "settings"),
    [
        (None, renamed(202211, 202212, 202301), {}),
        (None, renamed("2022Q3", "2022Q4", "2023Q1"), {}),
        (None, renamed(2019, 2021, 2022), {"periods": [2019, 2021, 2022]}),
        ("period_missing", renamed(2019, 2021, 2022), {}),
        ("period_missing", renamed("2022-11", "2022-12", "2023-02"), {}),
        ("period_missing", TWO, {"periods": [2020, "extra", 2021]}),
        ("period_order", renamed("Mar", "Apr", "May"), {}),
        ("periods_divided", TWO, {"weight_scale": "1/2"}),
        ("periods_differ_in_states", TWO[(TWO.YEAR == 2020) | (TWO.ST == 6)], {}),
        ("overlap_unknown", TWO, {"unit": None}),
        ("rotation_at_a_high_rate", TWO, {"design": {"groups": 10}}),
        (None, TWO, {"design": {"groups": 10, "fpc": False}}),
        (None, rotating(2, leaving=0), {"design": {"groups": 10}}),
    ],
)
def test_a_doubtful_series_gets_its_caution_and_a_sound_one_gets_none(expected, frame, settings):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        survey(frame, **settings)._analysis(estimates=SERIES)
    assert [own.message.caution.name for own in found] == [expected] * bool(expected)


def test_listed_periods_decide_what_a_change_is_taken_from():
    table = survey(renamed("Mar", "Apr", "May"), periods=["Mar", "Apr", "May"]).estimates(SERIES)
    assert table.domain.tolist() == ["YEAR=Mar", "YEAR=Apr", "YEAR=May", "YEAR=Apr", "YEAR=May"]
    np.testing.assert_allclose(table.estimate[3:], np.diff(table.estimate[:3]))


@pytest.mark.parametrize(
    ("frame", "settings", "estimates", "message"),
    [
        (TWO, {"period": None}, {}, "Give the sample its `period`"),
        (TWO, {}, {"far": {"change": "level", "lag": 2}}, "needs level in 3 periods"),
        (TWO, {}, {"far": {"change": "levle"}}, "no estimate.*level"),
        (TWO, {}, {"far": {"change": "far"}}, "follows itself"),
        (TWO, {}, {"far": {"mean": "AGE", "by": "YEAR"}}, "Remove YEAR from its `by`"),
        (TWO, {"periods": [2020]}, {}, "2021, which `periods` does not list"),
        (TWO, {"design": "polya"}, {}, "polya cannot count the overlap"),
        (renamed(2020, 2021, np.nan), {}, {}, "YEAR is missing in"),
        (pd.concat([TWO, FRAME[-1:]]), {}, {}, "In YEAR 2022: .*only one cluster"),
    ],
)
def test_bad_input_is_explained(frame, settings, estimates, message):
    with pytest.raises(InputError, match=message):
        survey(frame, **settings).estimates(SERIES | estimates)
