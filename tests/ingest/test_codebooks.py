"""A label is a hint: what codebooks make missing, and what the user is told of it."""

import pandas as pd
import pyreadstat
import pytest

from deftly import InputError
from deftly.data.readers import read_layout, text
from deftly.data.readers.meanings import means_missing, special_codes
from tests.ingest.commands import Drafted, saved, scanned

FRAME = pd.DataFrame(
    {
        "W": [1, 2, 3, 4, 5, 0],
        "AGE": [5, 30, 40, 50, 60, 9],
        "CITIZEN": [0, 0, 0, 2, 3, 0],
        "HOURS": [999, 40, 997, 20, 997, 999],
        "PAY": [99999, 100, 99997, 99998, 300, 0],
        "DIVORCED": [0, 1, 1, 2, 1, 0],
    }
)
LABELS = {
    "CITIZEN": {0: "N/A", 2: "Naturalized citizen", 3: "Not a citizen"},
    "HOURS": {997: "Hours vary", 999: "NIU"},
    "DIVORCED": {0: "N/A", 1: "Blank (No)", 2: "Yes"},
}
PROSE = {"PAY": "Codes99999 = N.I.U. (Not in Universe) or Missing. 99998 = Not ascertained (1950)\n99997 = Top Code."}


def extract(folder, frame=FRAME, name="usa"):
    """A CSV with its DDI codebook."""

    def variable(position, column):
        labels = LABELS.get(column, {}).items()
        codes = "".join(f"<catgry><catValu>{code}</catValu><labl>{label}</labl></catgry>" for code, label in labels)
        place = f'<location StartPos="{position}" EndPos="{position}"/>'
        return f'<var name="{column}">{place}{codes}<codInstr>{PROSE.get(column, "")}</codInstr></var>'

    variables = "".join(variable(*pair) for pair in enumerate(frame.columns, 1))
    (folder / f"{name}.xml").write_text(
        f'<codeBook xmlns="ddi:codebook:2_5"><dataDscr>{variables}</dataDscr></codeBook>'
    )
    return saved(frame, folder / f"{name}.csv")


def told(folder, estimate, **settings):
    return scanned([extract(folder)], estimates={"it": estimate}, **settings)[1]


@pytest.mark.parametrize(
    "label",
    [
        *(
            "N/A",
            "N/A (GQ/vacant)",
            "N/A or blank",
            "NIU/Missing",
            "N.I.U. (Not in Universe).",
            "Blank",
            "Missing data",
        ),
        *("Unknown-refused", "Missing (1930), N/A (1940-2000, ACS, and PRCS)", "Not applicable/Not asked"),
    ],
)
def test_a_label_that_only_says_no_value_makes_its_code_missing(label):
    assert means_missing(label)


@pytest.mark.parametrize(
    "label",
    [
        *("Blank (No)", "Blank (white)", "N/A or no schooling", "NIU, or not changed", "N/A (or none)", "Hours vary"),
        *("Relationship unknown", "Refused", "Namibia", "", "Not in universe, or county not identifiable"),
    ],
)
def test_a_label_with_another_meaning_does_not(label):
    assert not means_missing(label)


def test_special_codes_are_those_that_are_not_the_amounts_they_seem():
    labels = {"0": "None", "1": "$1 or break even", "7": "7+", "9": "No vehicles available", "9993": "No charge"}
    assert list(special_codes(labels | {"90": "90 (90+ in 1980 and 1990)"})) == ["7", "9", "9993"]
    assert special_codes({str(code): word for code, word in enumerate("abcdefghij")}) == {}


def test_a_code_is_special_when_its_label_names_another_amount():
    labels = {"3": "2 children", "4": "14-26 weeks", "450": "$400-499", "-9995": "-$9,900 (1980)", "-50": "-$50"}
    assert list(special_codes(labels | {"-9": "Could not be created"})) == ["3", "4", "-9995", "-9"]
    assert special_codes({"-1": "Disagree", "0": "Neither", "1": "1. Agree"}) == {}


