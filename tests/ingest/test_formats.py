"""Stata, SAS, SPSS, Excel and Parquet."""

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from deftly import InputError, Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import Scan, read_sample
from deftly.data.readers import columnar, statistical
from tests.surveys import analysis_of, lopsided, read

FRAME = lopsided(areas=1).assign(INCOME=lambda frame: frame.INCOME.where(frame.AGE > 14))
SETTINGS = {"weight": "W", "unit": "HH", "design": {"method": "taylor"}}
ESTIMATES = {"income": {"mean": "INCOME", "by": "SEX"}}
WRITERS = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": lambda frame, path: frame.astype({"SEX": "category", "HH": "uint64"}).to_parquet(path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_estimates(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(statistical, "BATCH_VALUES", 1600)
    monkeypatch.setattr(columnar, "BATCH_RECORDS", 100)
    WRITERS[suffix](FRAME, path := tmp_path / f"a.{suffix}")
    sample = validate(Sample, SETTINGS | {"files": [path], "estimates": ESTIMATES})
    found = pd.DataFrame(analysis_of(sample, read_sample(sample), 1).table("estimates"))
    expected = Survey(FRAME, **SETTINGS).estimates(ESTIMATES)
    pd.testing.assert_frame_equal(found[expected.columns], expected)


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_that_is_cut_off_is_refused(tmp_path, suffix):
    WRITERS[suffix](FRAME, path := tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 320 * 160 + 4])
    with pytest.raises(InputError, match="cut off"):
        read([path], ["SEX"])


@pytest.mark.parametrize(
    ("suffix", "last", "options"),
    [("dta", "a", {"missing_user_values": {"KIND": ["a"]}}), ("sav", 9, {"missing_ranges": {"KIND": [9]}})],
)
def test_labels_are_kept_and_special_missing_values_are_missing(tmp_path, suffix, last, options):
    frame, path = pd.DataFrame({"W": [1, 2, 3], "KIND": [1, 2, last]}), tmp_path / f"a.{suffix}"
    WRITERS[suffix](
        frame, path, column_labels=["Weight", "Kind of home"], variable_value_labels={"KIND": {1: "Flat"}}, **options
    )
    scan = Scan(validate(Sample, {"files": [path], "weight": "W", "characteristics": {"k": {"variable": "kind"}}}))
    assert read_sample(scan.sample, scan)["KIND"].to_pylist() == [1, 2, None]
    assert (scan.codebook.variables["KIND"], scan.codebook.values["KIND"]) == ("Kind of home", {"1": "Flat"})


def test_a_workbooks_sheet_is_found_unless_two_could_be_meant(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        for name, column in {"Notes": ["Read me"], "2020": ["W", 1], "2021": ["W", 2, "x"]}.items():
            book.add_worksheet(name).write_column(0, 0, column)
    with pytest.raises(InputError, match=r"sheets 2020, 2021. Name one with `format\.sheet`"):
        read([path])
    assert read([path], format={"sheet": "2020"}) == {"W": [1]}
    with pytest.raises(InputError, match='row 3: W is "x"'):
        read([path], format={"sheet": "2021"})


def test_the_acs_dictionary_gives_labels_for_single_codes(tmp_path):
    (tmp_path / "a.csv").write_text("W,TEN\n1,01\n1,bb\n")
    (tmp_path / "d.csv").write_text(
        'NAME,TEN,C,2,Tenure\nVAL,TEN,C,2,bb,bb,N/A\nVAL,TEN,C,2,01,01,"Owned, outright"\nVAL,TEN,C,2,2,9,Other\n'
    )
    settings = {
        "files": ["a.csv"],
        "format": {"codebook": "d.csv"},
        "weight": "W",
        "characteristics": {"t": {"variable": "TEN"}},
    }
    scan = Scan(validate(Sample, settings, tmp_path))
    assert read_sample(scan.sample, scan)["TEN"].to_pylist() == ["01", None]
    assert scan.codebook.values == {"TEN": {"1": "Owned, outright"}}
