"""No withheld cell can be worked out from those that are shown: a proof by linear algebra, from the records."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from deftly.estimation.status import STATUSES
from deftly.tables import withholding
from deftly.tables.published import cautions_of
from tests.surveys import lopsided
from tests.tabulate.tabulating import Tabulated

CHARACTERISTICS = {name.lower(): {"variable": name} for name in "ABC"}
COLUMNS = {"all": None, "state": "ST", "area": "AREA", "COUNTY": "COUNTY", "METRO": "METRO"}


def scattered(seed, records):
    """Skewed items in areas, counties that cut across the areas, and metropolitan areas that cut across states."""
    random = np.random.default_rng(seed)
    codes = {"ST": 3, "AREA": 3, "COUNTY": 3, "METRO": 3, "A": 3, "B": 3, "C": 2}
    frame = pd.DataFrame(
        {name: 1 + random.choice(n, records, p=random.dirichlet([2] * n)) for name, n in codes.items()}
    )
    frame[["COUNTY", "METRO"]] = frame[["COUNTY", "METRO"]].replace(3, np.nan)
    return frame.assign(HH=range(records), W=random.integers(5, 40, records), Y=random.lognormal(0, 1.5, records))


def equations(frame, cells, levels, lines):
    """A row for each cell, with a 1 for each of the smallest cells that it sums. The empty ones are known to be 0."""
    columns = dict.fromkeys(["ST", *filter(None, map(COLUMNS.get, levels)), *map(str.upper, lines)])
    smallest = {name: duplicate.to_numpy() for name, duplicate in frame[list(columns)].drop_duplicates().items()}
    rows = np.ones((len(cells), len(smallest["ST"])), bool)
    for row, cell in zip(rows, cells.itertuples(), strict=True):
        wanted = [part.upper().split("=") for part in cell.line.split(";") if part]
        wanted += [("ST", cell.state)] * (cell.state != "all") + [(COLUMNS[cell.level], cell.place)] * (
            cell.level != "all"
        )
        for name, code in wanted:
            row &= smallest[name] == float(code)
    return rows.astype(float)


def can_be_found(rows, is_shown):
    """A cell follows from the shown ones exactly if no change that leaves them all alone can move it."""
    freedom = null_space(np.vstack([rows[is_shown], np.zeros(rows.shape[1])]))
    return np.abs(rows @ freedom).max(axis=1, initial=0) < 1e-8


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10_000),
    records=st.sampled_from([25, 150, 600, 2500]),
    levels=st.lists(st.sampled_from(list(COLUMNS)), min_size=1, unique=True),
    lines=st.lists(st.sampled_from("abc"), unique=True),
    measure=st.sampled_from([None, {"mean": "Y"}]),
)
def test_no_withheld_cell_is_a_linear_function_of_the_shown_ones(seed, records, levels, lines, measure):
    frame = scattered(seed, records)
    table = {"lines": lines, "places": levels, "measure": measure, "across_states": list({"METRO"} & set(levels))}
    cells = Tabulated(frame, table, characteristics=CHARACTERISTICS, design="robust").cells
    is_shown = (cells.withheld == "").to_numpy()
    assert not cells.records[is_shown].between(1, 9).any()
    assert is_shown[cells.records == 0].all()
    assert not can_be_found(equations(frame, cells, levels, lines), is_shown)[~is_shown].any()


@pytest.fixture(scope="module")
def thin():
    frame = scattered(7, 1500)
    table = {"lines": ["a", "b"], "replicates": True}
    design = {"method": "bootstrap", "replicates": 30}
    return frame, Tabulated(frame, table, characteristics=CHARACTERISTICS, design=design, reliability="nchs")


def test_withholding_only_the_thin_cells_would_give_some_away(thin):
    frame, table = thin
    is_thin = (table.cells.withheld == "few_records").to_numpy()
    assert can_be_found(equations(frame, table.cells, ["area"], "ab"), ~is_thin)[is_thin].any()
    assert (table.cells.withheld == "complementary").sum() < is_thin.sum()


def test_no_column_of_the_replicate_table_gives_a_withheld_cell_away(thin, tmp_path):
    frame, table = thin
    rows, is_withheld = table.replicate_rows(tmp_path), (table.cells.withheld != "").to_numpy()
    shown = rows.loc[:, "estimate":].notna().to_numpy()
    assert (shown == ~is_withheld[:, None]).all()
    assert not can_be_found(equations(frame, table.cells, ["area"], "ab"), shown.any(axis=1))[is_withheld].any()


def test_the_public_form_holds_no_figure_of_a_withheld_cell(thin):
    table = thin[1].published()
    hidden = table.withheld
    for figures in (table.figures, table.shares):
        assert {STATUSES[status] for status in figures.status[hidden]} == {"withheld"}
        arrays = []
        replace(figures, status=np.zeros(0)).each_array(lambda values, arrays=arrays: arrays.append(values[hidden]))
        assert len(arrays) > 10
        assert all(np.isnan(x).all() if x.dtype.kind == "f" else not x.any() for x in arrays)
    assert np.isnan(table.figures.replicates.deviations[hidden]).all()


def test_a_withheld_total_hides_the_percentages_of_it_and_the_places_population():
    frame = lopsided(households=40)
    frame = frame.drop(frame.query("ST == 6 and AREA == 1").index[4:])
    table = Tabulated(frame, {"lines": "sex"}, design="robust").published()
    hidden = table.withheld[:, 0]
    assert hidden.sum() == 2
    assert np.isnan(table.percent.estimate[hidden]).all()
    assert np.isnan(table.percent.se[hidden]).all()
    assert [np.isnan(place.population) for place in table.places] == list(hidden)


def test_one_thin_cell_costs_three_more_and_no_total_or_larger_place():
    frame = lopsided(households=200)
    frame = frame.drop(frame.query("ST == 6 and AREA == 1 and RACE == 3").index[2:])
    hidden = Tabulated(frame, {"lines": "race"}).cells.query("withheld != ''")
    assert len(hidden) == 4
    assert set(hidden.level) == {"area"}
    assert "" not in set(hidden.line)


def test_a_mean_that_one_record_dominates_is_withheld_unless_nothing_is():
    frame = lopsided(households=40)
    frame.loc[0, "INCOME"] = 2e7
    table = {"lines": "sex", "measure": {"mean": "INCOME"}}
    cells = Tabulated(frame, table).cells.set_index(["state", "place", "line"])
    assert cells.withheld["6", "1", f"sex={frame.SEX[0]}"] == "dominant_record"
    assert set(Tabulated(frame, table, report={"min_records": 1}).cells.withheld) == {""}


def test_the_compiled_search_hides_the_same_cells(monkeypatch):
    frame, found = scattered(11, 900), []
    for limit in (np.inf, 0):
        monkeypatch.setattr(withholding, "_WORTH_COMPILING", limit)
        found.append(Tabulated(frame, {"lines": ["a", "b"]}, characteristics=CHARACTERISTICS, design="robust").cells)
    assert list(found[0].withheld) == list(found[1].withheld)


def test_the_nation_goes_with_a_single_state_that_is_left_out(thin):
    table = thin[1].published()
    assert {place.state for place in table.without(["1"]).places} == {"2", "3"}
    assert {place.state for place in table.without(["1", "2"]).places} == {"all", "3"}


def test_a_jackknifes_replicates_give_nothing_away_even_if_they_are_taken_apart_by_place():
    frame, levels = scattered(7, 1500), ["all", "state", "area", "COUNTY"]
    design = {"method": "jackknife", "strata": ["ST", "AREA"], "cluster": "PSU"}
    table = {"lines": ["a", "b"], "places": levels, "replicates": True}
    made = Tabulated(frame.assign(PSU=frame.HH % 3), table, characteristics=CHARACTERISTICS, design=design)
    has_replicates = ~np.isnan(made.published().figures.replicates.deviations[:, :, 0, 0]).ravel()
    is_thin, is_shown = ((made.cells.withheld == word).to_numpy() for word in ("few_records", ""))
    rows = equations(frame, made.cells, levels, "ab")
    place = frame[["ST", "AREA", "COUNTY", "A", "B"]].drop_duplicates().groupby(["ST", "AREA", "COUNTY"], dropna=False)

    def found_with_parts_of(cells):
        known = np.vstack(
            [rows[is_shown], *(rows[cells] * (place.ngroup() == n).to_numpy() for n in range(len(place)))]
        )
        return np.abs(rows[is_thin] @ null_space(known.T @ known)).max(axis=1, initial=0) < 1e-8

    assert found_with_parts_of(is_shown).any()
    assert not found_with_parts_of(has_replicates).any()
    assert [own.name for own in cautions_of(made.table)] == ["replicates_withheld"]


def test_a_bare_code_that_few_records_have_is_in_nothing_public(tmp_path):
    frame = lopsided(households=30).assign(COUNTY=1)
    frame.loc[0, ["RACE", "COUNTY"]] = 7766554, 8877665
    table = {"lines": ["sex", "race"], "places": ["state", "COUNTY"], "replicates": True}
    made = Tabulated(frame, table)
    public = repr(made.published()) + made.replicate_rows(tmp_path).to_csv()
    assert "7766554" not in public
    assert "8877665" not in public
    assert [line.label for line in made.published().lines[2:6]] == ["Race 1", "Race 2", "Race 3", "Rare code 1"]
    assert Tabulated(frame, table | {"min_records": 1}).published().lines[5].code == "sex=1;race=7766554"
