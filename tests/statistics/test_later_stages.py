"""Later stages of sampling, against every sample that a small population allows."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from deftly import InputError, Survey

SCHOOLS = [[1, 4, 9], [2, 3, 7, 20], [5, 11], [6, 6, 15]]
DESIGN = {"strata": "SAMPLE", "cluster": "SCHOOL", "population_size": "SCHOOLS", "stages": [{"population_size": "N"}]}


def every_sample():
    """Two schools, and two pupils of each; and each sample's chance."""
    rows, chances = [], []
    for schools in combinations(range(4), 2):
        draws = list(product(*(combinations(SCHOOLS[school], 2) for school in schools)))
        for pupils in draws:
            rows += [
                (len(chances), s, len(SCHOOLS[s]), y) for s, pupil in zip(schools, pupils, strict=True) for y in pupil
            ]
            chances.append(1 / 6 / len(draws))
    frame = pd.DataFrame(rows, columns=["SAMPLE", "SCHOOL", "N", "Y"])
    return frame.assign(SCHOOLS=4, W=frame.N), np.array(chances)


FRAME, CHANCES = every_sample()


def totals(frame=FRAME, **design):
    return Survey(frame, weight="W", design={"method": "taylor"} | DESIGN | design).estimate(total="Y", by="SAMPLE")


@pytest.mark.parametrize(
    ("design", "tolerance"),
    [({}, 1e-12), ({"method": "jackknife"}, 1e-12), ({"method": "bootstrap", "replicates": 400}, 0.03)],
)
def test_the_variance_is_unbiased_over_all_possible_samples(design, tolerance):
    table = totals(**design)
    truth = CHANCES @ (table.estimate - sum(map(sum, SCHOOLS))) ** 2
    assert CHANCES @ table.se.fillna(0) ** 2 == pytest.approx(truth, rel=tolerance)


def test_a_first_stage_drawn_with_replacement_already_holds_the_later_ones():
    np.testing.assert_allclose(totals(population_size=None).se, totals(population_size=None, stages=[]).se)


def test_schools_taken_whole_make_the_second_stage_a_stratified_sample():
    frame = FRAME.assign(SCHOOLS=2)
    stratified = totals(frame, strata=["SAMPLE", "SCHOOL"], cluster=[], population_size="N", stages=[])
    np.testing.assert_allclose(totals(frame)[["se", "df"]], stratified[["se", "df"]])


@pytest.mark.parametrize(
    ("frame", "design", "message"),
    [
        (FRAME[1:], {}, "SAMPLE=0;SCHOOL=0 has only one selection at stage 2"),
        (FRAME.assign(N=0.5), {}, "2 selections at stage 2, but N is 0.5.*not a fraction"),
        (FRAME, {"method": "brr"}, "brr does not use `stages`"),
    ],
)
def test_bad_stages_are_explained(frame, design, message):
    with pytest.raises(InputError, match=message):
        totals(frame, **design)
