"""The calculator, against published examples and tables."""

import json
import math

import pytest

from deftly import InputError, calculator
from deftly.calculator import DesignFactor, Parameters
from deftly.data.storage.csv_tables import read_table
from deftly.publish.report.printing import as_printed

AGES = {
    "counts": [44_600, 69_070, 107_160, 138_190, 109_730, 72_880],
    "bounds": [15, 25, 35, 45, 55, 65],
    "upper_bounds": [24, 34, 44, 54, 64],
}
VALUES = {
    "counts": [1548, 820, 752, 524, 300, 248, 35],
    "bounds": [0, 50_000, 100_000, 150_000, 200_000, 300_000, 500_000],
}


def figures(answer):
    return answer.se, answer.lower, answer.upper


# The 2010 chapter rounds at every step, so each tolerance is a unit of its last printed place.


def test_example_1_a_total(deftly):
    found = json.loads(deftly("se", "total", 59950, "--size", 154320, "--rate", 0.1, "--factor", 1.2, "--json").stdout)
    assert (found["se"], found["lower"], found["upper"]) == pytest.approx((689, 58_817, 61_083), abs=1)


def test_example_2_a_percentage():
    answer = calculator.percentage(62.6, records=9576, model=DesignFactor(1.25, 0.1))
    assert [round(x, places) for x, places in zip(figures(answer), (2, 1, 1), strict=True)] == [0.59, 61.6, 63.6]


def test_example_3_a_difference():
    men = calculator.percentage(76.1, records=4627, model=DesignFactor(1.2, 0.1))
    answer = calculator.difference(76.1, 48.2, men.se, 0.82)
    assert (men.se, answer.se) == pytest.approx((0.71, 1.08), abs=0.01)
    assert (round(answer.lower, 1), round(answer.upper, 1), answer.significant) == (26.1, 29.7, True)


def test_example_4_a_ratio():
    assert figures(calculator.ratio(35_200, 23_850, 579, 504)) == pytest.approx((0.04, 1.41, 1.55), abs=0.01)


def test_example_5_a_mean_with_the_factor_inside_the_root_as_printed():
    inside, outside = (
        calculator.grouped_mean(**AGES, model=DesignFactor(1.3, 0.1), factor_inside=own) for own in (True, False)
    )
    assert round(inside.se, 2) == 0.10 and outside.se == pytest.approx(inside.se * math.sqrt(1.3))


def test_the_grouped_median():
    assert calculator.grouped_median(**VALUES, model=DesignFactor(1.2, 0.05)).se == pytest.approx(10_361, rel=0.002)


def test_jolliffes_half_width_and_the_nonmetropolitan_multiplier():
    plain, rural = (calculator.percentage(11.8, base=273.5e6, model=Parameters(None, 10_380, own)) for own in (1, 1.5))
    assert round(plain.upper - 11.8, 2) == 0.33 and rural.se == pytest.approx(plain.se * math.sqrt(1.5))


def test_all_366_cells_of_the_census_2000_tables(shared):
    totals, percentages = (
        read_table(shared / "data" / "published" / f"census2000_unadjusted_{name}.csv")
        for name in ("totals", "percentages")
    )
    assert len(totals) + len(percentages) == 366
    for row in totals:
        answer = calculator.total(
            float(row["total"]), size=float(row["area_size"]), model=DesignFactor(1, float(row["rate"]))
        )
        assert as_printed(answer.se, 0) == float(row["se"]), row
    for row in percentages:
        answer = calculator.percentage(
            float(row["percent"]), base=float(row["base"]), model=DesignFactor(1, float(row["rate"]))
        )
        assert as_printed(answer.se, 1) == float(row["se"]), row


def test_the_bureaus_file_gives_the_largest_factor_and_the_national_one_across_states(shared):
    path = shared / "data" / "published" / "2019_PUMS_5yr_Design_Factors.csv"
    assert calculator.from_table(path, ["Sex", "Population by Tenure"], rate=0.05, states="Alabama").factor == 2.7
    assert calculator.from_table(path, "population by tenure", rate=0.05, states=["1", "02"]).factor == 3.3
    with pytest.raises(InputError, match="Give one in full"):
        calculator.from_table(path, "poverty", rate=0.05)


def test_the_working_adds_up():
    model = DesignFactor(1.3, 1 / 6)
    answers = [
        calculator.total(5, size=900, model=model),
        calculator.total(5000, model=Parameters(-0.0001, 12, 1.5)),
        calculator.mean(40, variance=300, base=5000, model=model),
        calculator.grouped_mean(**AGES, model=model),
        calculator.grouped_median(**VALUES, model=model),
        calculator.sum_of([1, 2], [3, 4], correlation=-0.5),
        calculator.difference(1, 2, 3, 4, correlation=0.7),
        calculator.ratio(-30, 20, 3, 4, correlation=0.7),
    ]
    for step in (step for answer in answers for step in answer.steps):
        assert eval(step.formula, {"sqrt": math.sqrt}) == pytest.approx(step.value, rel=0.002), step
