"""R's files, JSON, partitioned folders, joins, publishers' layouts, and the oddities of archives and workbooks."""

import bz2
import gzip
import zipfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from unicodedata import normalize

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from deftly import InputError
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import Scan, read_sample
from deftly.data.readers import read_layout
from deftly.data.readers.error_cells import error_cells
from deftly.data.readers.layout import Field
from tests.ingest.commands import Drafted, saved, scanned
from tests.surveys import lopsided, published, read, run_jobs, table, write_survey

FROM_R = Path(__file__).with_name("r")
FRAME = pd.DataFrame({"W": [1.5, 2, 3], "KIND": ["Añasco", None, "Ponce"], "X": pd.array([7, None, -3], "Int32")})
EXPECTED = {"W": [1.5, 2, 3], "KIND": ["Añasco", None, "Ponce"], "X": [7, None, -3]}


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if str(cell).startswith("#"):
                        sheet.write_formula(row, column, "=1/0", None, cell)
                    else:
                        sheet.write(row, column, cell)
    return path


def test_an_r_data_frame_reads_with_its_factors_and_labels(tmp_path):
    found = read([FROM_R / "people.rds"], ["KIND", "FACTOR", "LATIN"], ["X", "ROW", "FLAG"])
    more = {"FACTOR": EXPECTED["KIND"], "LATIN": EXPECTED["KIND"], "ROW": [1, 2, 3], "FLAG": [1, None, 0]}
    assert found == EXPECTED | more
    records, cautions = scanned([FROM_R / "people.rds"], estimates={"it": {"mean": "HOURS"}})
    assert records["HOURS"] == [40, 997, None] and "Hours vary" in cautions["special_code_as_amount"]
    (tmp_path / "a.rds").write_bytes(gzip.decompress((FROM_R / "people.rds").read_bytes())[:-200])
    with pytest.raises(InputError, match="cut off"):
        read([tmp_path / "a.rds"])


def test_a_workspaces_data_frame_is_found_unless_two_could_be_meant():
    path = FROM_R / "workspace.RData"
    assert read([path], ["KIND"], ["X"]) == EXPECTED
    with pytest.raises(InputError, match=r"data frames homes, people. Name one with `format\.sheet`"):
        read([path])
    assert read([path], format={"sheet": "homes"}) == {"W": [3, 4, 6]}


@pytest.mark.parametrize("suffix", ["rda", "dta", "parquet", "json"])
def test_an_empty_file_is_called_so(tmp_path, suffix):
    (path := tmp_path / f"a.{suffix}").touch()
    with pytest.raises(InputError, match="is empty"):
        scanned([path])


def test_categories_that_are_used_as_numbers_are_given_a_condition(tmp_path):
    path = saved(pd.DataFrame({"W": 1, "sex": ["Female", "Male"]}), tmp_path / "a.csv")
    with pytest.raises(InputError, match="write a condition such as sex == 'Female'"):
        scanned([path], estimates={"m": {"mean": "sex"}})


def test_json_may_be_a_list_of_objects_and_is_refused_when_it_is_no_table(tmp_path):
    FRAME.to_json(path := tmp_path / "a.json", orient="records")
    assert read([path], ["KIND"], ["X"]) == EXPECTED
    for content, message in {
        '[["W"],\n["1"': "line 2: this is not JSON",
        '{"a": 1}': "no table",
        '[["W"],[]]': "record 1",
    }.items():
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            read([path])


@pytest.mark.parametrize(
    "content", ["W,X,\n1,2,\n3,4", "W,X\n1,2,\n3,4,\n", "W,X,\n1,2\n3,4\n", 'W,X,\r\n1,"2",\r\n3,"4"\r\n']
)
def test_lines_may_end_in_a_delimiter(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content.encode())
    assert scanned([tmp_path / "a.csv"], estimates={"x": {"mean": "X"}}) == ({"W": [1, 3], "X": [2, 4]}, {})
    (tmp_path / "a.csv").write_text("W,X,\n1,2,\n1,2,\n3\n")
    with pytest.raises(InputError, match="line 4 has 1 field"):
        read([tmp_path / "a.csv"])


