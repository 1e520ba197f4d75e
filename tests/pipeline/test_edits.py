"""Whatever is edited in a configuration, a rerun gives the bytes of a fresh run."""

import random
from copy import deepcopy

import pandas as pd
import pytest
import yaml

from deftly.config.load import validate
from deftly.config.root import Config
from deftly.pipeline.stages import STAGES
from tests.surveys import lopsided, published, run_jobs, write_survey

FRAME = lopsided(areas=2, households=40)
SAMPLE = {
    "design": {"method": "sdr", "replicates": 8},
    "characteristics": {"race": {"variable": "RACE"}, "age": {"variable": "AGE", "breaks": [40]}},
    "estimates": {"income": {"mean": "INCOME"}, "poor": {"proportion": "INCOME < 9000"}},
    "tables": {"T": {"lines": ["race"], "replicates": True}, "M": {"lines": ["age"], "measure": {"mean": "INCOME"}}},
}
RULE = [{"when": "cv > 0.1", "verdict": "caution"}]
TRIM = [{"trim": {"max": 9}}]
EDITS = {
    "seed": [1, 2],
    "level": [0.9, 0.95],
    "zeros": ["acs", "bound"],
    "title": ["One", "Other"],
    "simulated": [False, True],
    "reliability": ["nchs", RULE, None],
    "generalize": [{"bands": []}, {"reference_rate": 0.1}, {"min_records": 30}, {"factors_from": "totals"}],
    "report.min_records": [1, 25],
    "report.max_dominance": [0.05, 0.5],
    "report.states": [[6], [6, 16]],
    "report.state_names": [{6: "East", 16: "West"}, {6: "North", 16: "South"}],
    "*.label": ["People", "Residents"],
    "*.weight_scale": [1, 2],
    "*.keep": ["AGE > 3", "AGE > 20"],
    "*.missing": [{"RACE": [3]}, {"AGE": [0]}, {}],
    "*.design": [{"method": "sdr", "replicates": 12}, {"method": "group_jackknife", "groups": 6}, {"groups": 5}],
    "*.weighting": [TRIM, [*TRIM, "round"], []],
    "*.reliability": ["statcan", None],
    "*.characteristics.race.label": ["Race", "Origin"],
    "*.characteristics.race.labels": [{1: "White", 9: "Not stated"}, {0: "Not stated", 1: "White"}, {2: "Black"}, {}],
    "*.characteristics.race.universe": ["AGE > 10", None],
    "*.characteristics.race.fixed_factor": [1.5, None],
    "*.characteristics.age.breaks": [[30], [18, 65]],
    "*.estimates.income": [{"median": "INCOME"}, {"mean": "INCOME", "by": "ST"}, {"mean": "AGE", "units": "years"}],
    "*.estimates.poor.per": [1000, None],
    "*.estimates.poor.label": ["Poor", "Low income"],
    "*.tables.T.lines": [["race", "age"], ["age", "race"], ["race"]],
    "*.tables.T.title": ["Races", "Origins"],
    "*.tables.T.percent_of": ["parent", "total"],
    "*.tables.T.places": [["state"], ["all", "area"]],
    "*.tables.T.min_records": [1, 40],
    "*.tables.T.replicates": [False, True],
    "*.tables.M.universe": ["AGE > 15", "SEX == 1"],
    "*.tables.M.measure": [{"total": "INCOME"}, {"gini": "INCOME"}, {"fgt": "INCOME", "line": "9000 + 0 * AGE"}],
}


def edit(config, path, value):
    settings = section = yaml.safe_load(config.read_text())
    *parents, key = path.replace("*", "samples.persons").split(".")
    for parent in parents:
        section = section[parent]
    section[key] = deepcopy(value)
    config.write_text(yaml.safe_dump(settings, sort_keys=False))


@pytest.mark.parametrize("seed", range(3))
def test_a_rerun_after_random_edits_gives_a_fresh_runs_bytes(seed, tmp_path):
    """Together the seeds edit every key of `EDITS`, two between one run and the next."""
    chance, paths = random.Random(seed), random.Random(0).sample(list(EDITS), len(EDITS))[seed::3]
    config = write_survey(tmp_path, FRAME, SAMPLE, report={"formats": ["html", "csv"]})
    run_jobs(config, tmp_path / "rerun")
    for first in range(0, len(paths), 2):
        for path in paths[first : first + 2]:
            edit(config, path, chance.choice(EDITS[path]))
        for results in ("rerun", f"fresh_{first}"):
            run_jobs(config, tmp_path / results)
        assert published(tmp_path / "rerun") == published(tmp_path / f"fresh_{first}"), paths[first : first + 2]


def test_a_label_of_an_unused_code_moves_no_figure_to_another_line(tmp_path):
    config, expected = write_survey(tmp_path, FRAME, SAMPLE), FRAME.groupby("RACE").W.sum()
    for labels in EDITS["*.characteristics.race.labels"]:
        edit(config, "*.characteristics.race.labels", labels)
        run_jobs(config, tmp_path / "results")
        cells = pd.read_parquet(tmp_path / "results/tables/cells").query("table == 'T' and level == 'all'")
        found = {line: total for line, total in zip(cells.line, cells.estimate, strict=True) if line}
        codes = {*expected.index, *labels}
        assert found == pytest.approx({f"race={code}": expected.get(code, 0) for code in codes})


def test_a_stage_cannot_read_a_setting_that_it_does_not_declare():
    sample = SAMPLE | {"files": [__file__], "weight": "W"}
    config, _ = STAGES["tabulate_states"].view(validate(Config, {"samples": {"persons": sample}}))
    assert config.samples["persons"].tables["T"].lines == ["race"]
    for section, key in ((config, "title"), (config.samples["persons"].tables["T"], "title")):
        with pytest.raises(LookupError, match="does not declare"):
            getattr(section, key)
