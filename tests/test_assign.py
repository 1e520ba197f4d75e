"""Dealing units into groups."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_frame
from deftly.design.assign.areas import read_counts
from deftly.design.assign.assignment import assign
from tests.surveys import PLACES, lopsided


def groups(frame, seed=1, design=None, **settings):
    """Each record's group; -1 for none."""
    sample = validate(Sample, {"weight": "W", "design": design or {"groups": 5}} | settings)
    assignment, _ = assign(read_frame(frame, sample), sample, seed, read_counts(sample))
    found = np.full(len(frame), -1)
    found[assignment.rows] = assignment.group
    return found


@given(
    st.lists(st.tuples(st.integers(1, 3), st.integers(1, 120), st.sampled_from([0, 2.5, 7])), min_size=1),
    st.integers(0, 99),
)
def test_units_are_dealt_in_turn_in_order_of_id(rows, seed):
    frame = pd.DataFrame([(1, 1, 3.0), *rows], columns=["AREA", "HH", "W"])
    frame["HH"] = (frame.HH * 10 + frame.AREA).astype(str)
    frame["G"] = groups(frame, seed, area="AREA", unit="HH")
    assert (frame.G[frame.W == 0] == -1).all()
    for _, area in frame[frame.W > 0].groupby("AREA"):
        by_unit = area.groupby(area.HH.astype(int)).G
        assert (by_unit.nunique() == 1).all()
        assert (np.diff(by_unit.first()) % 5 == 1).all()


def test_groups_depend_on_the_seed_and_not_on_row_order_or_other_areas():
    frame = lopsided()
    found = pd.Series(groups(frame, **PLACES))
    part = frame[frame.AREA != 2].sample(frac=1, random_state=0)
    assert (groups(part, **PLACES) == found[part.index]).all()
    assert (groups(frame, seed=2, **PLACES) != found).any()


def test_order_sorts_units_by_their_smallest_value_with_missing_last():
    frame = pd.DataFrame({"HH": [1, 2, 2, 3, 4], "X": [10.5, 50, 2.5, None, 9], "W": 2})
    found = groups(frame, design={"groups": 5, "order": "X"}, unit="HH")
    assert ((found - found[1]) % 5).tolist() == [2, 0, 0, 3, 1]


def test_records_without_ids_are_dealt_in_file_order():
    assert (np.diff(groups(pd.DataFrame({"W": [9, 2, 5, 3, 8, 4, 7]}))) % 5 == 1).all()


def test_a_group_column_is_taken_modulo_k_and_may_not_split_a_unit():
    frame, design = (pd.DataFrame({"HH": [1, 1, 2], "SUB": [7, 7, 10], "W": 2}), {"groups": 5, "group_column": "SUB"})
    assert groups(frame, design=design, unit="HH").tolist() == [2, 2, 0]
    with pytest.raises(InputError, match="unit HH 1 has more than one value of SUB"):
        groups(frame.assign(SUB=[1, 2, 3]), design=design, unit="HH")


def test_a_unit_may_recur_in_another_state_but_not_in_another_area():
    frame = pd.DataFrame({"ST": [1, 2], "AREA": [5, 6], "HH": ["07", "7"], "W": 2})
    assert (groups(frame, **PLACES) >= 0).all()
    with pytest.raises(InputError, match="is in two areas of state 1: AREA 5 and 6"):
        groups(frame.assign(ST=1), **PLACES)


def test_every_area_needs_its_census_count(tmp_path):
    (tmp_path / "n.csv").write_text("state;area;count\n06;001;5000\n")
    with pytest.raises(InputError, match="no row for area 2 of state 6"):
        groups(lopsided(), **PLACES, counts={"file": tmp_path / "n.csv"})
