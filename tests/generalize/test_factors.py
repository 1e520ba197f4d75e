"""Design factor tables, against pandas."""

import numpy as np
import pandas as pd
import pytest

from deftly import Survey
from deftly.config.generalize import Generalize
from deftly.generalize import item_area_matrix as matrices
from deftly.generalize.classic.factors import design_factors
from tests.surveys import CHARACTERISTICS, PLACES, lopsided

FRAME = lopsided(areas=14, households=25)
FRAME = FRAME[(FRAME.ST == 6) | ((FRAME.RACE != 2) & (FRAME.AREA % 4 != 3))]  # one state lacks an item and a band
SURVEY = Survey(FRAME, **PLACES)
EDGES = [15, 30, 45]


def item_factor(cells, average, trim):
    cut = int(trim * len(cells))
    kept = cells.sort_values("design_factor")[cut : len(cells) - cut]
    factor = {
        "mean": kept.design_factor.mean(),
        "weighted": np.average(kept.design_factor, weights=kept.estimate),
        "pooled": np.sqrt((kept.se**2).sum() / (kept.srs_se**2).sum()),
        "median": kept.design_factor.median(),
    }[average]
    return factor, kept.estimate.sum(), len(kept)


@pytest.mark.parametrize("average", ["mean", "weighted", "pooled", "median"])
@pytest.mark.parametrize("trim", [0, 0.2])
def test_every_rule_is_its_definition(average, trim, monkeypatch):
    monkeypatch.setattr(matrices, "BLOCK_CELLS", 50)
    percent = (
        100 / FRAME.groupby([FRAME.ST.astype(str).rename("state"), FRAME.AREA.astype(str).rename("area")]).W.mean()
    ).rename("percent")
    cells = SURVEY.area_estimates(CHARACTERISTICS).join(percent, on=["state", "area"])
    cells["band"] = pd.cut(
        cells.percent, [0, *EDGES, 100], right=False, labels=["<15", "15-30", "30-45", ">=45"]
    ).astype(str)
    found = SURVEY.design_factors(CHARACTERISTICS, average=average, trim=trim).set_index(
        ["state", "characteristic", "band"]
    )
    groups = pd.concat([cells, cells.assign(state="all")]).groupby(["state", "characteristic", "band"])
    assert found.design_factor.notna().sum() == len(groups)
    for key, own in groups:
        defined, row = own.dropna(subset="design_factor"), found.loc[key]
        factors, totals, counts = np.array([item_factor(item, average, trim) for _, item in defined.groupby("item")]).T
        assert row.design_factor == pytest.approx(np.average(factors, weights=totals))
        assert (row["items"], row.cells, row.trimmed_cells) == (len(factors), counts.sum(), len(defined) - counts.sum())
        assert key[0] == "all" or row.undefined_cells == len(own) - len(defined)


def test_an_empty_band_stays_empty_or_is_borrowed_but_says_so():
    def row(state, **settings):
        return (
            SURVEY.design_factors(CHARACTERISTICS, **settings)
            .set_index(["state", "characteristic", "band"])
            .loc[state, "sex", "30-45"]
        )

    assert row("16").status == "empty" and np.isnan(row("16").design_factor)
    borrowed = row("16", empty_bands="borrow")
    assert (borrowed.status, borrowed.design_factor, borrowed.areas) == ("borrowed", row("all").design_factor, 0)


def test_a_fixed_factor_is_published_with_the_computed_one_beside_it():
    fixed, free = (
        SURVEY.design_factors({"race": {"variable": "RACE", "fixed_factor": factor}}, bands=[])
        for factor in (1.2, None)
    )
    assert (fixed.design_factor == 1.2).all() and (fixed.status == "fixed").all()
    assert fixed.computed_factor.tolist() == free.design_factor.tolist()


def test_a_band_holds_its_lower_edge_despite_rounding():
    frame = pd.DataFrame({"W": [100 / 15] * 45, "X": [0, 1, 1] * 15})
    assert Survey(frame, weight="W").design_factors({"x": {"variable": "X"}}).dropna().band.tolist() == ["15-30"]


@pytest.mark.parametrize(("child", "status"), [(1.1, "ok"), (2.0, "items_disagree")])
def test_items_that_disagree_are_flagged(child, status):
    estimate = np.full((2, 12), 300.0)
    se = np.sqrt(5 * 300 * 0.7) * np.array([[1], [child]]) * np.random.default_rng(0).lognormal(0, 0.14, (2, 12))
    areas = matrices.AreaFacts(
        np.full(12, 1000.0), np.full(12, 1000.0), np.full(12, 167), np.ones(12, int), np.zeros(12)
    )
    panel = matrices.ItemAreaMatrix(
        ["head", "child"], np.full((2, 12), 50), estimate, se, se / np.sqrt(5 * 300 * 0.7), areas
    )
    (row,) = design_factors({"all": panel}, Generalize(), None)["item_spread"]
    assert (row["status"], row["high_item"]) == (status, "child")
