"""The calculator on a run's results: any cell, in an area or a state; and results in the first format."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from deftly import InputError, Survey, calculator
from deftly.calculator.place import Place
from deftly.calculator.refined_cell import Item, RefinedCell
from deftly.cli import app
from tests.surveys import CHARACTERISTICS, PLACES, lopsided, run_jobs, table, write_survey

FORMAT_1 = Path(__file__).parents[1] / "pipeline" / "format_1" / "results"
CELL = {"race": "2", "sex": "1", "age": "18-40"}


def refined(results, ways, **place):
    names = list(CELL)[:ways]
    return calculator.from_results(results, names, states="6", model="refined", item=[CELL[n] for n in names], **place)


def test_a_crossed_total_is_the_formula_on_the_published_numbers(results):
    area, m = (
        table(results, "areas").query("state == '6' and area == '3'").iloc[0],
        table(results, "states").clustering[0],
    )
    items = table(results, "refined_items").query("state == '6'").set_index(["characteristic", "item"])
    items = items.loc[[("race", "2"), ("sex", "1")]]
    factor, cell = items.factor + area.control * (items.state_factor - items.factor), items.share.prod()
    parts = cell * (1 / items.share - 1) / (1 - cell)
    bracket = (parts * (factor / items.weight) ** 2).sum() + (1 - parts.sum()) * (1 + m * items.sharing.prod())
    variance = items.weight.prod() ** 2 * bracket * area.unit_variance * 90 * (1 - 90 / area["size"])
    arguments = "--state 6 --area 03 --characteristic race --item 2 --characteristic sex --item Male --model refined"
    done = CliRunner().invoke(app, ["se", "total", "90", "--results", str(results), *arguments.split(), "--json"])
    assert json.loads(done.stdout)["se"] == pytest.approx(math.sqrt(variance + (90 * area.size_cv) ** 2))


@pytest.mark.parametrize("ways", [1, 2, 3])
def test_a_states_cell_is_near_its_direct_error(results, ways):
    counted, *others = ["RACE == 2", "SEX == 1", "18 <= AGE < 40"][:ways]
    base = " and ".join(["ST == 6", *others])
    estimates = {"total": {"total": f"{counted} and {base}"}, "share": {"proportion": counted, "where": base}}
    total, share = Survey(lopsided(areas=8), **PLACES, design="sdr").estimates(estimates).itertuples()
    model = refined(results, ways)
    assert calculator.total(total.estimate, model=model).se == pytest.approx(total.se, rel=0.2)
    found = calculator.percentage(100 * share.estimate, base=total.estimate / share.estimate, model=model)
    assert found.se == pytest.approx(100 * share.se, rel=0.2)


@pytest.fixture(scope="module")
def models(results):
    classic = [
        calculator.from_results(results, ["race", "sex"], states="6", area=2, model=k) for k in ("design_factor", "gvf")
    ]
    places = {}, {"area": 2}, {"percent_in_sample": 22}
    return [*classic, *(refined(results, ways, **place) for ways in (1, 2, 3) for place in places)]


@given(st.data(), st.floats(0.001, 0.999))
def test_every_line_of_working_gives_its_value(models, data, share):
    model = data.draw(st.sampled_from(models))
    size = model.place.size
    for answer in (
        calculator.total(share * size, size=size, model=model),
        calculator.percentage(100 * share, base=400, model=model),
    ):
        assert answer.se > 0
        for step in answer.steps:
            assert eval(step.formula, {"sqrt": math.sqrt}) == pytest.approx(step.value, rel=0.04, abs=0.003), step


def test_a_total_adds_the_variance_of_a_size_that_the_weights_leave_free(results):
    area = table(results, "areas").query("state == '6' and area == '2'").iloc[0]
    model, size = calculator.from_results(results, "sex", states="6", area="2"), area["size"]
    direct = Survey(lopsided(areas=8), **PLACES, design="sdr").estimate(total="ST == 6 and AREA == 2").se[0]
    assert size * area.size_cv == pytest.approx(direct)
    at_fixed_size = calculator.percentage(90, base=size, model=model).se * size / 100
    assert calculator.total(0.9 * size, model=model).se == pytest.approx(np.hypot(at_fixed_size, 0.9 * direct))


def test_the_answer_needs_nothing_of_any_single_cell(results, tmp_path):
    (tmp_path / "tables").mkdir()
    shutil.copy(results / "manifest.json", tmp_path)
    for name in ("refined_items", "areas", "states", "characteristics"):
        shutil.copy(results / "tables" / f"{name}.csv", tmp_path / "tables")
    assert refined(tmp_path, 3, area=2) == refined(results, 3, area=2)
    items = table(results, "refined_items").query("state != 'all'")
    assert len(items) == len(table(results, "items")) and "area" not in items


def test_the_worked_examples_are_true_cells_and_every_use_is_validated(results):
    uses = table(results, "validation_uses").query("state == 'all'").set_index(["model", "level", "use"])
    assert len(uses) == 32 and (uses.status == "ok").all()
    assert (uses.median_error["refined"] < 0.15).all()
    for use in ("cross_total", "group_percent"):
        assert uses.overstated["refined", "area", use] < uses.overstated["design_factor", "area", use]
    example = table(results, "trial_cells").query("level == 'area' and use == 'total'").iloc[0]
    cells = Survey(lopsided(areas=8), **PLACES, design="sdr").area_estimates(CHARACTERISTICS)
    keys = ["state", "area", "characteristic", "item"]
    cell = cells.set_index(keys).loc[tuple(example[keys])]
    assert (example.estimate, example.direct) == pytest.approx((cell.estimate, cell.se))


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["race", "sex"], {"item": "2"}, "one `item` for each characteristic"),
        (["race"], {"item": "7"}, "race has no item 7"),
        (["race", "race"], {"item": ["1", "1"]}, "crossed with itself"),
        (["race", "race"], {"item": ["1", "2"]}, "no record is in both"),
        (["race", "sex", "age", "poor"], {}, "at most three"),
        (["race"], {"area": "99"}, "has no area 99"),
        (["race"], {"area": "1", "states": ()}, "2 states have an area 1"),
        (["race"], {"area": "1", "percent_in_sample": 10}, "one or the other"),
    ],
)
def test_a_cell_that_cannot_be_is_refused_with_the_way_out(results, names, options, message):
    with pytest.raises(InputError, match=message):
        calculator.from_results(results, names, model="refined", **{"states": "6"} | options)


@pytest.mark.parametrize(
    ("options", "total", "percentage"),
    [
        ({}, 35.4813553294331, 6.518341195461873),
        ({"model": "gvf"}, 34.978273037291586, 6.924812438850553),
        ({"model": "refined", "item": "2"}, 37.54193525875568, 7.24340517078763),
        ({"model": "refined", "item": "2", "percent_in_sample": 25}, 29.079858008311543, 5.6107175192586345),
    ],
)
def test_results_in_the_first_format_answer_as_release_1_0_0_did(options, total, percentage):
    model = calculator.from_results(FORMAT_1, "race", **options)
    assert calculator.total(100, size=900, model=model).se == pytest.approx(total, rel=1e-12)
    assert calculator.percentage(30, base=700, model=model).se == pytest.approx(percentage, rel=1e-12)


def test_a_states_control_is_not_credited_to_a_part_of_it():
    place = Place(100_000, 0, within=calculator.DesignFactor(1, 0.01))
    model = RefinedCell((Item("men", 0.5, 0, 1, (0.8, 0.1), (0.8, 0.1)),), 100, 1, 2, 0.01, place)
    whole, part = (calculator.percentage(50, base=base, model=model) for base in (100_000, 10_000))
    assert (whole.se, part.se) == pytest.approx((0.1 * math.sqrt(2.5), 0.8 * 5)) and "only a part" in part.notes[0]


def test_the_answer_says_when_it_rests_on_borrowed_numbers_or_independent_states(results, tmp_path):
    assert "independent" in calculator.from_results(results, "sex").notes[-1]
    assert len(calculator.from_results(results, "sex", states="6").notes) == 1
    frame = lopsided(states=[6], areas=3)
    frame.loc[:4, "RACE"] = 4
    run_jobs(write_survey(tmp_path, frame), tmp_path / "results")
    rare, common = (calculator.from_results(tmp_path / "results", "race", model="refined", item=i) for i in (4, 1))
    assert "borrowed" in rare.notes[-1] and len(common.notes) == 1
    assert rare.items[0].factors[0] == pytest.approx(common.items[0].factors[0], rel=0.25)
