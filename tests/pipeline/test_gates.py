"""The gates on cautions and on weak figures."""

import pytest

import deftly
from deftly import InputError
from deftly.errors import GateError
from deftly.pipeline import launch
from tests.surveys import run_jobs, table, write_survey

RULE = [{"when": "records < 120", "verdict": "suppress"}, {"when": "records < 500", "verdict": "caution"}]
JUDGED = {
    "reliability": RULE,
    "estimates": {"age": {"mean": "AGE", "by": "RACE"}},
    "tables": {"T": {"lines": ["race"]}},
}


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    """Run a survey that has a rule, an estimate and a table through one gate."""
    folder = tmp_path_factory.mktemp("gated")

    def run(sample=JUDGED, **key):
        gates = {"reliable": [{"sample": "persons"} | key]}
        run_jobs(write_survey(folder, sample=sample, release={"gates": gates}), folder / "results")
        return folder / "results"

    return run


@pytest.mark.parametrize(
    "key",
    [
        {"estimate": "age", "states": "all"},
        {"table": "T", "levels": "state", "lines": "race=1", "worst": "show"},
        {"table": "T", "max_share": 0.7},
        {"table": "T", "lines": "total"},
    ],
)
def test_strong_key_figures_pass(gated, key):
    assert set(table(gated(**key), "estimates").reliability) == {"show", "caution"}


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ({"estimate": "age"}, r"age of persons has 1 of 9 figures marked `suppress`: state 6, domain RACE=3"),
        ({"estimate": "age", "states": "all", "worst": "show"}, "has 2 of 3 figures marked `caution`"),
        ({"table": "T", "levels": "state", "states": "06"}, r"1 of 4 figures marked `suppress`.*line race=3"),
        ({"table": "T", "states": [6, 7], "max_share": 0.9}, "has no figure for state 7"),
    ],
)
def test_weak_or_absent_key_figures_stop_the_release(gated, key, message):
    with pytest.raises(GateError, match=message):
        gated(**key)


@pytest.mark.parametrize(
    ("sample", "key", "message"),
    [
        (JUDGED, {"estimate": "agee"}, "has no estimate agee. Did you mean age"),
        (JUDGED, {"estimate": "age", "table": "T"}, "either `estimate` or `table`"),
        (JUDGED | {"reliability": None}, {"table": "T"}, "no rule to judge"),
    ],
)
def test_a_gate_that_could_never_fail_is_refused(gated, sample, key, message):
    with pytest.raises(InputError, match=message):
        gated(sample, **key)


def test_a_caution_stops_the_release_until_it_is_acknowledged(done):
    sample, release = {"cautions": {"short_frame": "The frame is short."}}, {"gates": {"cautions": True}}
    with pytest.raises(GateError, match=r"(?s)The frame is short. \[persons: short_frame].*`acknowledge`"):
        run_jobs(write_survey(done[0].parent, sample=sample, release=release), done[1])
    write_survey(done[0].parent, sample=sample, release=release, acknowledge="short_frame")
    outcome = launch.run(*done, launch.Options(inline=True))
    assert (outcome.warnings, [(caution.name, caution.acknowledged) for caution in outcome.cautions]) == (
        [],
        [("short_frame", True)],
    )


def test_a_run_from_python_warns_of_each_caution(done):
    run_jobs(write_survey(done[0].parent, sample={"cautions": {"short_frame": "The frame is short."}}), done[1])
    with pytest.warns(deftly.CautionWarning, match="short_frame"):
        assert deftly.run(*done).status == "up_to_date"
