"""Each rule by which a margin is made to cover, by itself."""

import numpy as np
import pandas as pd
import pytest
import yaml

from deftly import CautionWarning, Survey
from deftly.draft.draft import RULE
from deftly.pipeline.movements import Movement
from deftly.publish.report.svg import Scale
from tests.surveys import CHARACTERISTICS, PLACES, lopsided, run_jobs, table, write_survey
from tests.weight.weighed import controls_of, raking

FRAME = lopsided(areas=2)
ADULTS = {"total": "AGE >= 10", "by": ["ST", "AREA"]}
RACE = {"race": CHARACTERISTICS["race"]}


def errors(design, **settings):
    return Survey(FRAME, **PLACES, design=design, **settings).estimate(**ADULTS).se.to_numpy()


def test_a_total_has_the_variance_of_its_areas_size_unless_something_fixes_it(tmp_path):
    ratio_form = Survey(FRAME, **PLACES).area_estimates({"adult": {"items": {"yes": "AGE >= 10"}}}).se
    np.testing.assert_allclose(errors(None), errors("random_groups"))
    np.testing.assert_allclose(errors({"fixed_sizes": True}), ratio_form)
    assert (errors(None) > 1.5 * ratio_form).all()
    for factor, expected in ((1, ratio_form), (1.1, errors("random_groups"))):
        (factor * FRAME.groupby(["ST", "AREA"]).W.sum()).rename("count").to_csv(tmp_path / "counts.csv")
        np.testing.assert_allclose(errors(None, counts={"file": tmp_path / "counts.csv"}), expected, rtol=0.02)


def test_a_runs_models_add_the_variance_of_a_free_size(tmp_path):
    run_jobs(write_survey(tmp_path, FRAME), tmp_path / "results")
    survey = Survey(FRAME, **PLACES)
    sizes = survey.estimate(total="1", by=["ST", "AREA"])
    np.testing.assert_allclose(table(tmp_path / "results", "areas").size_cv, sizes.cv)
    men = table(tmp_path / "results", "items").query("characteristic == 'sex' and item == '1' and state != 'all'")
    in_areas = survey.estimate(total="SEX == 1", by=["ST", "AREA"]).se.to_numpy().reshape(2, 2)
    np.testing.assert_allclose(men.se, np.hypot(*in_areas.T))


def test_a_census_file_that_does_not_say_whether_its_sizes_are_fixed_is_told():
    with pytest.warns(CautionWarning, match="fixed_sizes: true"):
        Survey(FRAME.rename(columns={"W": "PWEIGHT"}), **PLACES | {"weight": "PWEIGHT"}).estimate(**ADULTS)


@pytest.mark.parametrize("design", ["taylor", "sdr", "ratio_random_groups", "jackknife"])
def test_a_merged_or_rounded_item_is_within_its_margin_of_its_own_control(design, tmp_path):
    controls = controls_of(FRAME, margins=["race"])
    controls.loc[controls["item"] == 3, "total"] *= 3
    merging = raking(tmp_path, controls, merge={"min_records": 30, "ratio": [0.8, 1.25]})
    for steps, is_exactly in (([merging], False), ([raking(tmp_path, controls), "round"], True)):
        survey = Survey(FRAME, **PLACES, design=design, characteristics=RACE, weighting=steps)
        found = survey.estimate(total="1", by=["ST", "AREA", "RACE"])
        gap = (found.estimate - controls.total).abs()
        assert gap.max() > 0.3 and (found.se >= 0.8 * gap - 1e-4).all()
        assert not is_exactly or np.allclose(found.se, gap, atol=1e-3)
    whole = Survey(FRAME, **PLACES, design=design, characteristics=RACE, weighting=[merging]).estimate(total="1")
    assert list(whole.status) == ["controlled"]


def test_a_merged_item_that_the_sample_missed_is_told_of(tmp_path):
    steps = [raking(tmp_path, controls_of(FRAME, margins=["race"]), merge={"min_records": 5})]
    frame = FRAME.query("not (RACE == 2 and ST == 6 and AREA == 1)")
    with pytest.warns(CautionWarning, match="that have no record"):
        Survey(frame, **PLACES, characteristics=RACE, weighting=steps).estimate(total="RACE == 2")


def test_replicates_about_their_mean_cannot_show_those_gaps_and_say_so(tmp_path):
    steps, design = [raking(tmp_path, controls_of(FRAME, margins=["race"])), "round"], {"center": "mean"}
    with pytest.warns(CautionWarning, match="Remove `center: mean`"):
        errors(design, characteristics=RACE, weighting=steps)