def test_a_partitioned_folder_gives_the_results_of_its_files(tmp_path):
    frame = lopsided(areas=2, households=40)
    run_jobs(write_survey(tmp_path / "plain", frame), tmp_path / "a")
    frame.to_parquet(tmp_path / "parts", partition_cols=["ST", "AREA"], basename_template="part-{i}.parquet")
    (tmp_path / "parts" / "_SUCCESS").touch()
    config = write_survey(tmp_path / "folder", frame, {"files": ["../parts"]})
    run_jobs(config, tmp_path / "b")
    assert (
        published(tmp_path / "a")["tables/design_factors.csv"] == published(tmp_path / "b")["tables/design_factors.csv"]
    )
    assert Drafted(tmp_path / "parts").sample["files"] == [str(tmp_path / "parts")]
    (tmp_path / "parts" / "ST=6").rename(tmp_path / "parts" / "ST=08")
    run_jobs(config, tmp_path / "b")
    assert set(table(tmp_path / "b", "areas").state) == {"08", "16"}


def test_equal_files_in_different_partitions_are_not_copies(tmp_path):
    for town in ("San%20Juan", "__HIVE_DEFAULT_PARTITION__"):
        (tmp_path / f"TOWN={town}").mkdir()
        pq.write_table(pa.table({"W": [4]}), tmp_path / f"TOWN={town}" / "0.parquet")
    assert read([tmp_path / "*" / "*.parquet"], ["TOWN"]) == {"TOWN": ["San Juan", None], "W": [4, 4]}


def test_parquet_decimals_are_numbers(tmp_path):
    columns = {"W": ["0.1", "2"], "SEX": ["0", "1"], "HH": ["1" * 25, "2"]}
    typed = {name: pa.array(map(Decimal, values), pa.decimal128(38, 10)) for name, values in columns.items()}
    pq.write_table(pa.table(typed), tmp_path / "a.parquet")
    assert read([tmp_path / "a.parquet"], ["SEX"], unit="HH") == {"W": [0.1, 2], "SEX": [0, 1], "HH": ["1" * 25, "2"]}


def test_scans_on_several_threads_read_what_one_does(tmp_path):
    for state, records in lopsided(states=range(1, 9), areas=1).groupby("ST"):
        records.to_parquet(tmp_path / f"{state}.parquet")
    settings = {"files": ["*.parquet"], "weight": "W", "state": "ST", "keep": "AGE > 9", "unit": "HH"}
    sample = validate(Sample, settings, tmp_path)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda path: list(Scan(sample).file(path)), sample.files))
    assert pa.concat_tables(batch for part in parts for batch in part) == read_sample(sample)


@pytest.mark.parametrize("level", [1, 9])
def test_bzip2_reads_at_any_level(tmp_path, level):
    (tmp_path / "a.csv.bz2").write_bytes(bz2.compress(b"W\n1\n", level))
    assert read([tmp_path / "a.csv.bz2"]) == {"W": [1]}


@pytest.mark.parametrize(("offset", "byte", "cause"), [(10, 9, "Deflate64"), (8, 1, "password")])
def test_a_zip_that_cannot_be_unpacked_is_refused_for_its_true_cause(tmp_path, offset, byte, cause):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("A.CSV ", "W\n1\n")
    assert read([path]) == {"W": [1]}
    data = bytearray(path.read_bytes())
    data[data.index(b"PK\x01\x02") + offset] = byte
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"{cause}.*Unpack it yourself"):
        read([path])


