"""A table's cells, held against the direct estimates of the same figures and against plain sums."""

import warnings

import numpy as np
import pandas as pd
import pytest

from deftly import Survey
from deftly.errors import InputError
from deftly.inference import zeros
from tests.surveys import CHARACTERISTICS, PLACES, lopsided
from tests.tabulate.tabulating import Tabulated

DESIGNS = {
    "ratio_random_groups": {"groups": 12},
    "random_groups": {"method": "random_groups", "groups": 10},
    "group_jackknife": {"method": "group_jackknife", "groups": 10, "center": "mean"},
    "jackknife": {"method": "jackknife", "strata": "ST", "cluster": "PSU"},
    "bootstrap": {"method": "bootstrap", "strata": "ST", "cluster": "PSU", "replicates": 100},
    "built_sdr": {"method": "sdr", "replicates": 20},
    "supplied": {"method": "sdr", "replicate_prefix": "R", "replicates": 8},
    "taylor": {"method": "taylor", "strata": "ST", "cluster": "PSU"},
    "srs": {"method": "srs"},
}


@pytest.fixture(scope="module")
def frame():
    frame, random = lopsided(households=40), np.random.default_rng(3)
    frame["PSU"], frame["COUNTY"] = frame.HH % 9, (frame.HH % 4).where(frame.HH % 4 > 0)
    factors = random.choice([0.3, 1, 1.7], (frame.HH.max() + 1, 8))[frame.HH]
    return frame.assign(**{f"R{r + 1}": frame.W * factors[:, r] for r in range(8)})


def direct(frame, design, **estimate):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Survey(frame, design=design, **PLACES).estimate(**estimate)


@pytest.mark.parametrize("name", DESIGNS)
def test_counts_and_percentages_are_the_direct_estimates_under_every_design(frame, name):
    cells = Tabulated(frame, {"lines": ["sex", "race"]}, design=DESIGNS[name]).cells
    for level, by in (("all", []), ("area", ["ST", "AREA"])):
        own = cells[(cells.level == level) & (cells.line == "sex=2;race=1")]
        total = direct(frame, DESIGNS[name], total="1", where="SEX == 2 and RACE == 1", by=by)
        share = direct(frame, DESIGNS[name], proportion="SEX == 2 and RACE == 1", by=by)
        assert own[["estimate", "se", "records"]].to_numpy() == pytest.approx(total[["estimate", "se", "records"]])
        assert own[["percent", "percent_se"]].to_numpy() == pytest.approx(100 * share[["estimate", "se"]].to_numpy())


@pytest.mark.parametrize("name", ["ratio_random_groups", "supplied", "taylor"])
@pytest.mark.parametrize("measure", ["mean", "median"])
def test_a_subtotal_of_means_or_medians_is_the_direct_estimate(frame, name, measure):
    table = {"lines": ["sex", "race"], "measure": {measure: "INCOME"}, "universe": "AGE >= 18"}
    cells = Tabulated(frame, table, design=DESIGNS[name]).cells
    for level, by in (("all", []), ("state", ["ST"]), ("area", ["ST", "AREA"])):
        own = cells[(cells.level == level) & (cells.line == "sex=1")]
        expected = direct(frame, DESIGNS[name], **{measure: "INCOME"}, where="SEX == 1 and AGE >= 18", by=by)
        columns = ["estimate", "se", "moe", "cv", "lower", "upper", "df"]
        assert own[columns].to_numpy() == pytest.approx(expected[columns].to_numpy(), nan_ok=True)
    assert cells.percent.isna().all()


@pytest.mark.parametrize("name", [name for name in DESIGNS if name not in ("taylor", "srs")])
def test_the_bureaus_formula_gives_any_sums_error_from_the_replicate_table(frame, name, tmp_path):
    table = Tabulated(frame, {"lines": ["sex", "race"], "replicates": True, "min_records": 1}, design=DESIGNS[name])
    rows = table.replicate_rows(tmp_path)
    replicates = rows.filter(like="Var_Rep").to_numpy()
    assert replicates.shape[1] == (100 if name == "bootstrap" else 80)

    def se(some):
        return np.sqrt(4 * np.mean((replicates[some].sum(axis=0) - rows.estimate[some].sum()) ** 2))

    chosen = rows.GEOID.isin(["79500US6-2", "79500US16-3"]) & rows.ORDER.isin([3, 8])
    where = "(ST == 6 and AREA == 2 or ST == 16 and AREA == 3) and (SEX == 1 and RACE == 1 or SEX == 2 and RACE == 2)"
    expected = direct(frame, DESIGNS[name], total="1", where=where).iloc[0]
    assert (rows.estimate[chosen].sum(), se(chosen)) == pytest.approx((expected.estimate, expected.se))
    each = replicates.reshape(11, 9, -1)  # the nation, and then each state followed by its four areas
    assert each[:, 0] == pytest.approx(each[:, 1] + each[:, 5])
    assert each[:, 1] == pytest.approx(each[:, 2:5].sum(axis=1))
    assert each[1] == pytest.approx(each[2:6].sum(axis=0))
    assert each[0] == pytest.approx(each[1] + each[6])


