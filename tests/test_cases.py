"""The reference cases, whose expected values were computed independently, on real public data."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

from deftly.config.load import load_config
from deftly.data.ingest.scan import read_sample
from tests.ingest.commands import command
from tests.surveys import analysis_of, run_jobs, table

CASES = "losinger idaho housing alaska verification schools nhanes idaho_direct alaska_direct three_phase"
CASES += " weighting statistics change nchs"


def in_this_process(name, config, *options):
    """What a command prints, without the cost of starting it and its jobs."""
    if name == "run":
        return run_jobs(config, Path(options[-1]))
    done = command(name, config, *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("case", CASES.split())
def test_case(shared, case):
    differences = runpy.run_path(str(shared / "cases" / "check.py"))["check"]
    differences.__globals__["deftly"] = in_this_process
    assert differences(shared / "cases" / f"{case}.yaml") == []


@pytest.mark.parametrize(
    ("case", "sample", "cells", "prototype"),
    [("idaho", "replicate_weights", 444, 0.137), ("housing", "housing", 251, 0.149)],
)
def test_refined_factors_cut_the_held_out_error_by_a_quarter(shared, tmp_path, case, sample, cells, prototype):
    text = (shared / "cases" / f"{case}.yaml").read_text().replace("../data", str(shared / "data"))
    text = text.replace("bands: [1]", "bands: []").replace("bands: []", "bands: [], factors_from: totals")
    (tmp_path / "config.yaml").write_text(text + "report: {formats: [csv]}\n")
    run_jobs(tmp_path / "config.yaml", tmp_path / "results")
    rows = table(tmp_path / "results", "validation").query("sample == @sample and state == characteristic == 'all'")
    factor, refined = (rows.set_index("model").loc[model] for model in ("design_factor", "refined"))
    assert (factor.cells, refined.cells) == (cells, cells)
    assert factor.median_error == pytest.approx(prototype, abs=0.0006)
    assert refined.median_error <= 0.75 * prototype
    assert refined.understated <= factor.understated
    uses = table(tmp_path / "results", "validation_uses").query("sample == @sample and state == 'all'")
    as_used = uses.query("model == 'refined'")
    assert len(as_used) == 8 and as_used.median_error.max() <= 0.15 and as_used.understated.max() <= 0.15


def test_check_prints_the_published_controls_of_alaska(shared, deftly):
    done = deftly("check", shared / "cases" / "alaska.yaml")
    assert done.returncode == 0
    assert all(figure in done.stdout for figure in ("6,422", "628,493", "2,803", "261,389"))


@pytest.mark.parametrize(
    ("pattern", "page", "labels"),
    [
        ("acs/ss06pid*", "16", ["Idaho", "Educational attainment", "Never married", "Householder"]),
        ("acs/ss10h*", "46", ["South Dakota", "House heating fuel", "Utility gas", "1940 to 1959"]),
        ("acs/ss13h*", "10", ["Delaware", "Tenure", "Rented"]),
        ("census2000/*", "02", ["Alaska", "Units in structure", "Hispanic or Latino", "Mobile home"]),
    ],
)
def test_init_then_run_gives_a_labelled_report(shared, deftly, tmp_path, pattern, page, labels):
    (tmp_path / "config.yaml").write_text(deftly("init", *sorted((shared / "data").glob(pattern))).stdout)
    run_jobs(tmp_path / "config.yaml", tmp_path / "results")
    text = (tmp_path / "results" / "reports" / f"{page}.html").read_text()
    assert [label for label in labels if label not in text] == []


def test_the_polya_posterior_with_constraints_converges_on_all_of_idaho(shared):
    sample = load_config(shared / "cases" / "idaho_direct.yaml").samples["households"]
    design = type(sample.design)(method="polya", replicates=200, constraints={"SEX == 2": 0.5, "AGEP": 35.0})
    estimates = {"age": type(sample.estimates["wages"])(mean="AGEP"), "rate": sample.estimates["poverty_rate"]}
    sample = sample.model_copy(update={"design": design, "estimates": estimates})
    rows = pd.DataFrame(analysis_of(sample, read_sample(sample), 1).table("estimates"))
    assert list(rows.status) == ["controlled", "ok", "ok"]
    assert rows.estimate[0] == pytest.approx(35)
    assert rows.df[1] > 150