def test_joins_follow_one_another_with_keys_of_other_names(tmp_path):
    persons = saved(pd.DataFrame({"PH": [2, 1, 2], "LINE": [1, 1, 2]}), tmp_path / "p.csv")
    weights = saved(pd.DataFrame({"H": [1, 2, 2], "LINE": [1, 2, 1], "W": [10, 20, 30]}), tmp_path / "w.csv")
    homes = saved(pd.DataFrame({"HID": [1, 2], "TOWN": [normalize("NFD", "Zürich"), "Bern"]}), tmp_path / "h.csv")
    towns = saved(pd.DataFrame({"NAME": ["Bern", "Zürich"], "SIZE": [1, 4]}), tmp_path / "t.csv")
    keys = {weights: [{"PH": "H"}, "LINE"], homes: {"PH": "HID"}, towns: {"TOWN": "NAME"}}
    joins = [{"files": [path], "key": key} for path, key in keys.items()]
    assert read([persons], numbers=["SIZE"], join=joins) == {"W": [30, 10, 20], "SIZE": [1, 4, 1]}
    with pytest.raises(InputError, match=r"p\.csv has no column TOWN"):
        read([persons], join=joins[::-1])


@pytest.mark.parametrize("typed", ["no pay.", "no  pay", "ｎｏ ｐａｙ"])
def test_codes_that_look_alike_stay_apart_with_a_note(tmp_path, typed):
    path = saved(pd.DataFrame({"W": 1, "A": ["no pay", "B+", "B", typed]}), tmp_path / "a.csv")
    records, said = scanned([path], estimates={"n": {"total": "W", "by": "A"}})
    assert len(set(records["A"])) == 4 and f'"no pay" and "{typed}", which are taken as two' in said["codes_unclear"]


@pytest.mark.parametrize(("written", "asked"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_accents_match_in_either_form(tmp_path, written, asked):
    rows = [["W", normalize(written, "Región")], [1, normalize(written, "Añasco")], [2, normalize(written, "¿Qué?")]]
    path = workbook(tmp_path / "a.xlsx", **{normalize(written, "Año"): rows})
    settings = {
        "format": {"sheet": normalize(asked, "Año")},
        "missing": {normalize(asked, "región"): [normalize(asked, "¿qué?")]},
        "derived": {"IT": normalize(asked, "región == 'Añasco'")},
    }
    assert read([path], numbers=["IT"], **settings)["IT"] == [1, None]


@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["11.406,56", "40.584"], [11406.56, 40584]),
        (["11,406.56", "40,584"], [11406.56, 40584]),
        (["40.584", "7"], [40.584, 7]),
        (["40,584", "7"], None),
        (["40.584", "1.5", "2,5"], None),
    ],
)
def test_number_marks_are_judged_alike_in_every_format(tmp_path, form, cells, expected):
    path, frame = tmp_path / f"a.{form}", pd.DataFrame({"W": 2, "X": cells})
    if form == "xlsx":
        workbook(path, data=[["W", "X"], *([2.125, cell] for cell in cells)])
    else:
        frame.to_csv(path, index=False, sep="," if form == "csv" else "\t")
    if expected is None:
        with pytest.raises(InputError, match="decimal point or a decimal comma"):
            read([path], numbers=["X"])
    else:
        assert read([path], numbers=["X"]) == {"W": [2.125 if form == "xlsx" else 2] * 2, "X": expected}


def test_a_decimal_comma_far_down_a_file_is_not_mixed_with_points_above_it(tmp_path):
    (tmp_path / "a.tsv").write_text("W\tX\n" + "1\t40.584\n" * 30_000 + "1\t11.406,56\n")
    with pytest.raises(InputError, match=r"line 30,002.*decimal point or a decimal comma"):
        read([tmp_path / "a.tsv"], numbers=["X"])


def test_a_workbooks_error_cell_is_never_a_silent_blank(tmp_path):
    rows = [["#REF!"], ["W", "X", "Y"], [1, 5, "#N/A"], [1, "#DIV/0!", 1], [1, "#N/A", 1]]
    path = workbook(tmp_path / "a.xlsx", notes=[["#REF!", "text"]], data=rows)
    records, cautions = scanned([path], estimates={"x": {"mean": "X"}})
    assert records["X"] == [5, None, None] and "row 4: X holds an error" in cautions["error_cells"]
    assert "(2 such cells)" in cautions["error_cells"] and scanned([path])[1] == {}
    pd.DataFrame({"W": [1], "X": ["=A2*2"]}).to_excel(path, index=False, engine="openpyxl")
    assert "no result" in scanned([path], estimates={"x": {"mean": "X"}})[1]["error_cells"]


