"""Joins, derived columns, and the ways in which real files go wrong."""

import pandas as pd
import pyarrow as pa
import pytest

from deftly import InputError, Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest import partition
from deftly.data.ingest.request import request_of
from deftly.data.readers import delimited, text
from deftly.data.records.stored import StoredRecords
from tests.surveys import PLACES, lopsided, published, read, run_jobs, table, write_survey


@pytest.fixture
def files(tmp_path):
    def files(**contents):
        for name, content in contents.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return [tmp_path / f"{name}.csv" for name in contents]

    return files


def test_persons_take_housing_columns_within_their_state(files):
    persons, housing = files(p="ST,ID,W\n1,007,1\n2,7,2\n2,8,3\n", h="ST,ID,RENT,W\n02,7,500,9\n01,7,900,9\n01,8,1,9\n")
    join = {"files": [housing], "key": "ID"}
    found = read([persons], numbers=["YEARLY"], state="ST", join=join, derived={"YEARLY": "12 * RENT"})
    assert (found["YEARLY"], found["W"]) == ([10_800, 6000, None], [1, 2, 3])
    with pytest.raises(InputError, match=r"p\.csv, line 4: ID, ST 8, 2 has no match"):
        read([persons], numbers=["RENT"], state="ST", join=join | {"required": True})
    with pytest.raises(InputError, match="in more than one record"):
        read([persons], numbers=["RENT"], join=join)


def test_unmatched_records_are_reported(deftly, tmp_path):
    frame = lopsided()
    frame[["HH", "RACE"]].drop_duplicates().iloc[1:].to_csv(tmp_path / "homes.csv", index=False)
    config = write_survey(tmp_path, frame.drop(columns="RACE"), {"join": {"files": ["homes.csv"], "key": "HH"}})
    assert f"({(frame.HH[0] == frame.HH).sum()} unmatched records)" in deftly("check", config).stdout


def test_missing_codes_come_before_derived_columns(files):
    found = read(
        files(a="W,X\n1,9999999\n1,4\n"), numbers=["Z"], missing={"x": [9999999]}, derived={"Y": "X * 2", "Z": "Y + 1"}
    )
    assert found["Z"] == [None, 9]


def test_a_derived_column_may_not_hide_a_real_one(files):
    with pytest.raises(InputError, match="has the name of a column"):
        read(files(a="W,X\n1,4\n"), numbers=["X"], derived={"X": "W * 2"})


def test_replicate_columns_are_exactly_the_prefix_and_1_to_r(files):
    paths, design = files(a="W,W_FLAG,w1,W2,W4\n1,x,2,-1,3\n"), {"method": "sdr", "replicate_prefix": "W"}
    assert read(paths, design=design | {"replicates": 2}) == {"W": [1], "W1": [2], "W2": [-1]}
    with pytest.raises(InputError, match="has no column W3"):
        read(paths, design=design | {"replicates": 4})


def test_a_renamed_state_column_is_suggested(files):
    with pytest.raises(InputError, match=r"no column ST. Did you mean STATE\?"):
        read(files(a="W,STATE,SP\n1,6,1\n"), state="ST")


def test_an_area_is_one_across_spellings_and_two_across_states(tmp_path):
    frame = lopsided(areas=1).assign(AREA=100)
    config = write_survey(tmp_path, frame[frame.HH % 2 == 0])
    frame[frame.HH % 2 == 1].assign(AREA="00100", ST=lambda own: own.ST.map("{:02}".format)).to_csv(
        tmp_path / "state_x.csv", index=False
    )
    run_jobs(config, tmp_path / "results")
    areas = table(tmp_path / "results", "areas")
    assert areas[["state", "area"]].to_numpy().tolist() == [["06", "00100"], ["16", "00100"]]
    assert areas.records.sum() == len(frame)


