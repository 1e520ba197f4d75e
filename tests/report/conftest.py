"""One run with every form of report, which the tests of reports share."""

import pytest

from tests.surveys import CHARACTERISTICS, lopsided, run_jobs, write_survey

ESTIMATES = {
    "income": {"label": "Mean income", "mean": "INCOME", "by": "SEX"},
    "rare": {"label": "Income of the few", "mean": "INCOME", "where": "AGE == 7 and SEX == 1 and RACE > 1"},
    "rare_count": {"label": "Count of the few", "total": "AGE == 7 and SEX == 1 and RACE > 1"},
}


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    folder, frame = tmp_path_factory.mktemp("reports"), lopsided(areas=8)
    sample = {"design": {"fixed_sizes": True}, "estimates": ESTIMATES, "allocation_flags": {"Age": "FLAG"}}
    income = {"label": "Income", "variable": "INCOME", "breaks": [10000, 20000, 30000, 60000], "universe": "AGE >= 15"}
    sample["characteristics"] = CHARACTERISTICS | {"income": income}
    run_jobs(
        write_survey(folder, frame.assign(FLAG=frame.AGE % 10 == 0), sample, report={"publisher": "The office"}),
        folder / "results",
    )
    return folder / "results"
