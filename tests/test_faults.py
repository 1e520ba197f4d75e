"""The inputs that once gave a wrong figure in silence, judged by the script that comes with them."""

import runpy

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.conftest import SHARED
from tests.ingest.commands import Drafted, command, scanned

LIST = SHARED / "faults" / "faults.yaml"
CASES = yaml.safe_load(LIST.read_text(encoding="utf-8")) if LIST.is_file() else {"absent": None}


@pytest.mark.parametrize("name", CASES)
def test_no_input_gives_a_wrong_figure_in_silence(shared, name):
    judge = runpy.run_path(str(shared / "faults" / "check.py"))["fault"]
    judge.__globals__["deftly"] = command
    assert judge(CASES[name], shared / "faults" / "inputs") is None


@pytest.fixture
def inputs(shared, tmp_path):
    """Links to the inputs, in a folder where a draft can be written beside them."""
    for path in (shared / "faults" / "inputs").iterdir():
        (tmp_path / path.name).symlink_to(path)
    return tmp_path


def test_five_years_of_rents_are_in_the_dollars_of_the_last(inputs):
    rents = scanned(**Drafted(inputs / "psam_h16.csv.gz").sample)[0]["GROSS_RENT"]
    assert 1000 <= min(rents) <= max(rents) < 1500


def test_housing_weights_on_person_rows_make_a_housing_sample(inputs):
    drafted, homes = Drafted(inputs / "get_pums_homes.csv.gz"), pd.read_csv(inputs / "get_pums_homes.csv.gz")
    homes = homes.drop_duplicates("SERIALNO").query("TEN == 3")
    error = np.sqrt(sum((homes[f"WGTP{n}"].sum() - homes.WGTP.sum()) ** 2 for n in range(1, 81)) / 20)
    assert drafted.figure(total="TEN == 3") == pytest.approx((homes.WGTP.sum(), error))


def test_the_asecs_keys_match_under_different_names(inputs):
    drafted, people = Drafted(inputs / "pppub23.csv", inputs / "asec_replicates.csv.gz"), inputs / "pppub23.csv"
    assert drafted.sample["design"]["replicates"] == 160
    assert drafted.figure(total="A_AGE >= 0")[0] == pytest.approx(pd.read_csv(people).MARSUPWT.sum() / 100)


def test_a_layout_workbook_of_two_sheets_gives_both_kinds_of_record(inputs):
    kinds = [line[0] for line in (inputs / "pums.txt").read_text().splitlines()]
    samples = Drafted(inputs / "pums.txt", inputs / "layout.xlsx").samples.values()
    assert [len(scanned(**sample)[0][sample["weight"]]) for sample in samples] == [kinds.count("P"), kinds.count("H")]


def test_birth_dates_are_not_replicate_weights_nor_ids_characteristics(inputs):
    frame = pd.read_csv(inputs / "dhs.csv").rename(columns=lambda name: name.upper().replace("V005", "WEIGHT"))
    frame.to_csv(inputs / "unknown.csv", index=False)
    drafted = Drafted(inputs / "unknown.csv")
    assert "replicate_prefix" not in drafted.comments
    assert not {"caseid", "v001", "v021"} & drafted.sample.get("characteristics", {}).keys()
