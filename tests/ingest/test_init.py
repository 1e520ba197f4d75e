"""Drafting a configuration from a file."""

import numpy as np
import pandas as pd
import pytest
import yaml

from deftly import InputError
from deftly.config.load import load_config
from deftly.data.ingest.scan import read_sample
from deftly.draft.draft import as_yaml
from deftly.draft.inspection import inspect
from deftly.draft.samples import draft_samples
from deftly.draft.sources import sources_of


def drafted(folder, count=60, replicates=(), **columns):
    """The draft for a CSV with these columns, after checking that a recognized file's draft works."""
    frame = pd.DataFrame({name: np.resize(values, count) for name, values in columns.items()})
    weights = {f"{prefix}{n}": 80 + n for prefix, number in replicates for n in range(1, number + 1)}
    pd.concat([frame, pd.DataFrame(weights, frame.index)], axis=1).to_csv(folder / "a.csv", index=False)
    (folder / "c.yaml").write_text(text := as_yaml(draft_samples(sources_of([folder / "a.csv"], {}))))
    settings = yaml.safe_load(text)
    ((name, sample),) = settings["samples"].items()
    if "DECIDE" not in text:
        assert inspect(load_config(folder / "c.yaml"), name).problems == []
    return sample, settings["generalize"]["reference_rate"], text


def serials(*years):
    return [f"{years[n * len(years) // 60]}HU{n:07}" for n in range(60)]


def test_a_new_one_year_person_file(tmp_path):
    sample, rate, _ = drafted(
        tmp_path,
        replicates=[("PWGTP", 80)],
        SERIALNO=serials(2023),
        STATE="06",
        PUMA=100,
        PWGTP=90,
        SEX=[1, 2],
        SCHL=[16, 21],
        AGEP=40,
    )
    assert (sample["state"], sample["design"]["method"], rate) == ("STATE", "sdr", 0.01)
    assert list(sample["characteristics"]) == ["age", "sex", "education"]
    assert sample["characteristics"]["education"]["items"]["bachelor"] == "SCHL == 21"


def test_old_codes_get_their_own_items(tmp_path):
    sample, _, _ = drafted(
        tmp_path, replicates=[("pwgtp", 80)], SERIALNO=range(60), ST=16, PWGTP=90, SCHL=[9, 16], AGEP=40
    )
    assert sample["characteristics"]["education"]["items"]["bachelor"] == "SCHL == 13"


def test_a_five_year_housing_file_keeps_its_two_vintages_apart(tmp_path):
    sample, rate, _ = drafted(
        tmp_path,
        replicates=[("WGTP", 80)],
        SERIALNO=serials(2018, 2022),
        ST=1,
        PUMA10=[100, -9],
        PUMA20=[-9, 100],
        WGTP=20,
        TEN=["1", "b", "3"],
    )
    assert (rate, sample["missing"]) == (0.05, {"TEN": ["b"]})
    assert inspect(load_config(tmp_path / "c.yaml"), "housing").counts["areas"] == 2


@pytest.mark.parametrize(
    ("columns", "method"),
    [
        ({"PERWT": 100, "replicates": [("REPWTP", 80)]}, "sdr"),
        ({"PERWT": 100, "STRATA": [1, 2], "CLUSTER": range(60)}, "taylor"),
        ({"ASECWT": 1500, "replicates": [("REPWTP", 160)]}, "sdr"),
        ({"WTSUPP": 1500, "REGION": [11, 21], "FTOTVAL": range(60)}, "synthetic"),
    ],
)
def test_an_ipums_extract_gets_the_design_that_its_columns_allow(tmp_path, columns, method):
    assert drafted(tmp_path, SERIAL=range(60), STATEFIP=27, SEX=[1, 2], **columns)[0]["design"]["method"] == method


def test_pooled_samples_do_not_share_households(tmp_path):
    sample, _, text = drafted(tmp_path, SERIAL=range(30), YEAR=[2010] * 30 + [2011] * 30, ASECWT=900, SEX=[1, 2])
    records = read_sample(load_config(tmp_path / "c.yaml").samples["persons"])
    assert len(records[sample["unit"]].unique()) == 60
    assert sample["period"] == "YEAR" and "CHECK: the records are of 2 years" in text


def test_no_design_is_invented_for_an_unknown_file(tmp_path):
    sample, _, text = drafted(
        tmp_path, replicates=[("rep", 12)], wgt=20, psu=[1, 2], kind=["a", "b"], pay=np.arange(60) * 10.5
    )
    assert sample["characteristics"] == {
        "kind": {"variable": "KIND"},
        "pay": {"variable": "PAY", "breaks": [150, 310, 460]},
    }
    assert "PSU" in text
    with pytest.raises(InputError, match=r"design\.method: this is for you to decide"):
        load_config(tmp_path / "c.yaml")
