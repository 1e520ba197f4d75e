"""The one step from records to totals: its compiled loops against their plain twins, and its sums against the whole."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError, Survey
from deftly.config.load import load_config, validate
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_frame
from deftly.data.records.code_order import MANY, ranked
from deftly.design import sample_data as nations
from deftly.design import streamed_data
from deftly.design.variance import supplied
from deftly.direct import summing
from deftly.direct.analysis import Analysis
from deftly.estimation import sample_design, totals
from deftly.estimation.domains import Domains
from deftly.estimation.statistic import share_of
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy
from deftly.numerics import cell_sums
from deftly.tables.estimator import SHARE
from tests.surveys import PLACES, lopsided, write_survey

FRAME = lopsided(states=(6, 16, 41), areas=2, households=40)
_FACTORS = np.random.default_rng(0).choice([0.3, 1, 1, 1.7], (FRAME.HH.max() + 1, 12))[FRAME.HH]
FRAME = FRAME.join(
    pd.DataFrame(np.rint(100 * FRAME.W.to_numpy()[:, None] * _FACTORS) / 100).rename(columns=lambda n: f"R{n + 1}")
)
SUPPLIED = {"method": "sdr", "replicate_prefix": "R", "replicates": 12}
DESIGNS = [
    SUPPLIED,
    {"method": "sdr", "replicates": 12},
    {"method": "jackknife", "strata": "AREA"},
    {"method": "bootstrap", "strata": "AREA", "replicates": 30},
    {"method": "brr", "strata": "AREA", "fay": 0.3},
    {"method": "group_jackknife", "groups": 8},
]
ESTIMATES = {
    "total": {"total": "INCOME", "by": ["RACE", "SEX"]},
    "mean": {"mean": "INCOME", "by": ["AREA", "SEX"]},
    "nested": {"proportion": "AGE > 40", "by": ["SEX", "ST"]},
    "median": {"quantile": "INCOME", "by": "RACE"},
    "model": {"regression": "INCOME", "predictors": "AGE", "by": "SEX"},
    "all": {"mean": "INCOME"},
    "gap": {"difference": ["mean", "all"]},
}


def design_of(settings):
    sample = validate(Sample, PLACES | {"design": settings})
    return nations.SampleData(sample, 1, read_frame(FRAME, sample)).whole.design


@pytest.mark.parametrize("width", [1, 2, 3])
def test_the_compiled_sums_are_the_plain_ones_to_the_last_bit(monkeypatch, width):
    monkeypatch.setattr(cell_sums, "WORTH_COMPILING", 0)
    random = np.random.default_rng(width)
    index, rows, weights = random.integers(0, 9, 500), random.integers(0, 70, 500), random.uniform(1, 9, 500)
    values, matrix = random.normal(size=(500, width)) * (random.random((500, width)) < 0.7), random.normal(size=(70, 7))
    np.testing.assert_array_equal(
        cell_sums.weighted_rows(index, 10, values, matrix, rows),
        cell_sums.plain_weighted_rows(index, 10, values, matrix, rows),
    )
    for quick, plain in zip(
        cell_sums.moments(index, 10, values, weights), cell_sums.plain_moments(index, 10, values, weights), strict=True
    ):
        np.testing.assert_array_equal(quick, plain)


@pytest.mark.parametrize("settings", [*DESIGNS, {"method": "ratio_random_groups", "fpc": "weights"}], ids=str)
def test_a_designs_totals_are_those_of_its_replicate_weights(settings):
    design, rows, values = design_of(settings), np.flatnonzero(FRAME.AGE > 9), FRAME[["INCOME", "AGE"]].to_numpy(float)
    cell = FRAME.RACE.to_numpy()[rows] - 1
    expected = [values[rows[cell == own]].T @ design.replicate_weights(rows[cell == own]) for own in range(3)]
    np.testing.assert_allclose(
        design.replicate_totals(design.totals(Domains(rows, cell, 3), values[rows])), expected, atol=1e-6
    )


@pytest.mark.parametrize("settings", DESIGNS, ids=str)
def test_many_cells_at_once_give_what_a_loop_over_replicates_gives(settings):
    survey = Survey(FRAME, **PLACES, design=settings)
    y, cells = FRAME.INCOME.to_numpy(), [own.index.to_numpy() for _, own in FRAME.groupby(["RACE", "SEX"])]

    def median(w, rows):
        order = rows[np.argsort(y[rows])]
        return y[order][np.argmax(np.cumsum(w[order]) >= (0.5 - 1e-12) * w[order].sum())]

    found = survey.estimates({kind: {kind: "INCOME", "by": ["RACE", "SEX"]} for kind in ("mean", "quantile")})
    looped = survey.apply(
        lambda w: [*(w[cell] @ y[cell] / w[cell].sum() for cell in cells), *(median(w, cell) for cell in cells)]
    )
    np.testing.assert_allclose(found[["estimate", "se"]], looped[["estimate", "se"]])


def test_a_quantile_is_found_in_a_replicate_however_far_it_moves():
    y = np.arange(3000.0)
    frame = pd.DataFrame({"Y": y, "W": 2, "R1": 4.0 * (y < 1500), "R2": 40.0 * (y >= 2900)})
    found = Survey(frame, weight="W", design={"method": "bootstrap", "replicate_prefix": "R", "replicates": 2})
    assert found.estimate(quantile="Y").se[0] ** 2 == pytest.approx(((749 - 1499) ** 2 + (2949 - 1499) ** 2) / 2)


@pytest.mark.parametrize("settings", [SUPPLIED, {"method": "taylor", "strata": "AREA"}, {}], ids=str)
def test_summed_tallies_are_the_tally_of_the_larger_cells(settings):
    design, rows, yes = design_of(settings), np.arange(len(FRAME)), (FRAME.SEX == 1).to_numpy()
    race, fine = FRAME.RACE.to_numpy() - 1, (FRAME.RACE.to_numpy() - 1) * 2 + yes
    counts = Tally.of(design, Domains(rows, fine, 6), np.ones((len(rows), 1)))
    shares = share_of(counts.take(np.array([1, 3, 5])), counts.summed(np.arange(6) // 2, 3))
    ours, direct = (
        Policy().finish(Estimates.of(SHARE.of_tally(tally, design), SHARE.quantity, design))
        for tally in (shares, Tally.of(design, Domains(rows, race, 3), SHARE.values([yes * 1.0])))
    )
    for name in ("estimate", "se", "lower", "df"):
        np.testing.assert_allclose(getattr(ours, name), getattr(direct, name))
    np.testing.assert_allclose(ours.diagnostics.score_scatter, direct.diagnostics.score_scatter)


def from_files(config):
    sample = load_config(config).samples["persons"]
    return pd.DataFrame(Analysis("", streamed_data.StreamedData(sample, 1), RunSettings(), False).table("estimates"))


@pytest.mark.parametrize(
    "estimates", [ESTIMATES, {name: ESTIMATES[name] for name in ("total", "nested")}], ids=["any", "sums"]
)
@pytest.mark.parametrize("design", [SUPPLIED, {"method": "taylor", "strata": "AREA"}], ids=str)
def test_no_result_depends_on_cores_or_on_how_the_records_are_held(tmp_path, monkeypatch, design, estimates):
    config = write_survey(tmp_path, FRAME, {"design": design, "estimates": estimates})
    usual, cores = from_files(config), pa.cpu_count()
    monkeypatch.setattr(streamed_data, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(streamed_data, "_LARGE_STATE", 0)
    monkeypatch.setattr(supplied, "HELD_BYTES", 1)
    monkeypatch.setattr(supplied, "_READ_VALUES", len(FRAME))
    pa.set_cpu_count(1 if cores > 1 else 3)
    try:
        pd.testing.assert_frame_equal(from_files(config), usual, rtol=1e-11)
    finally:
        pa.set_cpu_count(cores)


def test_states_that_are_scattered_through_the_files_give_the_same_figures(tmp_path):
    settings = {"design": SUPPLIED, "estimates": {name: ESTIMATES[name] for name in ("total", "nested")}}
    together = from_files(write_survey(tmp_path, FRAME, settings))
    FRAME.sort_values("AREA", kind="stable").to_csv(tmp_path / "all.csv", index=False)
    pd.testing.assert_frame_equal(
        from_files(write_survey(tmp_path, FRAME, settings | {"files": "all.csv"})), together, rtol=1e-13
    )


def test_no_result_depends_on_how_many_cells_are_taken_at_once(monkeypatch):
    usual = Survey(FRAME, **PLACES, design=SUPPLIED).estimates(ESTIMATES)
    monkeypatch.setattr(summing, "HELD_VALUES", 0)
    monkeypatch.setattr(sample_design.SampleDesign, "domains_at_once", 1)
    pd.testing.assert_frame_equal(Survey(FRAME, **PLACES, design=SUPPLIED).estimates(ESTIMATES), usual, rtol=1e-11)


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_no_result_depends_on_whether_clusters_are_taken_to_be_many(monkeypatch, design):
    survey = Survey(FRAME, **PLACES, design=design)
    usual = survey.estimates(ESTIMATES)
    monkeypatch.setattr(totals, "_WIDE", 0)
    monkeypatch.setattr(summing, "_WAITING_STATES", 1)
    pd.testing.assert_frame_equal(survey.estimates(ESTIMATES), usual, rtol=1e-9)


def test_too_many_domains_are_refused(monkeypatch):
    monkeypatch.setattr("deftly.direct.estimator.MAX_DOMAINS", 100)
    with pytest.raises(InputError, match="HH make over 100 domains"):
        Survey(FRAME, **PLACES, design=SUPPLIED).estimate(mean="AGE", by="HH")


@given(st.lists(st.from_regex(r"0{0,2}[0-9]{1,2}|[0-9]?[abAB_][-.0-9]?", fullmatch=True), min_size=1))
def test_many_codes_are_merged_and_ordered_as_a_few_are(spellings):
    (few, shown), (many, also_shown) = ranked(spellings), ranked(spellings * (MANY // len(spellings) + 1))
    assert shown == also_shown and few.tolist() == many[: len(few)].tolist()
