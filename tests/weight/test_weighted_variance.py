"""The variance knows the weighting, under replicates and under linearization."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.weighting_variance import study
from deftly import Survey
from deftly.design.variance import residuals, reweighted
from deftly.estimation.domains import Domains
from tests.weight.weighed import FRAME, RESPONSE, TOTALS, all_weights, controls_of, design_of, raking, survey

Y = (FRAME.AGE * (FRAME.RACE != 2)).to_numpy(float)
LINEAR = {"calibrate": {"function": "linear", "totals": TOTALS}}
METHODS = ["taylor", "jackknife", "bootstrap", "sdr", "group_jackknife", "random_groups", "ratio_random_groups"]


def variances(design, cell=None):
    rows = np.flatnonzero(design.weights)
    cells = Domains.one(rows) if cell is None else Domains(rows, cell[rows], cell.max() + 1)
    return design.variances(design.totals(cells, Y[rows, None]).parts[0])


def of_household_totals(z):
    totals = pd.Series(z).groupby(FRAME.HH).sum()
    return len(totals) * totals.var()


@pytest.mark.parametrize("function", ["linear", "raking"])
def test_linearization_is_the_final_weight_times_the_residual_from_the_base_weights(function):
    design = design_of([{"calibrate": {"function": function, "totals": TOTALS}}], "taylor")
    x, root = np.column_stack([np.ones(len(Y)), FRAME.SEX == 1, FRAME.INCOME]), np.sqrt(FRAME.W.to_numpy())
    expected = []
    for state in (6, 16):
        y = Y * (state == FRAME.ST)
        residual = y - x @ np.linalg.lstsq(x * root[:, None], y * root)[0]
        expected.append(of_household_totals(design.weights * residual))
    np.testing.assert_allclose(variances(design, (FRAME.ST == 16).to_numpy(int)), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "steps",
    [
        [{"nonresponse": RESPONSE}],
        [LINEAR, {"nonresponse": RESPONSE}],
        [{"nonresponse": RESPONSE}, {"calibrate": LINEAR["calibrate"] | {"per_unit": True}}],
        [{"nonresponse": RESPONSE}, {"trim": {"max": 11, "min": 6, "classes": "ST"}}, LINEAR],
        [LINEAR, {"trim": {"max": 9}}],
    ],
)
def test_the_linearized_variance_of_a_chain_is_that_of_its_numerical_derivatives(steps):
    """Each supplied replicate gives one household a millionth more weight, and the steps are done again."""
    households, step = pd.get_dummies(FRAME.HH).to_numpy(), 1e-6
    replicates = pd.DataFrame(FRAME.W.to_numpy()[:, None] * (1 + step * households)).rename(
        columns=lambda r: f"R{r + 1}"
    )
    nudged = design_of(steps, "sdr", FRAME.join(replicates), replicate_prefix="R", replicates=households.shape[1])
    totals = Y @ all_weights(nudged)
    derivatives = (totals[1:] - totals[0]) / step
    assert variances(design_of(steps, "taylor"))[0] == pytest.approx(
        len(derivatives) * derivatives.var(ddof=1), rel=1e-4
    )


@pytest.mark.parametrize(
    "design", [{"strata": "AREA"}, {"strata": "HH", "single_cluster": "center"}, {"method": "srs"}]
)
def test_the_quick_variances_of_many_cells_are_those_of_their_deviations(design, monkeypatch):
    built, cell = (
        design_of([{"nonresponse": RESPONSE}, LINEAR], **{"method": "taylor"} | design),
        FRAME.PLACE.to_numpy(),
    )
    rows = np.flatnonzero(built.weights)
    plain = built.variance(built.deviations(built.totals(Domains(rows, cell[rows], 5), Y[rows, None]).parts[0]))
    monkeypatch.setattr(residuals, "BLOCK_VALUES", 20)
    np.testing.assert_allclose(variances(built, cell), plain, rtol=1e-9)


def test_totals_by_adjustment_cell_are_those_of_the_replicate_weights(monkeypatch):
    design, cell = design_of([{"nonresponse": RESPONSE}], "jackknife"), FRAME.PLACE.to_numpy()
    quick = variances(design, cell)
    monkeypatch.setattr(reweighted, "_MANY_REPLICATES", 10**9)
    np.testing.assert_allclose(quick, variances(design, cell), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_margins_are_controlled_and_their_cross_is_not(tmp_path, method):
    controls = pd.concat([controls_of(margins=["sex"]), controls_of(places=["ST"], margins=["race"])])
    steps = [{"nonresponse": RESPONSE}, raking(tmp_path, controls)]
    found = survey(steps, method).estimates(
        {
            "men": {"total": "SEX == 1", "by": ["ST", "AREA"]},
            "share": {"proportion": "RACE == 3"},
            "crossed": {"total": "SEX == 1 and RACE == 1"},
        }
    )
    assert found.estimate[:4].tolist() == pytest.approx(controls_of(margins=["sex"]).query("item == 1").total.tolist())
    assert found.status.tolist() == ["controlled"] * 5 + ["ok"] and (found.se[:5] == 0).all()
    linearized = survey(steps, "taylor").estimate(total="SEX == 1 and RACE == 1")
    assert 0.7 < found.se[5] / linearized.se[0] < 1.4


def test_means_and_medians_under_halved_groups_are_near_the_linearized_ones_and_a_lone_unit_has_no_error():
    wanted = {"mean": {"mean": "AGE"}, "median": {"quantile": "INCOME"}, "lone": {"mean": "AGE", "where": "HH == 5"}}
    found = survey([LINEAR], "random_groups", groups=50, fpc=False).estimates(wanted)
    assert found.status.tolist() == ["ok", "ok", "no_variance"] and found.df[:2].tolist() == [49, 49]
    np.testing.assert_allclose(found.se[:2], survey([LINEAR], "taylor").estimates(wanted).se[:2], rtol=0.3)


def test_halving_random_groups_leaves_a_totals_variance_as_it_was():
    groups = design_of([], "ratio_random_groups", fpc="weights")
    halved = reweighted.Halved(groups)
    by_weights = (Y @ (all_weights(halved)[:, 1:] - halved.weights[:, None])) ** 2 @ halved.coefficients
    assert [by_weights, variances(halved)[0]] == pytest.approx([variances(groups)[0]] * 2, rel=1e-9)


@pytest.mark.parametrize("as_a_step", [True, False])
def test_raking_that_changes_no_weight_changes_no_error_where_areas_lack_groups(tmp_path, as_a_step):
    random, area = np.random.default_rng(3), np.repeat([1, 2, 3], [200, 3, 6])
    frame = pd.DataFrame({"AREA": area, "W": 100.0, "ONE": 1, "Y": random.normal(50, 10, len(area))})
    step = raking(
        tmp_path, frame.groupby("AREA").W.sum().rename("total").reset_index().assign(characteristic="one", item=1)
    )
    settings = {"weight": "W", "area": "AREA", "characteristics": {"one": {"variable": "ONE"}}}
    wanted = {"each": {"mean": "Y", "by": "AREA"}, "small": {"mean": "Y", "where": "AREA > 1"}, "all": {"total": "Y"}}
    raked = Survey(frame, **settings, **({"weighting": [step]} if as_a_step else {"design": step})).estimates(wanted)
    np.testing.assert_allclose(raked.se, Survey(frame, **settings).estimates(wanted).se, rtol=1e-7)


def test_raking_within_thin_random_groups_is_marked_unsound(tmp_path):
    step = raking(tmp_path, controls_of(places=[], margins=["sex"]))
    assert survey([], "random_groups", groups=50, **step).estimate(mean="AGE").status[0] == "unsound"
    assert survey([], "random_groups", groups=5, **step).estimate(mean="AGE").status[0] == "ok"


@pytest.mark.parametrize("method", ["taylor", "jackknife"])
def test_calibrated_to_is_a_calibration_that_changes_no_weight(method):
    own = {text: float((FRAME.W * FRAME.eval(text)).sum()) for text in TOTALS}
    stated = survey([], method, calibrated_to=["SEX == 1", "INCOME"]).estimate(total="AGE")
    done = survey([{"calibrate": {"function": "linear", "totals": own}}], method).estimate(total="AGE")
    assert (
        stated.se[0] == pytest.approx(done.se[0], rel=1e-8)
        and stated.se[0] < 0.7 * survey([], method).estimate(total="AGE").se[0]
    )


def test_calibrated_to_an_amount_alone_does_not_control_the_count():
    found = survey([], "taylor", calibrated_to=["INCOME"]).estimates(
        {"income": {"total": "INCOME"}, "all": {"total": "1"}}
    )
    assert found.status.tolist() == ["controlled", "ok"]


def test_calibrated_to_margins_within_states_controls_states_and_not_areas():
    stated = survey([], "taylor", calibrated_to={"margins": "race", "within": "state"})
    assert set(stated.estimate(total="RACE == 2", by="ST").status) == {"controlled"}
    assert set(stated.estimate(total="RACE == 2", by="AREA").status) == {"ok"}


def test_schools_calibrated_elsewhere_have_the_error_that_r_gives(shared):
    schools = pd.read_csv(shared / "data/surveys/apiclus1.csv")
    x = np.column_stack([np.ones(len(schools)), schools.stype == "H", schools.stype == "M", schools.api99])
    d = schools.pw.to_numpy()
    schools["final"] = d * (1 + x @ np.linalg.solve(x.T @ (d[:, None] * x), [6194, 755, 1018, 3914069] - d @ x))
    design = {"method": "taylor", "cluster": "dnum", "population_size": "fpc"}
    design["calibrated_to"] = ["stype == 'H'", "stype == 'M'", "api99"]
    assert Survey(schools, weight="final", design=design).estimate(mean="api00").se[0] == pytest.approx(
        3.380721, abs=1e-6
    )


def test_estimated_variances_are_near_the_true_ones_in_simulation():
    ratios, _, statuses = study(150, ["random_groups"])["random_groups"]
    assert ratios.mean() == pytest.approx(1, abs=0.25) and statuses == ["ok"]