def test_the_replicates_of_a_thin_mean_give_its_standard_error(frame, tmp_path):
    table = {"lines": ["race", "age"], "measure": {"mean": "INCOME"}, "replicates": True, "min_records": 1}
    made = Tabulated(frame, table, design=DESIGNS["random_groups"])
    rows = made.replicate_rows(tmp_path)
    se = np.sqrt(4 / 80 * (rows.filter(like="Var_Rep").sub(rows.estimate, axis=0) ** 2).sum(axis=1, skipna=False))
    assert {"replicates_dropped", "no_variance", "empty"} <= set(made.cells.status)
    assert se.to_numpy() == pytest.approx(made.cells.se.to_numpy(), nan_ok=True)


def test_lines_run_from_the_total_through_each_subtotal_and_its_parts(frame):
    table = Tabulated(frame, {"lines": ["poverty", "sex"], "percent_of": "parent", "places": ["all"]})
    cells, lines = table.cells, table.published().lines
    assert list(cells.line[:4]) == ["", "poverty=poor", "poverty=poor;sex=1", "poverty=poor;sex=2"]
    assert list(cells.order) == [1, 2, 3, 4, 5, 6, 7]
    assert [(line.label, line.parent) for line in lines[:3]] == [("Total", None), ("Poor", 0), ("Male", 1)]
    assert cells.percent[2] == pytest.approx(100 * cells.estimate[2] / cells.estimate[1])
    assert cells.percent[0] == 100
    assert np.isnan(cells.percent_se[0])


def test_records_that_meet_no_item_get_a_line_and_those_with_no_value_are_left_out(frame):
    gappy = frame.assign(INCOME=frame.INCOME.where(frame.AGE > 10))
    characteristics = {"poverty": {"items": {"poor": "INCOME < 15000"}}}
    table = Tabulated(gappy, {"lines": "poverty", "places": "all"}, characteristics=characteristics)
    assert list(table.cells.line) == ["", "poverty=poor", "poverty=(other)"]
    assert table.cells.estimate[0] == pytest.approx(gappy.W[gappy.INCOME.notna()].sum())
    assert table.published().universe == "Records with a value of poverty"


def test_overlapping_items_are_refused(frame):
    with pytest.raises(InputError, match="The table T: the items of poor overlap"):
        Tabulated(frame, {"lines": "poor"})


def test_an_item_that_the_universe_rules_out_has_no_line_but_one_that_the_sample_missed_is_a_zero(frame):
    characteristics = CHARACTERISTICS | {"race": {"variable": "RACE", "labels": {4: "Unseen"}}}
    table = {"lines": ["age", "race"], "universe": "AGE >= 18", "places": "all"}
    cells = Tabulated(frame, table, characteristics=characteristics).cells.set_index("line")
    assert not cells.index.str.contains("<18").any()
    assert cells.status["age=18-40;race=4"] == "zero"
    assert list(cells.order) == list(range(1, 17))


def test_a_zero_and_a_hundred_percent_take_the_bureaus_margins_if_asked(frame):
    frame = frame.assign(RACE=frame.RACE.mask((frame.ST == 6) & (frame.AREA == 2), 1))
    cells = (
        Tabulated(frame, {"lines": "race"}, zeros="acs", design="robust")
        .cells.query("state == '6' and place == '2'")
        .set_index("line")
    )
    w, base = frame.W[frame.ST == 6].mean(), cells.estimate[""]
    p = 2.3 * w / base
    assert cells.moe["race=2"] == pytest.approx(1.645 * np.sqrt(4 * w), rel=1e-4)
    assert list(cells.percent_moe[1:]) == pytest.approx([164.5 * np.sqrt(p * (1 - p) * w / base)] * 3, rel=1e-4)
    assert list(cells.status) == ["ok", "ok", "zero", "zero"]
    assert list(cells.percent_status) == ["ok", "unanimous", "zero", "zero"]
    assert list(cells.modelled) == ["", "percent", "both", "both"]


