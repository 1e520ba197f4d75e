"""Fixed-width text, with a layout table or an IPUMS codebook."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deftly import InputError
from deftly.data.readers import text
from tests.surveys import read

LAYOUT = """\
record,name,start,end,decimals
H,RECTYPE,1,1,
H,SERIALNO,2,3,
H,TOWN,4,6,
P,RECTYPE,1,1,
P,SERIALNO,2,3,
P,W,4,7,2
P,X,8,10,
"""
DATA = "H01Åre\nP011050 12\nP010200 -3\nH02Ume\nH03Mo \nP030100   \n"
EXPECTED = {"TOWN": ["Åre", "Åre", "Mo"], "W": [10.5, 2, 1], "X": [12, -3, None]}


def reading(folder, data, layout=LAYOUT, **settings):
    (folder / "layout.csv").write_text(layout)
    (folder / "a.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
    how = {"layout": folder / "layout.csv", "record": "P", "parent": "H"} | settings
    return read([folder / "a.txt"], ["TOWN"], ["X"], format=how)


@pytest.mark.parametrize("data", [DATA, DATA.replace("\n", "\r\n\r\n"), DATA.encode("cp1252"), DATA.encode("utf-16")])
@pytest.mark.parametrize("chunk", [5, 1 << 20])
def test_persons_inherit_their_housing_record_across_chunks(tmp_path, monkeypatch, data, chunk):
    monkeypatch.setattr(text, "CHUNK_BYTES", chunk)
    assert reading(tmp_path, data) == EXPECTED


def test_trimmed_lines_need_a_setting(tmp_path):
    trimmed = "\n".join(line.rstrip() for line in DATA.splitlines())
    with pytest.raises(InputError, match=r"line 5 has 5 characters.*uneven_lines"):
        reading(tmp_path, trimmed)
    assert reading(tmp_path, trimmed, uneven_lines=True) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA + "P0301", "line 7 has 5 characters"),
        (DATA + "P030100  12\n", "line 7 has 11 characters"),
        (DATA + "X030100  1\n", 'line 7: the record type is "X"'),
        (DATA + "P020100  1\n", "line 7: SERIALNO is 2, but it is 3"),
        (DATA[7:], "line 1: no H record comes before"),
        (DATA + "P03 abc  1\n", 'line 7: W is "abc"'),
    ],
)
def test_a_faulty_line_is_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        reading(tmp_path, data)


def test_a_written_decimal_point_overrides_the_implied_one(tmp_path):
    assert reading(tmp_path, DATA.replace("1050", "10.5"))["W"] == EXPECTED["W"]


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(DATA)),
            st.integers(0, 3),
            st.binary(max_size=2) | st.sampled_from([b"H", b"P", b"\n", b" ", b"-", b"."]),
        ),
        max_size=4,
    ),
    st.sampled_from(
        [LAYOUT, LAYOUT.replace("8,10", "8,900"), LAYOUT.replace("4,7", "7,4"), LAYOUT.replace("H,", "P,"), LAYOUT[:40]]
    ),
    st.booleans(),
)
def test_fuzz_gives_records_or_a_plain_error(tmp_path_factory, edits, layout, uneven):
    data = DATA.encode()
    for start, length, replacement in edits:
        data = data[:start] + replacement + data[start + length :]
    with suppress(InputError):
        found = reading(tmp_path_factory.mktemp("fuzz"), data, layout, uneven_lines=uneven)
        assert len(found["W"]) == sum(line[:1] in b"Pp" for line in data.splitlines() if line.strip())


def ddi(hierarchical):
    """A codebook in the form that IPUMS uses, for a made-up extract."""

    def variable(name, start, end, records, decimals=0, inside=""):
        kind = f' rectype="{records}"' if hierarchical else ""
        location = f'<location StartPos="{start}" EndPos="{end}"/>'
        return f'<var name="{name}" dcml="{decimals}"{kind}>{location}<labl>The {name}</labl>{inside}</var>'

    codes = "".join(
        f"<catgry><catValu>{code}</catValu><labl>{label}</labl></catgry>"
        for code, label in enumerate(["N/A", "Owned", "N/A or rented"])
    )
    variables = [
        variable("RECTYPE", 1, 1, "H P"),
        variable("SERIAL", 2, 2, "H P"),
        variable("OWN", 3, 3, "H", inside=codes),
        variable("W", 4, 7, "P", decimals=2),
        variable("INCOME", 8, 14, "P", inside="<codInstr>Codes9999999 = N.I.U.\n0000001 = Break even</codInstr>"),
    ]
    groups = '<fileDscr><fileStrc><recGrp recidvar="RECTYPE" rectype="P"/></fileStrc></fileDscr>' * hierarchical
    return f'<codeBook xmlns="ddi:codebook:2_5">{groups}<dataDscr>{"".join(variables)}</dataDscr></codeBook>'


@pytest.mark.parametrize(
    ("name", "data", "how"),
    [
        ("usa.dat", "P1110509999999\nP2002000000001\nP3201000000500\n", {}),
        ("usa.dat", "H11\nP1 10509999999\nH20\nP2 02000000001\nH32\nP3 01000000500\n", {"record": "P", "parent": "H"}),
        ("usa.csv", "OWN,W,INCOME\n1,10.5,9999999\n0,2,1\n2,1,500\n", {}),
    ],
    ids=["rectangular", "hierarchical", "implied decimals are never applied to CSV"],
)
def test_an_ipums_extract_takes_its_layout_and_missing_codes_from_the_codebook(tmp_path, name, data, how):
    (tmp_path / "usa.xml").write_text(ddi(bool(how)))
    (tmp_path / name).write_text(data)
    found = read([tmp_path / name], ["OWN"], ["INCOME"], format=how)
    assert found == {"INCOME": [None, 1, 500], "OWN": ["1", None, "2"], "W": [10.5, 2, 1]}
    assert read([tmp_path / name], ["OWN"], format=how, missing={"own": []})["OWN"] == ["1", "0", "2"]
