"""Codes, identifiers, and the sorting that everything rests on."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest import convert
from deftly.data.ingest.scan import read_sample
from deftly.data.records import code_order, columns
from deftly.data.records.arrow_arrays import from_floats, from_numpy, from_texts
from deftly.data.records.columns import coded
from deftly.data.records.identifiers import identifier_keys
from deftly.data.state_names import state_names
from deftly.data.storage.csv_tables import read_table, write_table
from deftly.numerics.ordering import percentiles, stable_order
from deftly.words.codes import file_stem


def test_spellings_of_a_code_merge_and_keep_their_zeros():
    found = coded(pa.table({"A": ["10", "06", "6", None, "6.0", "b", "2"]}), "a")
    assert found.codes == ["2", "06", "10", "b"]
    assert found.index.tolist() == [2, 1, 1, -1, 1, 3, 0]


@given(st.lists(st.none() | st.integers(-5, 127), min_size=1), st.sampled_from([pa.int8(), pa.int64(), pa.float64()]))
def test_numbers_are_coded_as_their_text_is(values, kind):
    as_numbers = coded(pa.table({"A": pa.array(values, kind)}), "A")
    as_text = coded(pa.table({"A": pa.array([None if v is None else str(v) for v in values], pa.string())}), "A")
    assert (as_numbers.codes, as_numbers.index.tolist()) == (as_text.codes, as_text.index.tolist())


@pytest.mark.parametrize("form", ["{}", "{:06}", "u{}", "U{0}x{0}", " {}", "-{}"])
@pytest.mark.parametrize("as_numbers", [False, True])
def test_many_codes_are_read_and_ordered_as_a_few_are(tmp_path, monkeypatch, form, as_numbers):
    texts = [*(form.format(n * 7919 % 100_003) for n in range(1, 40)), "7", "007", None, form.format(7919)]
    values = pa.array([n and len(n) * 1e6 + i for i, n in enumerate(texts)] if as_numbers else texts)
    pq.write_table(pa.table({"W": np.ones(len(texts)), "A": values}), tmp_path / "a.parquet")

    def read():
        sample = {"files": [tmp_path / "a.parquet"], "weight": "W", "estimates": {"n": {"total": "W", "by": "A"}}}
        found = coded(read_sample(validate(Sample, sample)), "A")
        return found.codes, found.index.tolist()

    one_by_one = read()
    for module in (code_order, columns, convert):
        monkeypatch.setattr(module, "MANY", 4)
    assert read() == one_by_one


@given(st.lists(st.none() | st.text()), st.lists(st.floats(width=32)))
def test_arrays_pass_to_arrow_as_pyarrow_passes_them(texts, floats):
    floats = np.array(floats)[::-1]
    assert from_texts(texts).equals(pa.array(texts, pa.string()))
    assert from_floats(floats).equals(pa.array(floats, from_pandas=True))
    assert from_numpy(floats > 0).equals(pa.array(floats > 0))


def test_reading_parquet_imports_neither_pandas_nor_another_formats_reader(tmp_path):
    (tmp_path / "ST=06").mkdir()
    ids = ["2022HU0000001", "2022HU0000002", "2022HU0000002"]
    table = pa.table(
        {"PWGTP": [1, 2, 3], "SERIALNO": ids, "X": [1.5, 9, np.nan], "N": ["1", "", "2"], "C": list("aba")}
    )
    pq.write_table(table, tmp_path / "ST=06" / "a.parquet")
    sample = {"files": [str(tmp_path)], "weight": "PWGTP", "state": "ST", "unit": "SERIALNO", "missing": {"X": [9]}}
    sample |= {"derived": {"Y": "X + N"}, "keep": "C == 'a'", "one_record_per": "SERIALNO", "weight_scale": 0.5}
    sample |= {
        "substrings": {"YEAR": {"column": "SERIALNO", "end": 4}},
        "estimates": {"y": {"mean": "Y", "by": "YEAR"}},
    }
    script = (
        "import sys; from deftly.config.sample import Sample; from deftly.data.ingest.scan import read_sample;"
        f"from deftly.config.load import validate; read_sample(validate(Sample, {sample})); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "pyarrow.parquet" in loaded and not loaded & {"pandas", "pyreadstat", "rdata", "python_calamine", "xlrd"}


def test_ids_sort_as_numbers_only_in_areas_where_all_are_digits():
    ids = pa.table({"ID": ["10", "9", "0009", "100", "8", "2018GQ1"]})
    same, order = identifier_keys(ids, "ID", np.array([0, 0, 0, 1, 1, 1]))
    assert same[1] == same[2] and len(set(same)) == 5
    assert order[1] < order[0]
    assert order[3] < order[5] < order[4]


def test_long_ids_stay_distinct():
    same, order = identifier_keys(pa.table({"ID": ["9" * 25, "9" * 24 + "8", "1" + "0" * 25]}), "ID")
    assert len(set(same)) == 3 and np.argsort(order).tolist() == [1, 0, 2]


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-(2**62), 2**62) | st.integers(0, 3)), min_size=1))
def test_stable_order_is_the_order_of_tuples(rows):
    assert stable_order(*np.array(rows).T).tolist() == sorted(range(len(rows)), key=rows.__getitem__)


@given(st.lists(st.floats(0, 1e6, width=32), min_size=1))
def test_percentiles_are_numpys(values):
    assert percentiles(np.array(values), [0.5, 0.9]) == pytest.approx(np.quantile(values, [0.5, 0.9]))


def test_percentiles_of_several_blocks_are_numpys():
    values = np.random.default_rng(0).lognormal(size=300_000).astype(np.float32)
    assert percentiles(values, [0, 0.5, 0.9, 1]) == pytest.approx(np.quantile(values, [0, 0.5, 0.9, 1]))


@given(st.text(min_size=1), st.text(min_size=1))
def test_file_names_are_safe_and_distinct(one, other):
    assert not set(file_stem(one)) & set("/\\.\0:*?<>|#%") and len(file_stem(one).encode()) <= 120
    assert (file_stem(one) == file_stem(other)) == (one == other)


def test_a_state_cannot_take_the_name_of_the_index():
    assert [file_stem(code) for code in ("index", "02", "New York")] == ["~69ndex", "02", "New York"]


def test_fips_names_are_used_only_if_every_code_is_one():
    assert state_names({"02": "", "16": "Idaho/ID"}, {}) == {"02": "Alaska", "16": "Idaho"}
    assert state_names({"2": "", "3": ""}, {"02": "North"}) == {"2": "North", "3": "State 3"}


def test_a_spreadsheet_runs_no_text_of_a_table(tmp_path):
    cells = ["=1+1", "@x", "-cmd|x", "'=x", "-9", "-1e-05", ">=45", "plain"]
    write_table(tmp_path / "t.csv", ["text"], ({"text": cell} for cell in cells))
    assert (tmp_path / "t.csv").read_text().split()[1:] == ["'=1+1", "'@x", "'-cmd|x", "''=x", *cells[4:]]
    assert [row["text"] for row in read_table(tmp_path / "t.csv")] == cells
