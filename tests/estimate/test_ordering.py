"""Each quick way of sorting against Python's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly.numerics.ordering import crossed, first_rows, percentiles, ranks, stable_order


def rows_of(*limits):
    return st.lists(st.tuples(*(st.integers(-limit - 1, limit) for limit in limits)), max_size=40)


ROWS = st.one_of(*(rows_of(*own) for own in [(3,), (3, 5), (100, 90), (2**14, 9, 70), (2**40, 5), (2**63 - 1,) * 2]))


@given(ROWS.filter(bool))
def test_keys_of_any_size_sort_and_are_numbered_as_tuples_are(rows):
    keys = [key.astype(np.int8) if (key.astype(np.int8) == key).all() else key for key in np.array(rows).T]
    assert stable_order(*keys).tolist() == sorted(range(len(rows)), key=rows.__getitem__)
    assert first_rows(keys[0]).tolist() == np.unique(keys[0], return_index=True)[1].tolist()
    assert crossed(*keys).tolist() == list(map(sorted(set(rows)).index, rows))


@given(st.lists(st.one_of(st.integers(-5, 5), st.integers(-(2**33), 2**33))) | st.lists(st.floats()))
def test_ranks_are_places_among_the_distinct_values_with_nan_last(values):
    distinct = sorted({value for value in values if value == value})
    expected = [distinct.index(value) if value == value else len(distinct) for value in values]
    assert ranks(np.array(values, float)).tolist() == expected


@given(st.lists(st.floats(0, 100, width=32), min_size=1), st.lists(st.floats(0, 1), min_size=1, max_size=3))
def test_percentiles_are_numpys(values, shares):
    assert percentiles(np.array(values), shares) == pytest.approx(np.quantile(values, shares), abs=1e-9)
