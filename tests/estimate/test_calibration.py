"""Raking inside replicates."""

import numpy as np
import pandas as pd
import pytest

from deftly import InputError, Survey
from tests.surveys import CHARACTERISTICS, PLACES, lopsided

FRAME = lopsided(states=[6], areas=2)
CONTROLS = pd.DataFrame(
    [
        (6, area, name, item, area * total)
        for area in (1, 2)
        for name, item, total in [
            ("sex", 1, 480),
            ("sex", 2, 520),
            ("race", 1, 650),
            ("race", 2, 250),
            ("race", 3, 100),
        ]
    ],
    columns=["ST", "AREA", "characteristic", "item", "total"],
)


def raked(folder, controls=CONTROLS, method="group_jackknife"):
    controls.to_csv(folder / "controls.csv", index=False)
    calibrate = {"margins": ["sex", "race"], "controls": folder / "controls.csv"}
    return Survey(FRAME, **PLACES, characteristics=CHARACTERISTICS, design={"method": method, "calibrate": calibrate})


@pytest.mark.parametrize("method", ["group_jackknife", "sdr", "jackknife"])
def test_a_controlled_total_has_a_standard_error_of_zero_by_computation(tmp_path, method):
    found = raked(tmp_path, method=method).estimates(
        {"men": {"total": "SEX == 1", "by": "AREA"}, "share": {"proportion": "RACE == 3"}, "old": {"total": "AGE > 60"}}
    )
    assert found.estimate[:3].tolist() == pytest.approx([480, 960, 0.1])
    assert found.status.tolist() == ["controlled"] * 3 + ["ok"]
    assert (found.se[:3] == 0).all() and found.se[3] > 10


def test_replicates_are_raked_as_a_plain_loop_would(tmp_path):
    weights = Survey(FRAME, **PLACES, design={"method": "group_jackknife"}).replicate_weights()[0]
    for _ in range(100):
        for row in CONTROLS.itertuples():
            inside = (row.AREA == FRAME.AREA) & (FRAME[row.characteristic.upper()] == row.item)
            weights[inside] *= row.total / weights[inside].sum()
    np.testing.assert_allclose(raked(tmp_path).replicate_weights()[0], weights, rtol=1e-8)


def test_a_controlled_characteristic_gets_a_factor_of_zero_with_its_status(tmp_path):
    found = raked(tmp_path).design_factors({}, bands=[]).query("state == '6'").set_index("characteristic")
    assert (found.design_factor["sex"], found.status["sex"]) == (0, "controlled") and found.design_factor["age"] > 0.5


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        (CONTROLS.replace({"total": {480: 600}}), "did not converge in area 1 of state 6"),
        (CONTROLS[1:], "sex 1 has records but no control"),
        (pd.concat([CONTROLS, CONTROLS[:1].assign(item=9)]), "sex 9 has a control but no records"),
    ],
)
def test_failure_is_reported(tmp_path, controls, message):
    with pytest.raises(InputError, match=message):
        raked(tmp_path, controls).estimate(mean="AGE")
