"""Delimited text, as people save it."""

import gzip
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError
from deftly.data.readers import delimited, streams, text
from tests.surveys import read

CLEAN = "ID,W,KIND,X\n1,10.5,Añasco,1200\n2,20.25,Mayagüez,\n3,1,Añasco,-3\n"
EXPECTED = {"KIND": ["Añasco", "Mayagüez", "Añasco"], "W": [10.5, 20.25, 1], "X": [1200, None, -3]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "grouped thousands": SEMICOLONS.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200", '"1,200"'),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": 'Survey of 2020, "final"\n\n' + CLEAN,
    "padded title": "Survey,,,\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n2", '\n\n,,,\n  \n"","","",""\n2') + "\n,,,\n",
    "spaces and case": CLEAN.replace(",", " , ").replace("KIND", "Kind").replace("W ,", "w ,"),
    "space before a quote": CLEAN.replace(",Añasco", ', "Añasco"'),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "line break in a value": CLEAN.replace("\n2,", '\n"two\nlines, quoted",'),
    "inch mark": CLEAN.replace("\n2,", '\n2",'),
    "R's missing": CLEAN.replace("ez,", "ez,NA"),
    "end-of-file mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture
def reading(tmp_path):
    def reading(content, name="a.csv", **settings):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read([tmp_path / name], **{"codes": ["KIND"], "numbers": ["X"]} | settings)

    return reading


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("chunk", "block"), [(7, 1 << 20), (1 << 20, 1), (1 << 20, 1 << 20)])
def test_an_ordinary_file_reads_as_a_clean_one(reading, monkeypatch, form, chunk, block):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block)
    assert reading(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "4,2\n", "a.csv, line 5 has 2 fields, but the header has 4"),
        (CLEAN + "\n4,2,x,1,9\n5,1,x,1\n", "line 6 has 5 fields"),
        (CLEAN + '4,2,"cut', "line 5: a quotation mark opens"),
        (CLEAN + '4,2,"x,1\n5,2,y,1\n6,2,z",1\n', "line 5: a quotation mark opens"),
        (CLEAN + "\n,,,\n4,n/a,x,1\n5,n/a,x,1\n", r'line 7: W is "n/a", but a weight must be a number \(2 such'),
        (CLEAN + "4,,x,1\n", "line 5: W is missing"),
        (CLEAN + "4,-2,x,1\n", "line 5: W is -2, but a weight cannot be negative"),
        (CLEAN + "4,inf,x,1\n", 'line 5: W is "inf"'),
        (CLEAN + "4,2,x,lots\n", 'line 5: X is "lots"'),
        ("W;KIND;X\n1.234;a;1\n", "format.decimal"),
        ('W,KIND,X\n2,a,"1,234"\n', "format.decimal"),
        ("ID,W,KIND,X\n", "has no records"),
        ("", "is empty"),
        (CLEAN.replace("KIND", "KINDS"), r"no column KIND. Did you mean KINDS\?"),
        (CLEAN.replace("ID", "w"), "two columns called W"),
        (gzip.compress(CLEAN.encode() * 50)[:-12], "cut off or damaged"),
        (CLEAN.encode() + b"\0" * 40, "line 5: this is not text"),
        (CLEAN.encode() + b"4,2,\x81,1\n", "format.encoding"),
        (CLEAN + "x" * 2_100_000 + "\n", "line 5 is over 2,000,000 bytes"),
        ("W,KIND,X" + ",c" * 50_000 + "\n", "the limit is 50,000"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_faulty_file_is_refused_with_its_place(reading, content, message):
    with pytest.raises(InputError, match=message):
        reading(content)


def test_a_setting_settles_what_is_ambiguous(reading):
    assert reading("W;KIND;X\n1.234;a;1\n", format={"decimal": ","})["W"] == [1234]
    assert reading("W,KIND,X\n1,Łódź,1\n".encode("cp1250"), format={"encoding": "cp1250"})["KIND"] == ["Łódź"]


def test_na_is_missing_among_numbers_and_a_code_among_words(reading):
    assert reading("W,KIND,X\n1,1,1\n1,NA,1\n")["KIND"] == ["1", None]
    assert reading("W,KIND,X\n1,NO,1\n1,NA,1\n")["KIND"] == ["NO", "NA"]


def test_the_bureaus_zip_gives_every_csv_and_not_the_pdf(tmp_path):
    with zipfile.ZipFile(tmp_path / "csv_pus.zip", "w") as archive:
        archive.writestr("psam_pusb.csv", "W\n2\n")
        archive.writestr("psam_pusa.csv", "w\n1\n")
        archive.writestr("README.pdf", "%PDF")
        archive.writestr("__MACOSX/._psam_pusa.csv", "\0")
    assert read([tmp_path / "csv_pus.zip"]) == {"W": [1, 2]}


def test_an_archive_that_expands_absurdly_is_refused(reading, monkeypatch):
    monkeypatch.setattr(streams, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        reading(gzip.compress(b"W,KIND,X\n" + b"1,1,1\n" * 500_000))


@given(st.lists(st.text('ab,;" \n', max_size=6), min_size=1, max_size=8))
def test_no_row_is_lost_whatever_a_quoted_cell_holds(tmp_path_factory, cells):
    path = tmp_path_factory.mktemp("quoted") / "a.csv"
    rows = (f'{n + 1},x,y,z,p,q,r,"{cell.replace(chr(34), 2 * chr(34))}"\n' for n, cell in enumerate(cells))
    path.write_text("W,A,B,C,D,E,F,NOTE\n" + "".join(rows))
    assert read([path])["W"] == list(range(1, len(cells) + 1))
