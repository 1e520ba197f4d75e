"""Ways in which a table of factors can mislead, each followed from the records to a reader's answer."""

import numpy as np
import pandas as pd
import pytest
import yaml

from deftly import Survey, calculator
from tests.surveys import PLACES, lopsided, run_jobs, table, write_survey

MODELS = ("design_factor", "gvf", "refined")


def run(folder, frame, sample, **generalize):
    run_jobs(write_survey(folder, frame, sample, generalize=generalize), folder / "results")
    return folder / "results"


def model(results, kind, items, **place):
    """`items` maps each characteristic to its item, which only the refined model takes."""
    item = list(items.values()) if kind == "refined" else None
    return calculator.from_results(results, list(items), model=kind, item=item, **place)


def unclustered(areas, seed=0):
    """Records that were drawn one by one, in areas given as (records, weight)."""
    random = np.random.default_rng(seed)
    area = np.repeat(np.arange(len(areas)), [count for count, _ in areas])
    columns = {"ST": 6, "AREA": area + 1, "HH": random.permutation(len(area)), "W": np.array(areas)[area, 1]}
    return pd.DataFrame(columns).assign(X=random.choice(4, len(area), p=[0.4, 0.3, 0.2, 0.1]))


def true_error(frame, share):
    """That of a total under simple random sampling in each area."""
    return np.sqrt((frame.W * (frame.W - 1)).sum() * share * (1 - share))


def test_census_counts_above_the_weights_leave_a_factor_alone(tmp_path):
    frame = unclustered([(600, 6)] * 6).assign(X=lambda own: own.HH % 60 == 0)
    (tmp_path / "n.csv").write_text("area,count\n" + "".join(f"{area},{3600 * 1.02}\n" for area in range(1, 7)))

    def factor(**settings):
        counts = {"counts": {"file": tmp_path / "n.csv"}} if settings else {}
        survey = Survey(frame, weight="W", area="AREA", **counts)
        return survey.design_factors({"rare": {"variable": "X"}}, bands=[], **settings).design_factor[0]

    # The factor grows only with N: SE is N √(1 − n/N) times the share's, and its reference is √N times.
    assert factor(factors_from="shares") == pytest.approx(factor() * np.sqrt((1.02 - 1 / 6) / (1 - 1 / 6)))
    assert factor(factors_from="totals") < 0.75 * factor()


def test_the_rare_item_of_the_shared_inputs_has_a_factor_of_one(shared):
    inputs = shared / "faults" / "inputs"
    counts = {"file": inputs / "rare_item_counts.csv"}
    survey = Survey(pd.read_csv(inputs / "rare_item.csv"), weight="W", area="AREA", counts=counts)
    found = survey.design_factors({"rare": {"variable": "RARE"}}, bands=[])
    assert found.design_factor[0] == pytest.approx(1.005, abs=0.0005)


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    """Four large, thinly sampled areas, and sixty small ones that are sampled densely."""
    frame = unclustered([(1500, 40)] * 4 + [(200, 7)] * 60)
    return frame, run(tmp_path_factory.mktemp("unequal"), frame, {"characteristics": {"x": {"variable": "X"}}})


@pytest.mark.parametrize("kind", MODELS)
def test_a_states_total_gets_an_error_that_suits_the_state(unequal, kind):
    frame, results = unequal
    assert set(table(results, "areas").band) == {"<15"}
    found = calculator.total(frame.W[frame.X == 1].sum(), model=model(results, kind, {"x": 1}, states="6"))
    assert found.se == pytest.approx(true_error(frame, 0.3), rel=0.12)


@pytest.mark.parametrize("area", [2, 30], ids=["thin", "dense"])
def test_a_variance_function_takes_the_readers_size_and_the_areas_rate(tmp_path, area):
    frame = unclustered([(400, 12)] * 20 + [(400, 2)] * 20)
    results, own = run(tmp_path, frame, {"characteristics": {"x": {"variable": "X"}}}), frame[area == frame.AREA]
    size = own.W.sum()
    for place in ({"area": area}, {"percent_in_sample": 100 * len(own) / size}):
        function = model(results, "gvf", {"x": 0}, states="6", **place)
        for share in (0.1, 0.5, 0.9):
            found = calculator.total(share * size, size=size, model=function)
            assert found.se == pytest.approx(true_error(own, share), rel=0.06)


def test_a_percentage_of_a_narrow_universe_has_its_own_error(shared, tmp_path):
    config = yaml.safe_load((shared / "cases" / "idaho.yaml").read_text())
    poverty = {"universe": "AGEP < 18", "items": {"poor": "POVPIP < 100", "other": "POVPIP >= 100"}}
    sample = config["samples"]["replicate_weights"] | {"files": [str(shared / "data" / "acs" / "ss06pid.csv.gz")]}
    sample["characteristics"] = {"sex": {"variable": "SEX"}, "child_poverty": poverty}
    config |= {"samples": {"persons": sample}, "report": {"formats": ["csv"]}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    run_jobs(tmp_path / "config.yaml", tmp_path / "results")
    poor, other = table(tmp_path / "results", "items").set_index("item").estimate[["poor", "other"]]
    for kind in MODELS:
        own = model(tmp_path / "results", kind, {"child_poverty": "poor"}, states="16")
        found = calculator.percentage(100 * poor / (poor + other), base=poor + other, model=own)
        assert found.se == pytest.approx(1.065, rel=0.12), kind


def test_a_cross_of_controlled_margins_is_not_controlled(tmp_path):
    frame = lopsided(states=[6], areas=6).assign(OLD=lambda own: 1 * (own.AGE >= 40))
    margins = {"sex": {"variable": "SEX"}, "old": {"variable": "OLD"}}
    controls = pd.concat(
        frame.groupby(["AREA", margin["variable"]]).W.sum().rename_axis(["area", "item"]).reset_index(name="total")
        .assign(state=6, characteristic=name)
        for name, margin in margins.items()
    )  # fmt: skip
    controls.to_csv(tmp_path / "controls.csv", index=False)
    design = {"method": "sdr", "calibrate": {"controls": str(tmp_path / "controls.csv"), "margins": list(margins)}}
    results = run(tmp_path, frame, {"characteristics": margins, "design": design}, bands=[])
    assert set(table(results, "design_factors").status) == {"controlled"}
    survey = Survey(frame, **PLACES, characteristics=margins, design=design)
    direct = survey.estimate(total="SEX == 1 and OLD == 1").iloc[0]
    for kind in MODELS:
        found = calculator.total(direct.estimate, model=model(results, kind, {"sex": 1, "old": 1}, states="6"))
        assert found.se == pytest.approx(direct.se, rel=0.35), kind
    alone = calculator.total(frame.W[frame.SEX == 1].sum(), model=model(results, "refined", {"sex": 1}, states="6"))
    assert alone.se == 0 and "control" in " ".join(alone.notes)
