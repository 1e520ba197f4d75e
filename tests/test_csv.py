"""Result tables are written and read in several ways, for speed. All must agree with the plain one."""

import io

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from deftly.data.storage.csv_lines import lines_of
from deftly.data.storage.csv_tables import DividedTable, read_table, write_rows, write_table
from deftly.data.storage.quick_csv import write_blocks


@given(st.lists(st.tuples(st.floats(), st.text("a ,\"\n=-'é1", max_size=4), st.integers(-9, 9)), min_size=1))
def test_columns_are_written_as_the_very_csv_that_rows_are(rows):
    names, quick, plain = ["x", "text", "n"], io.BytesIO(), io.StringIO()
    write_blocks(quick, names, [pa.table(list(map(pa.array, zip(*rows, strict=True))), names)])
    write_rows(plain, names, [dict(zip(names, row, strict=True)) for row in rows])
    assert quick.getvalue().decode() == plain.getvalue()


TEXTS = st.text("a ,\"\n=-'é1", max_size=4)
FIGURES = [
    st.floats() | st.none(),
    st.integers(-9, 9),
    st.integers(0, 9) | st.floats(0, 9) | st.none(),
    TEXTS | st.none(),
]


@given(st.lists(st.tuples(st.sampled_from(["1", "2", "all"]), *FIGURES)))
def test_each_states_lines_are_the_very_csv_that_its_rows_are(values):
    names = ["state", "x", "n", "mixed", "text", "sample"]
    rows = [dict(zip(names, own, strict=False)) for own in values]
    lines = lines_of(names, rows, sample="=a")
    assert list(lines) == list(dict.fromkeys(row["state"] for row in rows))
    for state, text in lines.items():
        write_rows(plain := io.StringIO(), names, [row | {"sample": "=a"} for row in rows if row["state"] == state])
        assert text == plain.getvalue().partition("\n")[2]


@given(
    st.lists(st.tuples(*[st.sampled_from(["1", "11", 'a,"\n', "=a", ""])] * 2, TEXTS, TEXTS)), st.permutations([1, 2])
)
def test_a_table_that_is_read_by_state_has_each_states_rows(tmp_path_factory, values, order):
    names, path = ["sample", "state", "text", "more"], tmp_path_factory.getbasetemp() / "divided.csv"
    rows = [dict(zip(names, own, strict=True)) for own in values]
    write_table(path, [names[n] for n in (0, *order, 3)], rows)
    divided = DividedTable(path)
    assert read_table(path) == rows and divided.rows("1", "none") == []
    for key in {own[:2] for own in values}:
        assert divided.rows(*key) == [row for row in rows if (row["sample"], row["state"]) == key]
