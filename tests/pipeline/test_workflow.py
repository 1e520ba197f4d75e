"""The workflow as a user of Snakemake finds it: run by itself, and imported as a module."""

import os
import re
import shutil
import subprocess

import pytest
import yaml

from deftly.bundle import ROOT
from deftly.config.imported import as_written, paths_in
from deftly.pipeline import launch
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.stages import STAGES
from tests.surveys import program, published, table, write_survey


def snakemake(folder, *arguments, **options):
    done = subprocess.run(
        program("snakemake", "--cores", 1, *arguments), cwd=folder, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def rules_in(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))


def by_itself(config, *arguments, **options):
    return snakemake(config.parents[1], *arguments, "-s", ROOT / "Snakefile", "--configfile", config, **options)


def test_a_published_file_can_be_asked_for_and_is_remade_by_content(done, finished):
    config, results = done
    (config.parent / "state_6.csv").touch()
    (results / "reports" / "index.html").write_text("edited, and so newer than all that it is made from")
    output = by_itself(config, "results/reports/index.html", "--printshellcmds")
    assert rules_in(output) == {"render_reports", "publish_results", "reports"}
    assert published(results) == published(finished)
    assert "Nothing to be done" in by_itself(config, "results/reports/index.html")

    command = re.search(r"env .*run_stage\.py.*--stage render_reports.*", output)[0]
    (results / ".deftly" / "reports" / "1-of-1.json").unlink()
    subprocess.run(
        ["/bin/sh", "-c", re.sub("--runner '.*?'", "--force", command)], cwd=results.parent, env={}, check=True
    )
    assert launch.would_run(config, results, launch.Options()) == {}


def test_the_graph_shows_each_stage_that_has_work_and_is_the_one_that_small_runs_follow(tmp_path):
    graph = by_itself(write_survey(tmp_path / "data", sample={"tables": {"T": {"lines": "sex"}}}), "--dag")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    busy = STAGES.keys() - {"weight_samples"}
    assert set(names.values()) == busy | {"plan_run", "tables", "reports", "manifest", "all"}
    stated = {(before, rule) for rule in busy for before in STAGES[rule].after if before in busy}
    assert {edge for edge in edges if set(edge) <= busy} == stated
    assert not (tmp_path / "results" / "reports").exists()


def test_any_published_file_can_be_a_target(tmp_path):
    planned = by_itself(write_survey(tmp_path / "data", report={}), "results/reports/6.pdf", "--dry-run")
    assert {"ingest_files", "publish_results", "published_file"} < rules_in(planned)


def test_appendices_are_shared_among_the_cores_however_small_the_inputs(tmp_path):
    jobs = launch.would_run(write_survey(tmp_path, report={}), tmp_path / "results", launch.Options(cores=4))
    assert {rule: count for rule, count in jobs.items() if count > 1} == {"render_reports": 4}
    assert not jobs.keys() & {"weight_samples", "tabulate_states", "tabulate", "render_tables"}


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """The documented example, after its first run."""
    folder = shutil.copytree(ROOT / "examples" / "module", tmp_path_factory.mktemp("office") / "module")
    snakemake(folder)
    return folder


def test_an_office_makes_the_input_upstream_and_reads_the_factors_downstream(office):
    factors = table(office / "results", "design_factors")
    largest = (office / "largest_factors.csv").read_text().splitlines()[1].split(",")
    assert (largest[2], float(largest[4])) == ("language", pytest.approx(factors.design_factor.max()))
    assert "A simulated household survey" in (office / "results" / "reports" / "index.html").read_text()
    assert {"Northern", "Southern"} < set(table(office / "results", "items").label)  # the code 010 was not read as 8


def test_the_offices_next_run_does_nothing_and_a_change_upstream_reaches_the_end(office):
    assert "Nothing to be done" in snakemake(office, "--cores", 2)
    planned = rules_in(snakemake(office, "--dry-run", "--config", "households=800"))
    assert {"extract_persons", "deftly_plan_run", "deftly_ingest_files", "largest_factors"} < planned


def test_a_job_that_reads_the_workflow_again_needs_no_environment_and_no_lock(office):
    with ResultsFolder(office / "results").lock():
        again = ["--mode", "subprocess", "--quiet", "--rulegraph"]
        assert "deftly_ingest_files" in snakemake(office, *again, env={"PATH": os.defpath, "HOME": str(office)})


def test_a_change_to_the_modules_settings_reruns_only_what_it_affects(office):
    config = office / "config" / "office.yaml"
    config.write_text(config.read_text().replace("formats: [html]", "formats: [html], publisher: Us"))
    planned = {name.removeprefix("deftly_") for name in rules_in(snakemake(office, "--dry-run"))}
    assert planned == {"render_reports", "publish_results", "tables", "largest_factors", "all"}


def test_the_manual_shows_the_example_as_it_is():
    page = (ROOT / "docs" / "snakemake.md").read_text()
    assert (ROOT / "examples" / "module" / "Snakefile").read_text() in page


def test_settings_that_snakemake_has_parsed_are_spelled_as_in_their_file(tmp_path):
    (file := tmp_path / "config" / "survey.yaml").parent.mkdir()
    text = "title: Ours\nsamples: {p: {files: [p.csv], missing: {A: [010]}, labels: {010: No, 2: 1.10}}}"
    file.write_text(text)
    settings, start = as_written(yaml.safe_load(text) | {"title": "Overridden"}, [file], tmp_path)
    own = {"files": ["p.csv"], "missing": {"A": ["010"]}, "labels": {"010": "No", "2": "1.10"}}
    assert (settings, start) == ({"title": "Overridden", "samples": {"p": own}}, tmp_path)
    file.with_name("p.csv").touch()
    assert as_written(yaml.safe_load(text), [file], tmp_path)[1] == file.parent


def test_every_file_that_the_settings_name_is_an_input_of_the_workflow(tmp_path):
    (tmp_path / "part_1.csv").touch()
    sample = {
        "files": ["../part_*.csv", "../data/new.csv"],
        "join": {"files": "homes.csv"},
        "weighting": [{"calibrate": {"controls": "/srv/controls.csv"}}],
        "characteristics": {"status": {"labels": {"file": "Filed"}}},
    }
    (tmp_path / "config").mkdir()
    survey, report = paths_in(
        {"samples": {"p": sample}, "report": {"passages": [{"file": "a.md"}]}}, tmp_path / "config", tmp_path
    )
    assert (sorted(survey), report) == (
        ["/srv/controls.csv", "config/homes.csv", "data/new.csv", "part_1.csv"],
        ["config/a.md"],
    )
