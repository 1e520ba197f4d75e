"""Tables in a run: their files, their reruns, their refusals and their explanation."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import deftly
from deftly.audit.table_cell import trace_cell
from deftly.config.load import load_config
from deftly.data.storage.manifest import read_manifest
from deftly.errors import InputError
from tests.surveys import lopsided, run_jobs, write_survey
from tests.tabulate.tabulating import Tabulated

TABLES = {
    "T1": {"title": "Race by sex", "lines": ["race", "sex"], "replicates": True},
    "T2": {"lines": ["age"], "measure": {"median": "INCOME"}, "places": ["all", "state"]},
}
DESIGN = {"method": "sdr", "replicate_prefix": "R", "replicates": 4}


def with_replicates(frame):
    factors = np.random.default_rng(1).choice([0.3, 1, 1.7], (frame.HH.max() + 1, 4))[frame.HH]
    return frame.assign(**{f"R{r + 1}": np.round(frame.W * factors[:, r], 2) for r in range(4)})


def write(folder, frame, tables=TABLES):
    return write_survey(folder, frame, {"design": DESIGN, "tables": tables}, reliability="statcan")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("tables"), with_replicates(lopsided(households=40))
    run_jobs(write(folder, frame), folder / "results")
    return folder, frame


def test_a_run_writes_the_cells_and_a_replicate_table_in_the_bureaus_form(run):
    folder, frame = run
    cells = pd.read_parquet(folder / "results/tables/cells").query("table == 'T1'").reset_index(drop=True)
    expected = Tabulated(frame, TABLES["T1"], design=DESIGN, reliability="statcan").cells
    pd.testing.assert_frame_equal(cells.drop(columns="table"), expected.drop(columns="table"), check_dtype=False)
    lines = (folder / "results/reports/replicates/T1.csv").read_text().splitlines()
    assert lines[0].startswith("TBLID,GEOID,NAME,ORDER,TITLE,estimate,moe,CME,SE,Var_Rep1,Var_Rep2,")
    assert [line.rstrip(",") for line in lines[1:3]] == ["T1,,,,Race by sex", "T1,,,,Universe:  Records"]
    moe, se = round(cells.moe[0]), round(cells.se[0])
    assert lines[3].startswith(f"T1,01000US,All states,1,Total:,{frame.W.sum():.10g},{moe},+/-{moe},{se},")
    assert [path.name for path in (folder / "results/reports/replicates").glob("*.csv")] == ["T1.csv"]


@pytest.mark.parametrize(
    ("table", "wanted", "steps"), [("T1", {"state": "16", "place": "2", "line": "race=1"}, 2), ("T2", {"line": "3"}, 1)]
)
def test_explain_finds_a_cells_errors_again_from_its_records(run, table, wanted, steps):
    results = run[0] / "results"
    said = "\n".join(closing for _, _, closing in trace_cell(results, read_manifest(results), table, wanted, []))
    pairs = re.findall(r"= ([\d.]+), and the published se is ([\d.]+)\.$", said, re.MULTILINE)
    assert len(pairs) == steps
    assert all(float(found) == pytest.approx(float(published)) for found, published in pairs)
    assert "verdict is" in said


def test_explain_asks_which_state_an_area_is_in(run):
    results = run[0] / "results"
    with pytest.raises(InputError, match="Give `--state` as one of: 6, 16"):
        next(trace_cell(results, read_manifest(results), "T1", {"place": "2"}, []))


def test_a_rerun_redoes_only_the_tables_and_states_that_changed(run):
    folder, frame = run
    retitled = TABLES | {"T1": TABLES["T1"] | {"title": "Another title"}}
    done = run_jobs(write(folder, frame, retitled), folder / "results")
    assert (done.get("tabulate_states", 0), done["tabulate"], done.get("estimate_areas", 0)) == (0, 1, 0)
    changed = frame.assign(SEX=frame.SEX.mask(frame.ST == 6, 3 - frame.SEX))
    assert run_jobs(write(folder, changed, retitled), folder / "results")["tabulate_states"] == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("T: {lines: [agee]}", "line 11: .*agee is not one of the sample's characteristics. Did you mean age"),
        ("T: {lines: [age, age]}", "line 11: .*age is listed twice"),
        ("T: {places: [all, area]}", "line 11: .*the sample has no `area`. Name its column"),
        ("T: {replicates: true}", "line 11: .*taylor has no replicates. Use a replicate method"),
        ("T: {measure: {mean: A, median: A}}", "line 11: .*give exactly one of"),
        ("T: {measure: {meen: A}}", "line 11: .*Did you mean mean"),
        ("T: {universe: AGE = 1}", "line 11: .*equality is written =="),
        ("T: {across_states: METRO}", "line 11: .*METRO is not a column under `places`"),
        ("T: {lines: [age, years]}", "line 11: .*10,101 lines, and the limit is 5,000"),
        ("../T: {}", "line 11: .*also a file's"),
        ("FIRST: {}", "line 11: .*would share a file"),
    ],
)
def test_a_bad_table_names_its_line_and_the_way_out(tmp_path, table, message):
    (tmp_path / "x.csv").touch()
    cut = f"{{variable: AGE, breaks: {list(range(99))}}}"
    (tmp_path / "c.yaml").write_text(
        "samples:\n  persons:\n    files: [x.csv]\n    weight: W\n    design: taylor\n    characteristics:\n"
        f"      age: {cut}\n      years: {cut}\n    tables:\n      first: {{}}\n      {table}\n"
    )
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "c.yaml")


def test_too_many_cells_are_refused_before_any_design_is_built(monkeypatch):
    monkeypatch.setattr("deftly.design.sample_data.build_design", None)
    frame = lopsided().assign(BLOCK=lambda frame: frame.HH)
    characteristics = {"years": {"variable": "AGE"}, "band": {"variable": "INCOME", "breaks": list(range(49))}}
    with pytest.raises(InputError, match=r"The table T: its 4,336 lines in \d+ places .* the limit is 2,000,000"):
        Tabulated(frame, {"lines": ["years", "band"], "places": "BLOCK"}, characteristics=characteristics)


def test_sums_from_a_replicate_table_of_the_2018_files_are_those_of_the_microdata(shared, tmp_path):
    weights, frames = ["PWGTP", *(f"PWGTP{r}" for r in range(1, 81))], []
    for state in ("wy", "hi"):
        with zipfile.ZipFile(shared / f"data/acs/2018/csv_p{state}.zip") as archive:
            name = next(name for name in archive.namelist() if name.endswith(".csv"))
            frames.append(pd.read_csv(archive.open(name), usecols=["ST", "PUMA", "SEX", "AGEP", *weights]))
    frame = pd.concat(frames, ignore_index=True).rename(columns={"AGEP": "AGE"})
    design = {"method": "sdr", "replicate_prefix": "PWGTP", "replicates": 80}
    settings = {"weight": "PWGTP", "area": "PUMA", "unit": None, "design": design}
    settings["characteristics"] = {"sex": {"variable": "SEX"}, "age": {"variable": "AGE", "breaks": [18, 40, 65]}}
    rows = Tabulated(frame, {"lines": ["sex", "age"], "replicates": True}, **settings).replicate_rows(tmp_path)
    leaves = rows[rows.GEOID.str.startswith("795") & ~rows.TITLE.str.endswith(":")]
    sums = frame.groupby(["ST", "PUMA", "SEX", pd.cut(frame.AGE, [-1, 17, 39, 64, 200])], observed=False)[weights].sum()
    assert (leaves.filter(regex="^estimate|Var_Rep").to_numpy() == sums[sums.PWGTP > 0].to_numpy()).all()

    old = frame.query("AGE >= 65 and (ST == 56 and PUMA in (100, 400) or ST == 15 and PUMA == 200)")[weights].sum()
    found = deftly.combine(tmp_path / "T.csv", places=["79500US56100", "79500US56400", "79500US15200"], lines=[6, 11])
    assert found.estimate == old.PWGTP
    assert found.se == pytest.approx(np.sqrt(4 / 80 * ((old - old.PWGTP) ** 2).sum()), rel=1e-12)
