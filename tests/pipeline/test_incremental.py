"""A run does what has changed and nothing else, and gives the same bytes however it is made."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from deftly.bundle import ROOT
from deftly.pipeline import plan
from deftly.pipeline.fingerprints import code_run_by
from deftly.pipeline.stages import STAGES
from tests.surveys import CHARACTERISTICS, RAKING, lopsided, published, run_jobs, table, write_controls, write_survey

REPORTS = {"render_reports"}


def edit(config, change):
    settings = yaml.safe_load(config.read_text())
    change(settings)
    config.write_text(yaml.safe_dump(settings, sort_keys=False))


def test_touching_an_input_changes_nothing(done):
    (done[0].parent / "state_6.csv").touch()
    assert run_jobs(*done) == {}


def test_changed_content_is_noticed_behind_an_old_date_and_other_states_are_left_alone(done):
    path, before = done[0].parent / "state_6.csv", published(done[1])
    status = path.stat()
    path.write_text(path.read_text().replace(",5.", ",6.", 3))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size
    built, after = run_jobs(*done), published(done[1])
    assert [built[rule] for rule in ("ingest_files", "assign_groups", "estimate_areas")] == [1, 1, 1]
    assert [before[name] == after[name] for name in sorted(before) if "area_estimates" in name] == [True, False]


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        (lambda s: s["report"].update(publisher="Us", state_names={6: "Six"}), REPORTS),
        (
            lambda s: s["samples"]["persons"]["characteristics"]["sex"].update(label="Gender"),
            REPORTS | {"gather_tables"},
        ),
        (lambda s: s.update(generalize={"average": "median"}), REPORTS | {"gather_tables", "generalize_factors"}),
        (lambda s: s.update(release={"gates": {"max_factor": 99}}), set()),
    ],
    ids=["report text", "a label", "the averaging rule", "a gate"],
)
def test_a_change_of_settings_reruns_only_what_it_affects(done, change, rules):
    edit(done[0], change)
    assert run_jobs(*done).keys() == rules


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.update(seed=5),
        lambda s: s.update(generalize={"reference_rate": 0.1, "bands": [20]}),
        lambda s: s["samples"]["persons"].update(design={"groups": 10}, missing={"RACE": [3]}),
        lambda s: s["samples"]["persons"].update(estimates={"age": {"mean": "AGE"}}),
        lambda s: s["samples"]["persons"]["characteristics"]["age"].update(breaks=[30], fixed_factor=2),
        lambda s: s["samples"]["persons"].update(characteristics=dict(reversed(CHARACTERISTICS.items()))),
    ],
)
def test_an_incremental_run_gives_what_a_fresh_one_does(done, tmp_path, change):
    edit(done[0], change)
    run_jobs(*done)
    run_jobs(done[0], tmp_path / "fresh")
    assert published(done[1]) == published(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("file", "first"),
    [
        ("resources/templates/style.css", "render_reports"),
        ("src/deftly/generalize/classic/averaging.py", "generalize_factors"),
        ("src/deftly/design/variance/taylor.py", "estimate_areas"),
        ("src/deftly/words/codes.py", "ingest_files"),
    ],
)
def test_changed_code_reruns_from_the_first_stage_that_runs_it(done, monkeypatch, file, first):
    code = plan.hash_code()
    assert file in code
    monkeypatch.setattr(plan, "hash_code", lambda: code | {file: "changed"})
    assert next(iter(run_jobs(*done))) == first


def test_an_edited_template_of_the_offices_is_noticed(done):
    (own := done[0].with_name("own")).mkdir()
    edit(done[0], lambda s: s["report"].update(templates="own", formats=["html"], states=[6]))
    for colour in ("teal", "navy"):
        (own / "style.css").write_text(f"h1 {{ color: {colour} }}")
        assert run_jobs(*done).keys() == REPORTS
        assert colour in (done[1] / "reports" / "6.html").read_text()


def test_a_table_reruns_only_the_rules_of_tables_and_leaves_nothing_when_it_goes(done):
    before, tables = published(done[1]), {"T": {"lines": ["race"], "replicates": True}, "U": {"lines": ["sex"]}}
    edit(done[0], lambda s: s["samples"]["persons"].update(tables=tables))
    assert run_jobs(*done).keys() == REPORTS | {"tabulate_states", "tabulate", "render_tables"}
    assert {"tables/cells/persons.T.parquet", "reports/replicates/T.csv"} < published(done[1]).keys()
    edit(done[0], lambda s: s["samples"]["persons"]["tables"]["U"].update(title="By sex"))
    built = run_jobs(*done)
    assert (built.keys(), built["tabulate"]) == (REPORTS | {"tabulate", "render_tables"}, 1)
    edit(done[0], lambda s: s["samples"]["persons"].pop("tables"))
    run_jobs(*done)
    assert published(done[1]) == before
    assert not (done[1] / "reports" / "replicates").exists() and not (done[1] / ".deftly" / "cells").exists()


def test_changed_controls_weight_again_and_read_no_file_again(done, tmp_path):
    edit(done[0], lambda s: s["samples"]["persons"].update(weighting=RAKING))
    for men in (6000, 6100):
        write_controls(done[0].parent, men)
        built = run_jobs(*done)
    assert "weight_samples" in built and "ingest_files" not in built
    run_jobs(done[0], tmp_path / "fresh")
    assert published(done[1]) == published(tmp_path / "fresh")
    assert any(name.startswith("weights/") for name in published(done[1]))


@pytest.mark.parametrize("module", sorted({stage.module for stage in STAGES.values() if not stage.prints}))
def test_a_stage_is_rerun_for_every_module_that_importing_it_loads(module):
    name = f"deftly.pipeline.tasks.{module}"
    script = f"import sys, {name}; print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('deftly.')))"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {str(Path(file).relative_to(ROOT)) for file in loaded} <= code_run_by(name, plan.hash_code())


def test_a_state_that_is_gone_leaves_nothing_behind_and_the_users_files_stay(done):
    mine = [done[1] / "reports" / "notes.html", done[1] / "tables" / "mine.csv", done[1] / "README.md"]
    for path in mine:
        path.write_text("mine")
    (done[0].parent / "state_6.csv").unlink()
    run_jobs(*done)
    assert not [name for name in published(done[1]) if "/6." in name or ".6." in name]
    assert all(path.read_text() == "mine" for path in mine)


@pytest.mark.parametrize(
    "name",
    ["tables/design_factors.csv", "tables/area_estimates/persons.6.parquet", "reports/index.html", "manifest.json"],
)
@pytest.mark.parametrize("damage", ["edit", "delete"])
def test_a_damaged_output_is_rebuilt(done, name, damage):
    before, path = published(done[1]), done[1] / name
    status = path.stat()
    if damage == "delete":
        path.unlink()
    else:
        path.write_bytes(b"?" + path.read_bytes()[1:])
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    run_jobs(*done)
    assert published(done[1]) == before and path.read_bytes()[:1] != b"?"


def test_the_working_folder_can_be_deleted(done):
    before = published(done[1])
    shutil.rmtree(done[1] / ".deftly")
    run_jobs(*done)
    assert published(done[1]) == before


def test_no_result_depends_on_how_the_work_is_shared_out(done, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SMALL_INPUT_BYTES", 0)
    run_jobs(done[0], tmp_path / "wide", cores=3)
    assert published(done[1]) == published(tmp_path / "wide")


def test_shuffled_rows_give_the_same_figures(done, tmp_path):
    run_jobs(write_survey(tmp_path / "other", lopsided().sample(frac=1, random_state=1)), tmp_path / "shuffled")
    tables = [
        {name: sha for name, sha in published(own).items() if "reports" not in name}
        for own in (done[1], tmp_path / "shuffled")
    ]
    assert tables[0] == tables[1]


def test_a_design_that_crosses_states_is_kept_whole_in_the_pipeline(tmp_path):
    design, estimates = ({"method": "taylor", "cluster": "PSU"}, {"men": {"total": "SEX == 1", "by": ["ST", "AREA"]}})
    frame = lopsided().assign(PSU=lambda own: own.HH % 7 + own.ST)
    run_jobs(write_survey(tmp_path, frame, {"design": design, "estimates": estimates}), tmp_path / "results")
    areas = pd.read_parquet(tmp_path / "results" / "tables" / "area_estimates").query(
        "characteristic == 'sex' and item == '1'"
    )
    assert sorted(areas.se) == pytest.approx(sorted(table(tmp_path / "results", "estimates").se))
