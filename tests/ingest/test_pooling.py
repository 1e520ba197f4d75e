"""A file never stands for two populations in silence, and a filter keeps the design whole."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deftly import InputError, Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.across_files import across_files
from deftly.data.ingest.request import request_of
from deftly.data.ingest.scan import Scan
from tests.ingest.commands import Drafted, saved, scanned, with_replicates
from tests.surveys import lopsided

POPULATION = {"estimates": {"all": {"total": "AGE >= 0"}}}


def acs(years, weight=100, count=60, **columns):
    serials = [f"{years[n % len(years)]}HU{n:07}" for n in range(count)]
    frame = pd.DataFrame({"SERIALNO": serials, "ST": 6, "PUMA": np.resize([100, 200], count), "PWGTP": weight})
    frame = frame.assign(AGEP=np.arange(count), AGE=1, POVPIP=np.arange(count) * 5 + years[0] % 7, **columns)
    return with_replicates(frame, "PWGTP", "PWGTP", 80)


def ipums(count=80, **columns):
    frame = pd.DataFrame({"STATEFIP": 27, "SERIAL": np.arange(count) % 40 + 1, "AGE": np.arange(count) % 70})
    return frame.assign(**{name: np.resize(values, count) for name, values in columns.items()})


def halves(first, second):
    return [first] * 40 + [second] * 40


@pytest.mark.parametrize("form", ["files", "stacked", "parquet"])
def test_one_year_files_are_kept_apart_with_their_vintages(tmp_path, form):
    years = [acs([2021]), acs([2022]), acs([2023]).rename(columns={"ST": "STATE" if form == "files" else "ST"})]
    files = [
        saved(frame, tmp_path / f"{n}.csv")
        for n, frame in enumerate([pd.concat(years)] if form == "stacked" else years)
    ]
    if form == "parquet":
        files = [
            pd.read_csv(path).to_parquet(path.with_suffix(".parquet")) or path.with_suffix(".parquet") for path in files
        ]
    drafted = Drafted(*files)
    assert len(drafted.samples) == 1 and "3 years" in drafted.checks and drafted.rate == 0.01
    rows = drafted.rows(estimates=POPULATION["estimates"])
    assert [(row["domain"], float(row["estimate"])) for row in rows] == [
        (f"YEAR={y}", 6000) for y in (2021, 2022, 2023)
    ]
    records, cautions = scanned(**drafted.sample)
    assert len(set(records[drafted.sample["area"]])) == 4 and cautions == {}
    told = scanned(files, weight="PWGTP", **POPULATION)[1]["pooled_periods"]
    assert "(2021; 2022; 2023)" in told and "`weight_scale: 1/3`" in told


def test_scans_that_share_the_files_find_the_same(tmp_path):
    files = [saved(acs([year]), tmp_path / f"{n}.csv") for n, year in enumerate((2018, 2019))]
    sample, covers = validate(Sample, {"files": files, "weight": "PWGTP", "state": "ST"}), []
    for path in files:
        list((scan := Scan(sample)).file(path))
        covers += scan.coverage
        assert scan.warnings == []
    assert [caution.name for caution in across_files(request_of(sample), covers)] == ["pooled_periods"]


@pytest.mark.parametrize(
    ("frames", "more"),
    [
        ([acs(range(2018, 2023), 20)], {}),
        ([acs([2018, 2019], 20), acs([2020, 2021, 2022], 20)], {}),
        ([acs([2021]), acs([2022], ST=8)], {}),
        ([acs([2021]), acs([2022])], {"weight_scale": "1/2"}),
        ([acs([2021], YEAR=2021), acs([2022], YEAR=2022)], {"estimates": {"all": {"total": "1", "by": "YEAR"}}}),
    ],
    ids=["five-year file", "in two parts", "different states", "divided", "by year"],
)
def test_one_population_is_quiet(tmp_path, frames, more):
    files = [saved(frame, tmp_path / f"{n}.csv") for n, frame in enumerate(frames)]
    assert scanned(files, weight="PWGTP", state="ST", **POPULATION | more)[1] == {}


def test_two_five_year_files_are_averaged(tmp_path):
    files = [saved(acs(range(first, first + 5), 20), tmp_path / f"{first % 100}.csv") for first in (2013, 2018)]
    drafted = Drafted(*files)
    assert drafted.figure(total="1")[0] == pytest.approx(1200) and "2013 to 2017; 2018 to 2022" in drafted.checks
    assert drafted.rate == 0.1 and "averages" in drafted.notes


def test_files_of_one_state_that_do_not_tell_their_year_are_marked(tmp_path):
    files = [saved(acs([2021], weight).drop(columns="SERIALNO"), tmp_path / f"{weight}.csv") for weight in (90, 99)]
    assert "no column tells their year" in Drafted(*files).checks


def test_a_national_surveys_years_are_known_by_their_files_names_or_else_marked(tmp_path):
    visits = pd.DataFrame({"PATWT": 500, "CSTRATM": [1, 1, 2, 2], "CPSUM": [1, 2, 3, 4], "AGE": [5, 30, 50, 70]})

    def files(*names):
        return [saved(visits.assign(AGE=visits.AGE + n), tmp_path / f"{name}.csv") for n, name in enumerate(names)]

    named = files("namcs2018", "namcs2019")
    assert Drafted(*named).figure(total="AGE > 0")[0] == 2000
    assert "2018; 2019" in scanned(named, weight="PATWT")[1]["pooled_periods"]
    for names in (["old", "new"], ["part-0-2018", "part-1-2031"]):
        drafted = Drafted(*files(*names))
        assert "no column tells their year" in drafted.checks and "weight_scale" not in drafted.sample


def test_the_bureaus_two_files_of_the_2014_asec_are_marked(tmp_path):
    people = pd.DataFrame({"MARSUPWT": 2000, "PH_SEQ": range(9), "H_YEAR": 2014})
    files = [saved(people.assign(A_AGE=age), tmp_path / f"{age}.csv") for age in (30, 40)]
    assert "two parts" in Drafted(*files).checks and "two parts" not in Drafted(files[0]).checks


def test_the_2014_asec_keeps_one_of_its_parts(tmp_path):
    frame = ipums(YEAR=2014, MONTH=3, HFLAG=halves(0, 1), ASECWT=halves(1600, 2600))
    drafted = Drafted(path := saved(with_replicates(frame, "ASECWT", "REPWTP", 160), tmp_path / "a.csv"))
    assert drafted.figure(total="1")[0] == 40 * 1600 and "two parts" in drafted.checks and not drafted.notes
    assert "HFLAG 0" in scanned([path], weight="ASECWT", **POPULATION)[1]["pooled_periods"]
    path = saved(frame.drop(columns="HFLAG"), tmp_path / "b.csv")
    assert "no HFLAG" in Drafted(path).checks
    assert "no HFLAG" in scanned([path], weight="ASECWT", **POPULATION)[1]["pooled_periods"]


def test_a_household_that_returns_is_one_unit(tmp_path):
    random = np.random.default_rng(0)
    homes = pd.DataFrame({"CPSID": 20220100000000 + np.arange(400) * 100, "LABFORCE": random.integers(1, 3, 400)})
    months = [homes.assign(MONTH=month, SERIAL=random.permutation(400)) for month in range(1, 5)]
    path = saved(pd.concat(months).assign(YEAR=2022, WTFINL=3000, AGE=40), tmp_path / "a.csv")
    drafted = Drafted(path)
    assert drafted.figure(total="1")[0] == pytest.approx(400 * 3000)
    assert drafted.figure(proportion="LABFORCE == 2")[1] == pytest.approx(0.5 / np.sqrt(400), rel=0.3)  # not half that
    assert "households_return" not in drafted.notes
    assert (
        "CPSID"
        in scanned([path], weight="WTFINL", weight_scale=0.25, unit="SERIAL", **POPULATION)[1]["households_return"]
    )


def test_households_that_ipums_could_not_link_stay_apart(tmp_path):
    frame = ipums(YEAR=halves(2018, 2019), CPSID=[0, 20180300000100, 0, 0], ASECWT=1500)
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    assert len(set(scanned(**drafted.sample)[0]["HOUSEHOLD"])) == 60 + 1


@pytest.mark.parametrize(
    ("columns", "areas"),
    [
        ({"YEAR": 2022, "MULTYEAR": halves(2019, 2022), "PERWT": 20}, 2),
        ({"YEAR": 2023, "MULTYEAR": halves(2019, 2022), "PERWT": 20}, 1),
        ({"YEAR": halves(2011, 2012), "PERWT": 100}, 2),
        ({"YEAR": halves(2012, 2013), "PERWT": 100}, 1),
        ({"YEAR": 2014, "PERWT": 20}, None),
    ],
)
def test_an_ipums_puma_is_one_place_only_within_its_vintage(tmp_path, columns, areas):
    drafted = Drafted(saved(ipums(PUMA=100, **columns), tmp_path / "a.csv"))
    if areas is None:
        assert "area" not in drafted.sample and "MULTYEAR" in drafted.checks
    else:
        assert len(set(scanned(**drafted.sample)[0][drafted.sample["area"]])) == areas


def test_ipums_households_are_not_vacant_units_or_group_quarters(tmp_path):
    frame = ipums(
        40, HHWT=100, GQ=[0, 1, 2, 3, 4, 5, 1, 1], OWNERSHP=[0, 1, 2, 0, 0, 1, 1, 2], STRATA=1, CLUSTER=range(40)
    )
    frame = frame.drop(columns="AGE")
    assert Drafted(saved(frame, tmp_path / "a.csv")).figure(total="1")[0] == 2500
    assert "group quarters" in Drafted(saved(frame.drop(columns="GQ"), tmp_path / "b.csv")).checks
    persons = pd.concat([frame.assign(PERNUM=1), frame.assign(PERNUM=2)]).assign(PERWT=90, AGE=30)
    drafted = Drafted(saved(persons, tmp_path / "c.csv"))
    drafted.sample = drafted.samples["housing"]
    assert drafted.figure(total="1")[0] == 2500


DESIGNS = [
    {"method": "taylor", "strata": "ST", "cluster": "AREA"},
    {"method": "taylor", "strata": "ST"},
    {"method": "jackknife", "strata": "ST", "cluster": "AREA"},
    {"method": "sdr", "replicate_prefix": "R", "replicates": 8},
]
FRAME = with_replicates(lopsided(areas=3, households=12), "W", "R", 8, unit="HH")


@settings(max_examples=12)
@given(st.sampled_from(DESIGNS), st.integers(10, 60), st.sampled_from(["AREA != 2 and", ""]))
def test_a_filter_gives_the_errors_of_a_domain(design, age, more):
    condition, survey = f"{more} AGE > {age}", {"weight": "W", "unit": "HH", "design": design}
    kept = Survey(FRAME, **survey, keep=condition).estimate(total="INCOME")
    domain = Survey(FRAME, **survey).estimate(total="INCOME", where=condition)
    assert kept[["estimate", "se"]].to_numpy() == pytest.approx(domain[["estimate", "se"]].to_numpy())


def test_records_outside_the_sample_need_no_weight_or_stratum():
    frame = pd.DataFrame({"W": [2, 3, np.nan, -1], "H": [1, 1, None, None], "IN": [1, 1, 0, None]})
    survey = {"weight": "W", "design": {"method": "taylor", "strata": "H"}}
    assert Survey(frame, **survey, keep="IN == 1").estimate(total="1").estimate[0] == 5
    with pytest.raises(InputError, match="meets `keep`"):
        Survey(frame, **survey, keep="IN == 7").estimate(total="1")
