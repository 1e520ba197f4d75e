"""The pages and the workbook say what the run's cells say, and no more."""

import re
from copy import deepcopy
from html import unescape
from urllib.parse import unquote

import numpy as np
import openpyxl
import pytest

from deftly import CautionWarning, InputError, combine
from deftly.config.load import load_config
from deftly.publish.report.templates import Templates
from deftly.publish.table_pages import html_pages
from deftly.publish.table_pages.edition import Edition
from deftly.publish.table_pages.explorer import explorer_data
from deftly.publish.table_pages.legend import Legend
from deftly.publish.table_pages.spreadsheet import write_spreadsheet
from deftly.tables.published import PUBLISHED_FILE, read_published


@pytest.fixture(scope="module")
def folder(tabulated):
    return tabulated / "reports" / "tables"


@pytest.fixture(scope="module")
def edition(tabulated):
    tables = read_published(sorted(path.parent for path in tabulated.rglob(PUBLISHED_FILE)))
    config = load_config(tabulated.parent / "config.yaml")
    return Edition(config, "0" * 64, "16", "Idaho", [table.of_state("16") for table in tables], {})


def whole(number):
    """Rounded half up, as offices print."""
    return f"{int(number + 0.5):,}"


def rows_of(path):
    """The text of each row's figures."""
    rows = re.findall(r'^<tr[^>]*><td>\d+<th scope="row".*?(<td.*)$', path.read_text("utf-8"), re.MULTILINE)
    return [[unescape(re.sub("<.*?>", "", cell)) for cell in re.split("<td[^>]*>", row)[1:]] for row in rows]


@pytest.mark.parametrize("name", ["RACE", "RARE", "PLAIN", "MEAN"])
def test_a_page_prints_each_cell_or_says_why_not(folder, cells, name):
    path, own = folder / "16" / f"{name}.html", cells[cells.table == name]
    notes = dict(re.findall(r'<li><b class="\w+">†?(\d+)</b> (.*?)</li>', unescape(path.read_text("utf-8"))))
    for row, cell in zip(rows_of(path), own.itertuples(), strict=True):
        if cell.withheld:
            assert set(row) == {"withheld"}
        elif cell.reliability == "suppress":
            assert notes[row[0].removeprefix("suppressed")] == f"Suppressed. {cell.reason}"
        else:
            value, dagger, note = row[0].partition("†")
            assert (value, row[1].rstrip("m")) == (
                whole(cell.estimate),
                "–" if np.isnan(cell.moe) else f"±{whole(cell.moe)}",
            )
            assert notes[note].endswith(cell.reason) if dagger else cell.reliability == "show"
        if cell.percent_reliability == "caution" and not cell.withheld:
            assert row[-3].startswith(f"{cell.percent:.1f}†")
            assert row[-2] == f"±{cell.percent_moe:.1f}" + "m" * (cell.modelled in ("percent", "both"))


def test_a_page_says_what_its_percentages_are_of(folder):
    for name, base in (("RACE", "the total"), ("PLAIN", "the subtotal above")):
        assert f"Each percentage is of {base}." in (folder / "16" / f"{name}.html").read_text("utf-8")


def test_a_summary_counts_the_cells(folder, cells):
    own = cells[cells.table == "RACE"]
    open_cells = own[own.withheld == ""].reliability.value_counts()
    summary = re.search(r"\d+ estimates: [^.]*", (folder / "16" / "RACE.html").read_text("utf-8"))[0]
    assert summary.startswith(f"{len(own)} estimates: {open_cells['show']} shown, {open_cells['caution']} shown with")
    assert summary.endswith(f"{len(own) - open_cells.sum()} withheld")


def test_every_link_leads_somewhere_and_every_page_says_that_it_is_simulated(folder):
    assert sorted(path.name for path in folder.glob("*.*")) == ["16.html", "16.xlsx", "all.html", "all.xlsx"]
    for path in folder.rglob("*.html"):
        page = path.read_text("utf-8")
        assert "Simulated data" in page and "California" not in page
        for link in map(unquote, re.findall(r'<a [^>]*href="(.*?)"', page)):
            assert f'id="{link[1:]}"' in page if link.startswith("#") else (path.parent / link).is_file()


def test_the_workbook_has_the_unrounded_figures_and_takes_no_label_for_a_formula(folder, cells):
    book, own = openpyxl.load_workbook(folder / "16.xlsx"), cells[cells.table == "RACE"]
    assert book.sheetnames == ["Contents", "RACE", "RARE", "PLAIN", "MEAN"]
    headings, *rows = book["RACE"].iter_rows(min_row=6)
    for row, cell in zip(rows, own.itertuples(), strict=True):
        found = {heading.value: entry.value for heading, entry in zip(headings, row, strict=True)}
        if cell.withheld:
            assert [entry.value for entry in row[5:] if entry.value is not None] == ["withheld"] * 2
        elif cell.reliability == "suppress":
            assert (found["Number"], found["SE"]) == ("suppressed", None) and cell.reason in found["Notes"]
        else:
            figures = np.array([found["Number"], found["Margin"], found["CV"]], float)
            assert figures == pytest.approx([cell.estimate, cell.moe, cell.cv], nan_ok=True)
            assert (cell.reliability == "caution") == ("Number, caution" in (found["Notes"] or ""))
    assert (rows[2][4].value, rows[2][4].data_type) == ("=1+1", "s")
    assert all("simulated" in sheet["A2"].value for sheet in book)
    assert any("margin is modelled" in (row[-1] or "") for row in book["RARE"].values)


def test_the_same_tables_give_the_same_workbook(edition, tmp_path):
    for name in ("one", "other"):
        write_spreadsheet(edition, tmp_path / name)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "other").read_bytes()


def test_a_long_table_goes_on_over_further_pages(edition, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(html_pages, "MOST_ROWS", 40)
    html_pages.write_pages(edition, Templates(None), tmp_path)
    parts = sorted((tmp_path / "16").glob("RACE*.html"))
    assert [path.name for path in parts] == ["RACE.html", "RACE.part2.html", "RACE.part3.html"]
    assert [row for path in parts for row in rows_of(path)] == rows_of(folder / "16" / "RACE.html")


def test_the_explorer_adds_no_cell_whose_replicates_alone_are_withheld(edition):
    table = deepcopy(next(table for table in edition.tables if table.name == "RARE"))
    table.figures.replicates.deviations[0, 3] = np.nan
    sums = explorer_data(Legend(table))["sums"]
    assert sums["withheld"] == [3] and sums["estimates"][3] > 0


def test_combine_knows_our_tables_by_the_file_beside_them(tabulated):
    replicates = tabulated / "reports" / "replicates"
    with pytest.warns(CautionWarning) as caught:
        combine(replicates / "RARE.csv", places="Area 1,County 2")
    assert {"publisher", "places_may_overlap"} <= {own.message.caution.name for own in caught}
    with pytest.raises(InputError, match="lies within Idaho"):
        combine(replicates / "RARE.csv", places="Idaho,County 2")
    with pytest.raises(InputError, match="is a mean"):
        combine(replicates / "MEAN.csv", lines="2,3")