def test_the_55_published_margins_of_zeros(shared):
    tracts = pd.read_csv(shared / "data/published/zero_cells_2015.csv", dtype={"GEOID": str})
    weights = pd.read_csv(shared / "data/published/average_weights_2015.csv", dtype={"fips": str})
    w = tracts.GEOID.str[:2].map(weights.set_index("fips").avg_weight)
    counts, shares = 1.645 * zeros.acs_count_se(w, tracts.population), 164.5 * zeros.acs_share_se(w, tracts.base)
    has_share = tracts.percent_moe.notna()
    assert len(tracts) == 55
    assert list(np.round(counts)) == list(tracts.count_moe)
    assert list(np.round(shares[has_share], 1)) == list(tracts.percent_moe[has_share])


@pytest.mark.parametrize("measure", [None, {"median": "INCOME"}])
def test_a_column_of_places_lies_within_states_unless_it_is_said_to_cross_them(frame, measure):
    frame = frame.assign(REGION=4, METRO=frame.COUNTY)
    table = {"places": ["COUNTY", "REGION", "METRO"], "across_states": "METRO", "measure": measure}
    cells = Tabulated(frame, table, design=DESIGNS["supplied"]).cells
    assert list(cells.state) == ["all"] * 4 + ["6"] * 3 + ["16"] * 3
    for level, by in (("REGION", []), ("METRO", ["METRO"]), ("COUNTY", ["ST", "COUNTY"])):
        expected = direct(frame, DESIGNS["supplied"], **(measure or {"total": "1"}), by=by)[["estimate", "se"]]
        assert cells[cells.level == level][["estimate", "se"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_state_holds_its_records_that_lie_in_no_county(frame):
    cells = Tabulated(frame, {"places": ["state", "COUNTY"]}).cells
    assert list(cells.estimate[cells.level == "state"]) == pytest.approx(list(frame.groupby("ST").W.sum()))


def test_places_done_a_few_at_a_time_give_the_same_table(frame, monkeypatch):
    table = {"lines": ["sex", "race"], "places": ["all", "state", "area", "COUNTY"]}
    expected = Tabulated(frame, table, design=DESIGNS["supplied"]).cells
    monkeypatch.setattr("deftly.estimation.sample_design.BLOCK_VALUES", 56)  # three places at once
    pd.testing.assert_frame_equal(Tabulated(frame, table, design=DESIGNS["supplied"]).cells, expected)


def test_each_period_has_its_own_table_and_imputations_add_their_variance(frame, tmp_path):
    random = np.random.default_rng(5)
    frame = frame.assign(
        YEAR=2020 + frame.HH % 2, **{f"I{m}": frame.INCOME * random.lognormal(0, 0.4, len(frame)) for m in "123"}
    )
    frame = frame.drop(columns="INCOME")
    settings = {"period": "YEAR", "imputations": {"INCOME": ["I1", "I2", "I3"]}, "design": DESIGNS["supplied"]}
    table = Tabulated(frame, {"lines": "poverty", "replicates": True, "min_records": 1}, **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = Survey(frame, **PLACES, **settings).estimates(
            {"count": {"total": "INCOME < 15000"}, "share": {"proportion": "INCOME < 15000"}}
        )
    own = table.cells.query("level == 'all' and line == 'poverty=poor'")
    assert list(own.period) == ["2020", "2021"]
    assert [*own.se, *own.percent_se / 100] == pytest.approx(list(expected.se))
    assert expected.imputation_share.min() > 0
    row = table.replicate_rows(tmp_path).iloc[1]
    assert 4 / 80 * ((row.filter(like="Var_Rep") - row.estimate) ** 2).sum() == pytest.approx(own.se.iloc[1] ** 2)


def test_all_of_a_controlled_total_is_as_unsure_as_the_zero_beside_it_unless_it_is_the_only_part(frame):
    frame = frame.assign(RACE=frame.RACE.mask(frame.ST == 6, 1))
    sums = frame.groupby("ST").transform("sum")
    frame = frame.assign(**{f"R{r}": frame[f"R{r}"] * sums.W / sums[f"R{r}"] for r in range(1, 9)})
    design = DESIGNS["supplied"]
    cells = Tabulated(frame, {"lines": "race", "places": "state"}, design=design).cells
    assert list(cells.status[:3]) == ["controlled", "unanimous", "zero"]
    assert cells.se[1] == cells.se[2] > 0
    only = Tabulated(
        frame,
        {"lines": "age", "places": "state", "universe": "AGE < 99"},
        design=design,
        characteristics={"age": {"variable": "AGE", "breaks": [99]}},
    ).cells
    assert list(only.status) == ["controlled"] * 4
    assert only.percent_se.isna().all()