def test_error_cells_are_found_in_an_open_document_too(tmp_path):
    cells = '<t:table-cell t:number-columns-repeated="2"/><t:table-cell o:value-type="string" c:value-type="error"/>'
    rows = f'<t:table-row t:number-rows-repeated="3"/><t:table-row>{cells}</t:table-row>'
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml", f'<d xmlns:t="t" xmlns:o="o" xmlns:c="c"><t:table t:name="S">{rows}</t:table></d>'
        )
    assert error_cells(path, "S") == [(3, 2)]


def test_a_layout_may_be_a_publishers_workbook(tmp_path):
    path = workbook(
        tmp_path / "layout.xlsx",
        Notes=[["Read this first"]],
        Housing=[
            ["Record layout"],
            ["BEG", "END", "VARIABLE", "LO"],
            [1, 1, "RT", "H"],
            [2, 3, "X", 0],
            [2, 3, "X", 1],
        ],
        Person=[["Variable name", "Starting column", "Length"], ["RT", 1, 1], [], ["W", 2, 2], ["FILLER", 4, 9]],
    )
    (tmp_path / "a.txt").write_text("H07\nP12\nP13\n")
    found = read([tmp_path / "a.txt"], numbers=["X"], format={"layout": path, "record": "P", "parent": "H"})
    assert found == {"W": [12, 13], "X": [7, 7]}


@pytest.mark.parametrize(
    "statement",
    [
        "input id $ 1-3 w1 5-8 .2 w2 9-12 .2 x 13;",
        "INPUT @1 ID $3. @5 W1 4.2 W2 F4.2 /* not; this */ @13 X 1.;",
        "* an INPUT statement's comment; input id $char3. +1 (w1-w2) (4.2) x 1.;",
        "input id $3. @; input @5 w1-w2 (2*4.2) x 13-13;",
    ],
)
def test_a_layout_may_be_a_sas_input_statement(tmp_path, statement):
    (tmp_path / "a.sas").write_text(f"data a; infile 'a;b.dat';\n{statement}\nlabel x = \"The x; or y\"; run;")
    layout = read_layout(tmp_path / "a.sas")
    assert layout.records == {"": {"ID": Field(0, 3), "W1": Field(4, 8, 2), "W2": Field(8, 12, 2), "X": Field(12, 13)}}
    assert layout.codebook.variables == {"X": "The x; or y"}


def test_a_sas_program_may_describe_several_types_of_record_but_not_lists(tmp_path):
    branches = 'if KIND = "H" then do; input x 2-3; end; else if KIND = "P" then input w 2.1;'
    (path := tmp_path / "a.sas").write_text(f"input KIND $ 1 @; {branches}")
    (tmp_path / "a.txt").write_text("H07\nP15\n")
    found = read([tmp_path / "a.txt"], numbers=["X"], format={"layout": path, "record": "P", "parent": "H"})
    assert found == {"W": [1.5], "X": [7]}
    for program, cause in {"input a b c;": 'no columns at "A B C"', "input a 1; input b 1;": "which records"}.items():
        path.write_text(program)
        with pytest.raises(InputError, match=cause):
            read_layout(path)


def test_a_thousand_replicates_with_padded_names_are_read(tmp_path):
    frame = pd.DataFrame({"W": [2]} | {f"R{number:04}": [number] for number in range(1, 1001)})
    found = read(
        [saved(frame, tmp_path / "a.csv")], design={"method": "bootstrap", "replicate_prefix": "R", "replicates": 1000}
    )
    assert [found[f"R{number}"][0] for number in range(1, 1001)] == list(range(1, 1001))