def test_ids_are_text_from_the_start(files):
    rows = "".join(f"1,{n}\n" for n in range(100_000))
    assert read(files(a=f"W,HH\n{rows}1,2018GQ0000049\n"), unit="HH")["HH"][-2:] == ["99999", "2018GQ0000049"]


def test_ids_that_a_spreadsheet_has_rounded_are_refused(files):
    with pytest.raises(InputError, match="too rounded to be an identifier"):
        read(files(a="W,HH\n1,2.01900E+12\n"), unit="HH")


def test_another_vintages_minus_nine_is_never_an_area(files):
    with pytest.raises(InputError, match="line 3: PUMA10 is -9, which is not a place"):
        read(files(a="W,PUMA10\n1,100\n1,-9\n"), area="PUMA10")


def test_the_sum_of_weights_is_checked_against_the_expected_population():
    with pytest.raises(InputError, match=r"100 times the `expected_population`.*implied decimals"):
        Survey(pd.DataFrame({"W": [500, 500]}), weight="W", expected_population=10).estimate(total="1")


@pytest.mark.parametrize(
    "values", [lambda frame: frame.INCOME, lambda frame: frame.W, lambda frame: frame.AGE**2 * 50 + frame.SEX * 10]
)
def test_a_continuous_variable_without_breaks_gets_advice(values):
    frame = lopsided(states=[1], areas=8).assign(X=values)
    with pytest.raises(InputError, match=r"looks continuous.*`breaks`"):
        Survey(frame, **PLACES).design_factors({"x": {"variable": "X"}})


def test_stored_records_come_back_as_they_were_and_owe_nothing_to_another_state(tmp_path, monkeypatch):
    monkeypatch.setattr(partition, "BUFFER_BYTES", 1)
    request = request_of(validate(Sample, {"weight": "W", "state": "ST"}))

    def stored(name, other):
        (folder := tmp_path / name).mkdir()
        batches = [
            pa.table(
                {"ST": [2, 1, 1, 3], "W": [other, weight, 1, other], "N": pa.array([other, None, -128, 1], "int32")}
            ).append_column("C", pa.array([str(other), None, f"c{weight}", "z"]).dictionary_encode())
            for weight in (127, 128, 2**40, 5)
        ]
        paths = [folder / file for file in partition.write_by_state(batches, request, folder)["1"].files]
        found, right = StoredRecords(paths).select(["C", "N", "W"]), pa.concat_tables(batch[1:3] for batch in batches)
        assert found.schema == right.select(["C", "N", "W"]).schema
        assert found.to_pydict() == right.drop_columns("ST").to_pydict()
        return [path.read_bytes() for path in paths]

    assert stored("a", 7) == stored("b", 70_000)


def test_no_result_depends_on_the_size_of_a_batch(tmp_path, monkeypatch):
    frame = lopsided().sample(frac=1, random_state=1).astype({"AGE": object})
    frame.iloc[-1, frame.columns.get_loc("AGE")] = 40.5  # the column's type changes late
    config = write_survey(tmp_path, frame, {"files": ["nation.csv"], "unit": None})
    frame.to_csv(tmp_path / "nation.csv", index=False)
    run_jobs(config, tmp_path / "whole")
    monkeypatch.setattr(text, "CHUNK_BYTES", 3000)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1)
    monkeypatch.setattr(partition, "BUFFER_BYTES", 1)
    run_jobs(config, tmp_path / "batched")
    assert published(tmp_path / "whole") == published(tmp_path / "batched")


def test_check_lists_every_problem_at_once(deftly, tmp_path):
    frame = lopsided().astype({"W": object, "AGE": object})
    frame.loc[3, "W"], frame.loc[5, "AGE"], frame.loc[len(frame) - 1, "W"] = "x", "old", -1
    done = deftly("check", write_survey(tmp_path, frame))
    assert done.returncode == 2
    assert all(part in done.stderr for part in ('line 5: W is "x"', 'line 7: AGE is "old"', "state_16.csv", "negative"))
