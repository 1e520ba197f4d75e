"""Auditing, comparing and explaining results."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from deftly import InputError, calculator
from deftly.audit import rerun
from deftly.audit.differences import differences
from deftly.audit.rerun import audit
from deftly.audit.upstream import configuration_changes
from deftly.bundle import PACKAGE
from deftly.data.storage.files import digest, sha256
from deftly.data.storage.manifest import FORMAT_VERSION, read_manifest
from deftly.pipeline import provenance
from deftly.pipeline.releases import releases_in
from tests.surveys import RAKING, lopsided, published, run_jobs, table, write_controls, write_survey


@pytest.fixture
def results(done):
    return done[1]


def test_a_release_reruns_to_the_same_bytes_after_everything_has_moved(results, deftly, tmp_path):
    shutil.copytree(results / "releases" / "latest", tmp_path / "archive")
    (tmp_path / "data").rename(tmp_path / "vault")
    (tmp_path / "vault" / "state_6.csv").rename(tmp_path / "vault" / "renamed.csv")
    lost = deftly("audit", tmp_path / "archive")
    assert lost.returncode == 2 and "--inputs" in lost.stderr
    done = deftly("audit", tmp_path / "archive", "--inputs", tmp_path / "vault", cwd=tmp_path)
    assert (done.returncode, done.stdout.split(":")[0]) == (0, "Identical")
    (record,) = tmp_path.glob("audit-*.json")
    assert json.loads(record.read_text())["verdict"] == "identical"


def test_inputs_that_moved_with_the_results_are_found(results, tmp_path):
    (tmp_path / "moved").mkdir()
    for name in ("data", "results"):
        (tmp_path / name).rename(tmp_path / "moved" / name)
    assert audit(tmp_path / "moved" / "results" / "releases" / "latest", quick=True).verdict == "intact"


def test_an_edited_table_is_found_by_its_hash_and_by_its_cell(results):
    path = results / "tables" / "design_factors.csv"
    path.write_text(path.read_text().replace(",1.", ",7.", 1))
    assert audit(results, quick=True).damaged == ["tables/design_factors.csv does not have the hash in the manifest"]
    report = audit(results)
    assert (report.verdict, report.changes, [table.differing for table in report.tables]) == ("different", [], [1])


def test_a_changed_input_is_named(results):
    write_survey(results.with_name("data"), lopsided(1, states=[6]))
    report = audit(results)
    assert report.verdict == "different" and not report.passed
    assert [str(change).split("/")[-1] for change in report.changes if change.kind == "input"] == [
        "state_6.csv has different content"
    ]


def test_a_last_digit_that_differs_is_equal_within_tolerance(results, monkeypatch):
    monkeypatch.setattr("deftly.generalize.refined.item_factors.ITEM_PRIOR", 1 + 1e-11)
    assert audit(results).verdict == "equal_within_tolerance"
    assert audit(results, tolerance=1e-16).verdict == "different"


def test_changes_of_configuration_code_and_packages_are_told_apart(results, monkeypatch):
    write_survey(results.with_name("data"), seed=4, release={"dated": True})
    code, built = rerun.hash_code(), provenance.environment()
    monkeypatch.setattr(rerun, "hash_code", lambda: code | {"src/deftly/words/codes.py": "0"})
    monkeypatch.setattr(rerun, "environment", lambda: built | {"packages": built["packages"] | {"numpy": "9"}})
    assert [change.kind for change in audit(results, quick=True).changes] == ["configuration", "code", "package"]


def test_the_manifest_pins_the_environment(results, deftly):
    assert f"numpy=={np.__version__}" in deftly("audit", results, "--requirements").stdout.split()


def test_diff_shows_what_moved_and_why(results, deftly, tmp_path):
    assert deftly("diff", results, results / "releases" / "latest").returncode == 0
    write_survey(tmp_path / "data", lopsided(1, states=[16]), title="Revised", release={"dated": True})
    run_jobs(tmp_path / "data" / "config.yaml", tmp_path / "new")
    done = deftly("diff", results, tmp_path / "new", "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 1 and {row["state"] for row in found["factors"]} == {"16", "all"}
    assert [change["detail"] for change in found["changes"]] == [
        "state_16.csv has different content",
        "title was A test survey, and is Revised",
    ]


@pytest.mark.parametrize("method", ["ratio_random_groups", "sdr", "taylor"])
def test_explain_lets_an_auditor_redo_the_sum(deftly, tmp_path, method):
    run_jobs(write_survey(tmp_path, sample={"design": {"method": method}}), results := tmp_path / "results")
    done = deftly(
        "explain",
        results,
        "--characteristic",
        "race",
        "--state",
        "all",
        "--band",
        "<15",
        "--export",
        tmp_path / "trace",
    )
    assert "3. The replicates of item 1" in done.stdout
    replicates, areas = (pd.read_csv(tmp_path / "trace" / f"{name}.csv") for name in ("replicates", "areas"))
    cells = [replicates[key] for key in ("item", "state", "area")]
    variances = (replicates[["deviation", "share_deviation"]] ** 2).mul(replicates.coefficient, axis=0).groupby(cells)
    areas = areas.join(np.sqrt(variances.sum()), on=["item", "state", "area"])
    assert areas.deviation.to_numpy() == pytest.approx(areas.se.to_numpy())
    # The ratio form's deviations are already those of N times the share.
    of_share = areas.deviation if replicates.share_deviation.isna().all() else areas["size"] * areas.share_deviation
    reference = np.sqrt(5 * areas.estimate * (1 - areas.estimate / areas["size"]))
    factors = (of_share / reference).groupby(areas["item"]).mean()
    expected = (
        table(results, "design_factors")
        .query("state == 'all' and characteristic == 'race' and band == '<15'")
        .design_factor.item()
    )
    assert np.average(factors, weights=areas.groupby("item").estimate.sum()) == pytest.approx(expected)


def test_explain_lists_the_choices_when_the_factor_is_not_settled(results, deftly):
    done = deftly("explain", results, "--characteristic", "race")
    assert done.returncode == 2 and "`--state` as one of: 6, 16, all" in done.stderr


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_result_of_each_format_still_opens(deftly, tmp_path, version):
    kept = Path(__file__).parent / f"format_{version}"
    stored = shutil.copytree(kept, tmp_path / "stored") / "results"
    manifest = read_manifest(stored)
    assert manifest["format_version"] == version
    assert manifest["configuration"]["generalize"]["factors_from"] == ("totals" if version == 1 else "shares")
    assert audit(stored, quick=True).verdict == "intact"
    report = audit(stored, tolerance=1e-6)
    assert [str(table) for table in report.tables if table.differing] == []
    assert report.verdict in ("identical", "equal_within_tolerance")
    for_a_state = table(stored, "design_factors" if version == 1 else "state_factors").query("characteristic == 'race'")
    assert calculator.from_results(stored, "race").factor == for_a_state.design_factor.iloc[-1]
    assert (
        deftly("explain", stored, "--characteristic", "race").returncode
        == deftly("diff", stored, stored).returncode
        == 0
    )


def test_a_first_format_result_with_no_direct_figures_passes_without_its_row_of_diagnostics(tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "stored") / "results"
    manifest = json.loads((stored / "manifest.json").read_text())
    manifest["configuration"]["samples"]["persons"]["estimates"] = {}
    manifest["configuration_sha256"] = digest(manifest["configuration"])
    for name in ("estimates", "state_estimates", "diagnostics", "domain_labels"):  # as release 1.0.0 then wrote them
        path = stored / "tables" / f"{name}.csv"
        path.write_text(path.read_text().splitlines(keepends=True)[0])
        manifest["outputs"][f"tables/{name}.csv"] = sha256(path)
    (stored / "manifest.json").write_text(json.dumps(manifest))
    assert audit(stored, tolerance=1e-6).passed


def test_diff_reads_the_files_and_not_the_manifests(results, deftly):
    path = results / "tables" / "areas.csv"
    path.write_text(path.read_text().replace("persons,16,", "persons,17,", 1))
    done = deftly("diff", results / "releases" / "latest", results)
    assert done.returncode == 1 and "areas.csv does not have the hash" in done.stdout
    assert "state was 16, and is 17" in done.stdout


def test_audit_and_diff_cover_weights_cells_and_replicates(tmp_path):
    sample = {"weighting": RAKING, "design": {"method": "sdr"}, "tables": {"T": {"lines": "race", "replicates": True}}}
    config = write_survey(tmp_path, sample=sample, release={"dated": True})
    for men in (6000, 6100):
        write_controls(tmp_path, men)
        run_jobs(config, results := tmp_path / "results")
    files = {"weights/persons.parquet", "tables/cells/persons.T.parquet", "reports/replicates/T.csv"}
    assert files < {table.file for table in differences(*releases_in(results), 1e-9).tables}
    assert audit(results).verdict == "identical"
    for name in files:
        shutil.copyfile(releases_in(results)[0] / name, results / name)
    assert {table.file for table in audit(results).tables if table.differing} == files


@pytest.mark.parametrize("name", ["tables/gvf.csv", "reports/planted.html", "manifest.json"])
def test_an_audit_of_the_results_finds_a_damaged_release(results, name):
    (path := results / "releases" / "latest" / name).unlink(missing_ok=True)
    path.write_text("edited")
    report = audit(results, quick=True)
    assert not report.passed and f"releases/{path.resolve().relative_to(results).parts[1]}: {name}" in report.damaged[0]


def test_an_audit_writes_nothing_into_a_release(results, deftly):
    latest = results / "releases" / "latest"
    before = sorted(latest.rglob("*")), published(latest)
    assert deftly("audit", ".", "--quick", cwd=latest).returncode == 0
    assert deftly("audit", latest, "--quick", "--record", latest / "record.json").returncode == 2
    assert (sorted(latest.rglob("*")), published(latest)) == before and len(list(results.glob("audits/*"))) == 1


def test_the_pipeline_does_not_import_the_audit():
    assert not [path for path in (PACKAGE / "pipeline").rglob("*.py") if "deftly.audit" in path.read_text()]


def test_a_newer_format_is_refused(results):
    (results / "manifest.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade Deftly"):
        audit(results)


def test_settings_that_are_lists_of_lists_are_compared(results):
    manifest = read_manifest(results)
    old, new = (
        manifest | {"configuration": manifest["configuration"] | {"margins": [["AGE", "SEX"], [last]]}}
        for last in ("RACE", "TENURE")
    )
    assert not list(configuration_changes(old, old))
    assert [change.detail for change in configuration_changes(old, new)] == [
        "margins.2 was ['RACE'], and is ['TENURE']"
    ]