def test_a_count_that_a_blank_happened_to_spare_is_not_exact(tmp_path):
    frame = FRAME.assign(SEX=FRAME.SEX.mask((FRAME.RACE == 1) & (FRAME.AGE < 5)))
    steps, lines = [raking(tmp_path, controls_of(FRAME, margins=["race"]))], RACE | {"sex": CHARACTERISTICS["sex"]}
    survey = Survey(frame, **PLACES, design="sdr", characteristics=lines, weighting=steps)
    status = survey.table(lines, places=["all"]).set_index("line").status
    assert list(status[["race=1", "race=2"]]) == ["ok", "unanimous"]
    assert set(survey.table(RACE).status) == {"controlled"}


def verdict(when, **estimate):
    rule = when if isinstance(when, list) else [{"when": when, "verdict": "suppress"}]
    return Survey(FRAME, **PLACES, design="taylor", reliability=rule).estimate(**estimate).reliability[0]


def test_a_blank_lets_no_figure_through():
    assert verdict("records < 30 or cv > 0.3", total="AGE < 0") == "suppress"
    assert verdict("records > 30 and cv > 0.3", total="AGE < 0") == "show"
    assert verdict("cv > 0.3", total="AGE < 0") == "caution"
    assert verdict("not cv <= 0.3", total="AGE > 0") == "show"


@pytest.mark.parametrize("statistic", ["total", "mean", "median", "gini"])
def test_every_figure_has_a_design_effect_and_an_effective_size(statistic):
    figure = Survey(FRAME, **PLACES, design="taylor").estimate(**{statistic: "INCOME"}).iloc[0]
    size = min(figure.records, figure.records / figure.deff)
    rule = f"abs(deff - {figure.deff}) < 1e-6 and abs(effective_records - {size}) < 1e-6"
    assert verdict(rule, **{statistic: "INCOME"}) == "suppress"
    survey = Survey(FRAME, **PLACES, design="taylor", reliability=[{"when": rule, "verdict": "suppress"}])
    assert list(survey.table(measure={statistic: "INCOME"}, places=["all"]).reliability) == ["suppress"]


def test_nchs_marks_a_count_with_few_degrees_of_freedom():
    frame = FRAME.assign(PSU=np.arange(len(FRAME)) % 6)
    survey = Survey(frame, weight="W", design={"method": "taylor", "cluster": "PSU"}, reliability="nchs")
    assert list(survey.estimate(total="SEX == 1").reason) == ["There are fewer than 8 degrees of freedom."]


def test_the_drafted_rule_marks_a_count_of_one_record():
    rule = yaml.safe_load("\n".join(RULE))["reliability"]
    assert [verdict(rule, total=f"INCOME {sign} {FRAME.INCOME.max()}") for sign in ("==", "<")] == ["caution", "show"]


def test_units_that_did_not_respond_are_not_counted_as_the_samples(tmp_path):
    run_jobs(
        write_survey(tmp_path, FRAME, {"weighting": [{"nonresponse": {"responded": "HH % 4 > 0"}}]}), tmp_path / "r"
    )
    assert table(tmp_path / "r", "areas").units.sum() == FRAME.HH[FRAME.HH % 4 > 0].nunique()


def test_yes_and_no_need_the_same_factor(tmp_path):
    frame = FRAME.assign(SEX=1 + (pd.Series(FRAME.AREA) * 2 > FRAME.HH % 30))
    run_jobs(write_survey(tmp_path, frame), tmp_path / "results")
    spread = table(tmp_path / "results", "item_spread").query("characteristic == 'sex' and status != 'too_few_items'")
    assert len(spread) and (spread.low_ratio == spread.high_ratio).all()


def test_a_thin_sample_under_the_default_reference_rate_is_told(tmp_path):
    run_jobs(write_survey(tmp_path, FRAME.assign(W=FRAME.W * 500)), tmp_path / "results")
    assert "reference_rate_far_off" in (tmp_path / "results/manifest.json").read_text()


def test_a_controlled_series_is_drawn_level():
    scale = Scale.around([647_361.0, 647_361.000_000_3], 0, 100)
    assert scale(647_361.0) == pytest.approx(scale(647_361.000_000_3), abs=0.01)


def test_a_factor_that_only_measures_rounding_stops_no_release():
    moved = [Movement("persons", "6", "sex", "all", *pair) for pair in ((0.02, 0.07), (0.02, 0.3), (0.02, None))]
    assert [movement.is_among_controls for movement in moved] == [True, False, False]


def test_an_appendix_that_withholds_nothing_prints_a_zero_with_its_bound(tmp_path):
    sample = {"estimates": {"none": {"total": "AGE < 0", "label": "The unborn"}}}
    run_jobs(write_survey(tmp_path, FRAME, sample, report={"formats": ["html"], "min_records": 1}), tmp_path / "r")
    page = (tmp_path / "r/reports/16.html").read_text("utf-8")
    assert "The unborn" in page and "fewer than 1 record" not in page
