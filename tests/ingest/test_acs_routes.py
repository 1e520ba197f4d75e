"""The same simulated people, as the Census Bureau's bulk files, its API, data.census.gov and tidycensus give them."""

import json

import numpy as np
import pandas as pd
import pytest

from deftly import Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_sample
from deftly.data.records.items import classify
from deftly.words.codes import canonical
from tests.ingest.commands import Drafted, replicate_error, saved, scanned, with_replicates

pytestmark = pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
API = {"ESR": 0, "COW": 0, "WKHP": 0, "PINCP": -19999, "WAGP": -1, "POVPIP": -1, "YOEP": 1936, "SCHL": 0}
API |= {"TEN": 0, "VEH": -1, "GRNTP": 0, "HINCP": -60000}


def people(year=2022, homes=70, seed=0, weight=100):
    """Persons with their homes' columns, and with blanks as in the bulk files."""
    random = np.random.default_rng(seed)
    home = np.repeat(np.arange(homes), random.integers(1, 5, homes))
    count, order = len(home), pd.Series(home).groupby(home).cumcount() + 1
    age = np.where(order == 1, random.integers(20, 90, count), random.integers(0, 50, count))
    tenure = random.integers(1, 5, homes)[home]

    def only(asked, values):
        return pd.Series(values).where(asked).astype("Int64")

    columns = {
        "SERIALNO": [f"{year}HU{number:07}" for number in home],
        **{"SPORDER": order, "ST": 16, "PUMA": 100 + 100 * (home % 2), "ADJINC": 1042311, "ADJHSG": 1195583},
        "PWGTP": random.integers(weight // 2, weight * 3 // 2, count),
        "WGTP": random.integers(weight // 2, weight * 3 // 2, homes)[home],
        **{"AGEP": age, "SEX": random.integers(1, 3, count), "NP": np.bincount(home)[home], "TEN": tenure},
        "SCHL": only(age >= 3, random.integers(1, 25, count)),
        "ESR": only(age >= 16, random.choice([1, 2, 3, 6], count)),
        "COW": only(age >= 30, random.integers(1, 10, count)),
        "WKHP": only(age >= 30, random.integers(1, 70, count)),
        "PINCP": only(age >= 15, random.integers(-3000, 120_000, count)),
        "WAGP": only(age >= 15, random.integers(0, 3, count) * 20_000),
        "POVPIP": only(age % 9 > 0, random.integers(0, 502, count)),
        "YOEP": only(age % 7 == 0, random.integers(1960, 2020, count)),
        "FWAGP": (age >= 15) & (age % 4 == 0),
        "VEH": random.integers(0, 7, homes)[home],
        "GRNTP": only(tenure == 3, np.full(count, 878)),
        "HINCP": random.integers(0, 200_000, homes)[home],
    }
    frame = with_replicates(pd.DataFrame(columns).astype({"FWAGP": int}), "PWGTP", "PWGTP", 80, unit="SERIALNO")
    return with_replicates(frame, "WGTP", "WGTP", 80, unit="SERIALNO")


PEOPLE = people()
HOMES = PEOPLE[PEOPLE.SPORDER == 1]


def from_api(frame):
    return frame.fillna(API).assign(ADJINC=frame.ADJINC / 1e6, ADJHSG=frame.ADJHSG / 1e6)


def as_json(frame, folder):
    frame = from_api(frame).rename(columns={"ST": "state", "PUMA": "public use microdata area"})
    table = pd.concat([frame, frame.SEX], axis=1).astype(str)  # a column that is filtered on comes twice
    (folder / "pums").write_text(json.dumps([list(table.columns), *table.to_numpy().tolist()]).replace("],", "],\n"))
    return folder / "pums"


def as_website(frame, folder):
    (folder / "ACSPUMS1Y2022.csv").write_text(from_api(frame).to_csv(index=False).replace("\n", ",\n")[:-2])
    return folder / "ACSPUMS1Y2022.csv"


def as_tidycensus(frame, folder):
    lettered = {name: frame[name].astype("string").str.zfill(2).fillna("bb") for name in ("ESR", "COW", "SCHL")}
    vacant = pd.DataFrame({"SERIALNO": ["2022HU0009999"], "ST": 16, "PUMA": 100, "WGTP": 0})
    table = pd.concat([from_api(frame).assign(**lettered), vacant.assign(**{f"WGTP{n}": 0 for n in range(1, 81)})])
    table.to_csv(folder / "tidy.csv", index=False, na_rep="NA")
    return folder / "tidy.csv"


def items_of(settings):
    """The sum of the weights in each item of each characteristic."""
    sample = validate(Sample, settings)
    records, found = read_sample(sample), {}
    weights = np.array(records[sample.weight])
    for name, characteristic in sample.characteristics.items():
        for layer in classify(records, name, characteristic, np.flatnonzero(weights)).layers:
            sums = np.bincount(layer.index + 1, weights[weights > 0], len(layer.codes) + 1)[1:]
            found |= {(name, canonical(code)): total for code, total in zip(layer.codes, sums, strict=True)}
    return found


@pytest.fixture(scope="module")
def bulk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bulk")
    persons = saved(PEOPLE.loc[:, ~PEOPLE.columns.str.match("WGTP|NP|TEN|VEH|GRNTP|HINCP")], folder / "p.csv")
    housing = saved(
        HOMES.loc[:, HOMES.columns.str.match("SERIALNO|ST|PUMA|ADJ|WGTP|NP|TEN|VEH|GRNTP|HINCP")], folder / "h.csv"
    )
    return Drafted(persons, housing)


@pytest.mark.parametrize("route", [as_json, as_website, as_tidycensus])
def test_the_same_people_give_the_same_tables_by_every_route(tmp_path, bulk, route):
    drafted = Drafted(route(PEOPLE, tmp_path))
    assert list(drafted.samples) == ["persons", "housing"] and "not expected" not in drafted.checks
    assert items_of(drafted.samples["persons"]) == items_of(bulk.samples["persons"])
    occupied = {key: total for key, total in items_of(bulk.samples["housing"]).items() if key[0] != "occupancy"}
    assert items_of(drafted.samples["housing"]) == occupied
    rows = drafted.rows(estimates={name: {"mean": name} for name in ("WAGP", "YOEP", "INCOME")})
    for row, values in zip(rows, (PEOPLE.WAGP, PEOPLE.YOEP, PEOPLE.PINCP * 1.042311), strict=True):
        assert float(row["estimate"]) == pytest.approx(
            np.average(values.dropna(), weights=PEOPLE.PWGTP[values.notna()])
        )
    assert "Note" not in drafted.notes


def test_the_bulk_files_items_are_the_people_who_were_asked(bulk):
    items = items_of(bulk.samples["persons"])
    assert items["employment", "employed"] == PEOPLE.PWGTP[PEOPLE.ESR.isin([1, 2])].sum()
    assert items["income", "<10000"] == PEOPLE.PWGTP[(PEOPLE.PINCP * 1.042311 < 10_000).fillna(False)].sum()


def test_rents_are_in_the_dollars_of_the_last_year(bulk):
    rents = {
        code: total for (name, code), total in items_of(bulk.samples["housing"]).items() if name == "rent" and total
    }
    assert rents == {"1000-1500": HOMES.WGTP[HOMES.TEN == 3].sum()}


def test_an_imputation_rate_is_of_those_who_were_asked(bulk):
    asked = PEOPLE[PEOPLE.AGEP >= 15]
    rate = next(row for row in bulk.rows("--table", "imputation") if row["item"] == "Wages")
    assert float(rate["rate"]) == pytest.approx(np.average(asked.FWAGP, weights=asked.PWGTP))
    assert int(rate["records"]) == len(asked) < len(PEOPLE)
    everyone = Survey(PEOPLE, weight="PWGTP").imputation_rates({"Wages": "FWAGP"})
    assert everyone.rate[0] == pytest.approx(np.average(PEOPLE.FWAGP, weights=PEOPLE.PWGTP))


@pytest.mark.parametrize("without", [["AGEP"], ["SPORDER"]])
def test_a_home_on_several_person_rows_counts_once(tmp_path, without):
    frame = PEOPLE.loc[:, PEOPLE.columns.str.match(r"SERIALNO|SPORDER|ST|P?WGTP$|WGTP|TEN|AGEP")].drop(columns=without)
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    rented = (HOMES.TEN == 3).astype(float)
    right = HOMES.WGTP @ rented, replicate_error(HOMES, rented, "WGTP", "WGTP", 80, 4 / 80)
    assert drafted.figure(total="TEN == 3") == pytest.approx(right)
    assert drafted.sample["label"] == "housing units" or "vacant" in drafted.checks


def test_households_that_lost_their_first_person_are_pointed_out(tmp_path):
    assert "no row with SPORDER 1" in Drafted(saved(PEOPLE[PEOPLE.AGEP < 45], tmp_path / "a.csv")).checks


def test_a_configuration_written_for_the_bulk_files_is_warned_of_the_api(tmp_path):
    settings = {
        "weight": "PWGTP",
        "derived": {"INCOME": "PINCP * ADJINC / 1000000"},
        "estimates": {"income": {"mean": "INCOME", "where": "ESR <= 2"}},
    }
    assert scanned([saved(PEOPLE, tmp_path / "bulk.csv")], **settings)[1] == {}
    cautions = scanned([saved(from_api(PEOPLE), tmp_path / "api.csv")], **settings)[1]
    assert "`missing: {ESR: [0], PINCP: [-19999]}`" in cautions["api_numbers_for_blanks"]
    assert "ADJINC is 1.04231" in cautions["factor_already_divided"]
    homes = {"weight": "WGTP", "estimates": {"homes": {"total": "NP > 0"}}}
    told = scanned([tmp_path / "bulk.csv"], **homes)[1]["households_on_person_rows"]
    assert f"{len(PEOPLE) - len(HOMES)} records too many" in told
    assert scanned([tmp_path / "bulk.csv"], **homes, keep="SPORDER == 1")[1] == {}


def test_a_code_that_the_preset_does_not_expect_is_in_no_item_and_gets_a_note(tmp_path, bulk):
    frame = PEOPLE.copy()
    frame.loc[:2, ["ESR", "POVPIP", "SEX"]] = [7, 888, 9]
    drafted = Drafted(saved(frame, tmp_path / "a.csv"))
    told = ["SEX 9 (3 records)", "ESR 7 (3 records)", "POVPIP 888 (3 records)"]
    assert all(phrase in drafted.checks for phrase in told)
    items = items_of(drafted.sample)
    assert sum(total for (name, _), total in items.items() if name == "sex") == frame.PWGTP[3:].sum()
    assert items["poverty", ">=200"] == frame.PWGTP[frame.POVPIP.between(200, 501).fillna(False)].sum()
    next_year = scanned(**bulk.sample | {"files": [tmp_path / "a.csv"]})[1]
    assert all(phrase in next_year["unexpected_codes"] for phrase in told)


def test_the_first_replicates_alone_are_used_with_a_caution(tmp_path):
    drafted = Drafted(saved(PEOPLE.drop(columns=[f"PWGTP{n}" for n in range(41, 81)]), tmp_path / "a.csv"))
    right = replicate_error(PEOPLE, PEOPLE.AGEP, "PWGTP", "PWGTP", 40, 4 / 40)
    assert drafted.samples["persons"]["design"]["replicates"] == 40 and "first 40" in drafted.checks
    drafted.sample = drafted.samples["persons"]
    assert drafted.figure(total="AGEP")[1] == pytest.approx(right) and "first 40" in drafted.notes
