"""Expressions agree with Python, treat missing values strictly, and never run as code."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deftly import InputError
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.records.expressions import evaluate
from deftly.schema.expression import expressions_in, is_condition

RECORDS = pa.table({"A": [1, 5, None], "B": [2.0, 0.0, 3.0], "C": ["06", "6a", None]})
NAN = np.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + B * 2", [5, 5, NAN]),
        ("A / B", [0.5, NAN, NAN]),
        ("0 < A <= 1", [1, 0, NAN]),
        ("A > 3 or B > 2", [0, 1, NAN]),
        ("not A in [1, -2]", [0, 1, NAN]),
        ("A ** 0", [1, 1, NAN]),
        ("missing(A)", [0, 0, 1]),
        ("missing(A / B)", [0, 1, 1]),
        ("missing(A) or A > 3", [0, 1, 1]),
        ("not missing(A) and A > 3", [0, 1, 0]),
        ("C == '6'", [1, 0, NAN]),
        ("C not in ['6A', 'x']", [1, 0, NAN]),
        ("1", [1, 1, 1]),
        ("log(B)", [np.log(2), NAN, np.log(3)]),
        ("log(-A)", [NAN, NAN, NAN]),
        ("exp(1000 * B)", [NAN, 1, NAN]),
        ("abs(B - A)", [1, 5, NAN]),
        ("min(A, B, 1.5)", [1, 0, NAN]),
        ("max(A, B)", [2, 5, NAN]),
        ("fill(A, 0)", [1, 5, 0]),
        ("fill(A / B, A, B)", [0.5, 5, 3]),
        ("A if B < 3 else -1", [1, 5, -1]),
        ("B if A > 1 else 7", [7, 0, NAN]),
        ("fill(A > 1, 0) and A > 0", [0, 1, NAN]),
        ("(A - 1) / 4 or B > 1", [1, 1, NAN]),
    ],
)
def test_value(text, expected):
    np.testing.assert_array_equal(evaluate(text, RECORDS), expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "A.real",
        "A[0]",
        "lambda: 1",
        "A if B else 1",
        "A > 0 and B",
        "not missing(A) and A",
        "A or 0",
        "log(A, 2)",
        "max(A)",
        "fill(A, value=0)",
        "f'{A}'",
        "A is None",
        "A & B",
        "A < 'x'",
        "[A]",
        "",
        "-" * 500 + "A",
        "(" * 300 + "A" + ")" * 300,
        "A+" * 20_000 + "A",
        "1e999",
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="cannot be used"):
        evaluate(text, RECORDS)


def test_text_used_as_a_number_is_named():
    with pytest.raises(InputError, match=r"C is used as a number but holds '6a'"):
        evaluate("C > 1", RECORDS)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("not missing(a) and a", r"join conditions, but a has values other than 0 and 1.*fill\(a, 0\)"),
        ("A == 2 or 1", r"1 is not one. For several codes write SEX in \[1, 2\]"),
        ("ifelse(A > 1, 1, 2)", "Write a if condition else b"),
        ("LOG(A)", "Did you mean log"),
    ],
)
def test_a_refusal_leads_to_what_was_meant(text, advice):
    with pytest.raises(InputError, match=advice):
        evaluate(text, RECORDS)


def test_only_what_is_true_or_false_is_a_condition():
    assert all(map(is_condition, ["missing(A)", "fill(A > 1, 0)", "1 if A > 1 else B > 1", "max(A > 1, B > 1)"]))
    assert not any(map(is_condition, ["1", "log(A)", "abs(A)", "fill(A, 0)", "2 if A > 1 else 0", "min(A, 1)"]))


def test_every_expression_of_a_sample_is_found():
    settings = {
        "weight": "W",
        "label": "not + one",
        "derived": {"D": "a + 1"},
        "design": {"method": "polya", "constraints": {"a + 2": 3}},
        "characteristics": {"c": {"items": {"not one": "a > 3"}, "universe": "a > 4", "labels": {"x": "y"}}},
        "estimates": {"r": {"ratio": ["a + 5", "a + 6"], "by": "B"}, "m": {"regression": "a + 7", "predictors": "a"}},
    }
    found = set(expressions_in(validate(Sample, settings)))
    assert found == {"a + 1", "a + 2", "a > 3", "a > 4", "a + 5", "a + 6", "a + 7", "a"}


def joined(parts, signs):
    return st.tuples(parts, st.sampled_from(signs), parts).map(lambda own: f"({' '.join(own)})")


NUMBERS = st.recursive(
    st.sampled_from(["X", "Y", "2", "-3", "0.5"]),
    lambda parts: (
        joined(parts, ["+", "-", "*"])
        | parts.map("abs({})".format)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts)
        | st.builds("({} if {} > 0 else {})".format, parts, parts, parts)
    ),
    max_leaves=6,
)
CONDITIONS = st.recursive(
    joined(NUMBERS, ["<", "<=", "==", "!=", ">", ">="]),
    lambda parts: joined(parts, ["and", "or"]) | parts.map("(not {})".format),
    max_leaves=4,
)


@given(NUMBERS | CONDITIONS, st.integers(-9, 9), st.integers(-9, 9))
def test_complete_records_give_what_python_gives(text, x, y):
    assert evaluate(text, pa.table({"X": [x], "Y": [y]}))[0] == eval(text, {"X": x, "Y": y})


TOKENS = [
    *re.split(" ", "A B C Z missing log exp fill min if else ( ) [ ] { } , + - * / // % ** < == != in not and or is"),
    *re.split(" ", "0 9 1e300 1j 'x' b'x' None True . : = \\ é \0 \n " + "9" * 400),
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map(" ".join) | st.text(max_size=12))
def test_fuzz_gives_a_result_or_a_plain_error(text):
    with suppress(InputError):
        values = evaluate(text, RECORDS)
        assert values.shape == (3,)
        assert not np.isinf(values).any()