def test_codes_in_prose_may_come_before_a_colon(tmp_path, monkeypatch):
    lines = "PAY is an amount.\n\n99997:\tExtreme value\n99998:\tUnknown-refused\n99999: Not in Universe\n1997: Missing"
    monkeypatch.setitem(PROSE, "PAY", lines)
    records, said = scanned([extract(tmp_path, FRAME.replace(300, 1997))], estimates={"it": {"mean": "PAY"}})
    assert records["PAY"] == [None, 100, 99997, None, 1997, 0]
    assert '1 record with PAY 99997 ("Extreme value")' in said["special_code_as_amount"]


def test_codes_in_prose_are_missing_and_blank_for_no_is_not(tmp_path):
    records = scanned([extract(tmp_path)], estimates={"it": {"mean": "PAY + DIVORCED"}})[0]
    assert records["PAY"] == [None, 100, 99997, None, 300, 0]
    assert records["DIVORCED"] == [None, 1, 1, 2, 1, None]


@pytest.mark.parametrize("chunk", [20, 1 << 20])
def test_the_records_that_a_codebook_takes_out_are_counted_and_named(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    said = told(tmp_path, {"proportion": "citizen == 3"})["codebook_codes_left_out"]
    assert 'it leaves out 3 records with citizen 0 ("N/A")' in said and "`missing: {citizen: []}`" in said


@pytest.mark.parametrize(
    ("estimate", "settings", "count"),
    [
        ({"mean": "AGE", "by": "CITIZEN"}, {}, "3 records"),
        ({"mean": "AGE", "where": "CITIZEN != 3 and AGE > 18"}, {}, "2 records"),
        ({"total": "CITIZEN < 3"}, {}, "3 records"),
        ({"mean": "ALIEN"}, {"derived": {"ALIEN": "CITIZEN == 3"}, "keep": "AGE > 35"}, "1 record"),
        ({"total": "CITIZEN == 3"}, {}, None),
        ({"mean": "AGE", "where": "CITIZEN == 3"}, {}, None),
        ({"proportion": "DIVORCED == 2", "where": "AGE >= 15"}, {}, None),
        ({"proportion": "CITIZEN == 3"}, {"missing": {"CITIZEN": [0]}}, None),
    ],
)
def test_only_records_that_would_have_counted_are_reported(tmp_path, estimate, settings, count):
    said = told(tmp_path, estimate, **settings).get("codebook_codes_left_out")
    assert (said is None) if count is None else (f"{count} with CITIZEN 0" in said)


def test_a_joined_files_codebook_is_watched_too(tmp_path):
    other = extract(tmp_path, FRAME[["AGE", "CITIZEN"]], "other")
    settings = {"join": {"files": [other], "key": "AGE"}, "characteristics": {"status": {"variable": "CITIZEN"}}}
    said = scanned([saved(FRAME[["W", "AGE"]], tmp_path / "a.csv")], **settings)[1]["codebook_codes_left_out"]
    assert "no item for 3 records with CITIZEN 0" in said


def test_a_special_code_in_a_mean_is_pointed_out_with_the_way_out(tmp_path):
    said = told(tmp_path, {"mean": "YEARLY"}, derived={"YEARLY": "52 * HOURS"})["special_code_as_amount"]
    assert '2 records with HOURS 997 ("Hours vary")' in said and "`missing: {HOURS: [999, 997]}`" in said
    assert '99997 ("Top Code")' in told(tmp_path, {"mean": "PAY"})["special_code_as_amount"]
    for quiet in ({"mean": "HOURS", "where": "HOURS < 900"}, {"proportion": "HOURS == 997"}, {"quantile": "PAY"}):
        assert "special_code_as_amount" not in told(tmp_path, quiet)


def test_a_tables_measure_and_universe_are_watched_too(tmp_path):
    tables = {"T1": {"measure": {"mean": "HOURS"}}, "T2": {"universe": "CITIZEN != 3"}}
    said = scanned([extract(tmp_path)], tables=tables)[1]
    assert "the table T1 takes a special code for an amount in 2 records" in said["special_code_as_amount"]
    assert "the table T2 leaves out 3 records" in said["codebook_codes_left_out"]


def test_a_sas_programs_formats_are_labels(tmp_path):
    (layout := tmp_path / "a.sas").write_text(
        """PROC FORMAT; VALUE HRS 1 - 94 = "1-94 hours" 95 = "95 95+ hours" 99 = "99 Don't know";
        VALUE $ANSWER (default=9) 'Y' = 'Yes' 1-3 = 'Low';
        DATA A; INPUT W 1 HOURS 2 - 3 SAID $ 4; FORMAT HOURS HRS. W 8.2 SAID $ANSWER.;"""
    )
    assert read_layout(layout).codebook.values == {
        "HOURS": {"95": "95+ hours", "99": "Don't know"},
        "SAID": {"y": "Yes"},
    }
    (tmp_path / "a.dat").write_text("140Y\n199Y\n")
    said = scanned([tmp_path / "a.dat"], format={"layout": layout}, estimates={"it": {"mean": "HOURS"}})[1]
    assert "1 record with HOURS 99" in said["special_code_as_amount"]


def test_labels_in_a_stata_file_are_hints_too(tmp_path):
    pyreadstat.write_dta(FRAME, path := tmp_path / "a.dta", variable_value_labels=LABELS)
    said = scanned([path], estimates={"it": {"mean": "HOURS"}})[1]["special_code_as_amount"]
    assert 'HOURS 997 ("Hours vary"); 1 record with HOURS 999 ("NIU")' in said


def test_spss_missing_values_are_codes_that_can_be_asked_for(tmp_path):
    ranges = {"HOURS": [{"lo": 990, "hi": 999}]}
    labels = {"HOURS": {999: "NIU"}}
    pyreadstat.write_sav(FRAME, path := tmp_path / "a.sav", variable_value_labels=labels, missing_ranges=ranges)
    mean = {"estimates": {"it": {"mean": "HOURS"}}}
    records, cautions = scanned([path], **mean)
    assert records["HOURS"] == [None, 40, None, 20, None, None] and "HOURS 999" in cautions["codebook_codes_left_out"]
    assert scanned([path], **mean, missing={"HOURS": [20]})[0]["HOURS"] == [None, 40, None, None, None, None]
    assert scanned([path], **mean, missing={"HOURS": []})[0]["HOURS"][0] == 999


@pytest.mark.parametrize(
    "estimate",
    [
        {"proportion": "CITIZEN == 0"},
        {"proportion": "CITIZEN != 0"},
        {"proportion": "0 < CITIZEN"},
        {"total": "CITIZEN in [0, 2]"},
        {"mean": "AGE", "where": "CITIZEN == '00'"},
        {"mean": "AGE", "where": "CITIZEN != 0 or AGE > 1"},
    ],
)
@pytest.mark.parametrize("missing", [{}, {"CITIZEN": [0]}])
def test_comparing_with_a_code_that_is_read_as_missing_is_refused(tmp_path, estimate, missing):
    with pytest.raises(
        InputError, match=r"compares CITIZEN with 0+,.*missing\(CITIZEN\).*`missing: \{CITIZEN: \[\]\}`"
    ):
        told(tmp_path, estimate, missing=missing)
    assert told(tmp_path, estimate, missing={"CITIZEN": []}) == {}


@pytest.mark.parametrize("where", ["CITIZEN != 0", "AGE > 1 and CITIZEN > 0", "missing(CITIZEN) or CITIZEN == 0"])
def test_a_comparison_that_means_what_it_says_is_allowed(tmp_path, where):
    assert told(tmp_path, {"mean": "AGE", "where": where}) == {}


def test_init_knows_that_not_applicable_citizens_are_natives(tmp_path):
    frame = FRAME.rename(columns={"W": "PERWT"}).assign(SERIAL=range(6), STRATA=1, CLUSTER=range(6))
    drafted = Drafted(extract(tmp_path, frame.assign(PERWT=frame.PERWT * 100)))
    assert drafted.figure(proportion="CITIZEN == 3")[0] == pytest.approx(5 / 15)
    assert drafted.sample["characteristics"]["citizenship"]["labels"] == {0: "Born in the United States"}
