"""What the appendices say, in both forms."""

import math
import re

import openpyxl
import pandas as pd
import pytest

from deftly import InputError
from deftly.publish.report.appendix import TITLES
from deftly.publish.report.grids import totals_grid
from deftly.publish.report.mathematics import typeset
from deftly.words.numbers import fixed
from tests.report.reading import figures, reported, words
from tests.surveys import CHARACTERISTICS, lopsided, table

HOSTILE = '=1+1 </script><b x="1">#panic() $x$ *y* [z](http://e) \\ {{ 7*7 }} \ue0001\ue001 Łódź Việt'


@pytest.mark.parametrize("name", ["16.html", "16.pdf"])
def test_both_forms_hold_every_section_and_example(results, name):
    text = words(results, name)
    titles = [title for name, title in TITLES.items() if name not in ("weighting", "change")]
    assert all(part in text for part in (*titles, "Idaho", "The office", "Simulated data", "Mean income", "imputed"))
    assert text.count("Example.") == 8


def test_the_table_prints_the_runs_factors(results):
    factors = (
        table(results, "design_factors").query("state == '16' and characteristic == 'race'").design_factor.dropna()
    )
    assert re.search(r"Race " + " t? ?".join(f"{factor:.1f}" for factor in factors), words(results, "16.html"))


def test_the_worked_total_follows_from_the_states_own_figures_and_printed_factor(results):
    pattern = (
        r"Of the ([\d,]+) persons in area (\d), an estimated ([\d,]+) are in .*? design factor is ([\d.]+)\. "
        r".*?The standard error is ([\d,]+),.*?directly from the records, the standard error is ([\d,]+)\."
    )
    size, area, total, factor, se, direct = figures(" ".join(re.search(pattern, words(results, "16.html")).groups()))
    cells = pd.read_parquet(results / "tables" / "area_estimates").query(f"state == '16' and area == '{area:g}'")
    assert direct in cells[cells.estimate.round() == total].se.round().tolist()
    assert size == round(table(results, "areas").query(f"state == '16' and area == '{area:g}'")["size"].iloc[0])
    assert se == round(factor * math.sqrt(5 * total * (1 - total / size)))


def test_every_example_has_a_direct_error_near_its_own(results):
    examples = words(results, "16.html").split("Example.")[1:]
    for text in examples:
        own = re.search(r"(?:The standard error is|with a standard error of) ([\d,.]*\d)", text)[1]
        direct = re.search(r"directly from the records, (?:the standard error|it) is ([\d,.]*\d)", text)[1]
        assert 0.6 < figures(own)[0] / figures(direct)[0] < 2, text[:200]
    assert len(examples) == 8


def test_the_direct_errors_of_a_difference_and_a_grouped_mean_are_those_of_the_records(tmp_path):
    """Under linearization, both can be had again as direct estimates."""
    classes = {"label": "Income", "variable": "INCOME", "breaks": [15000, 30000]}
    midpoint = "7500 + 15000 * (INCOME >= 15000) + 22500 * (INCOME >= 30000)"
    flags = {"Under 15,000": "(INCOME < 15000)", "15,000 to under 30,000": "(15000 <= INCOME < 30000)"}
    flags["30,000 or more"] = "(INCOME >= 30000)"
    estimates = {f"{x} - {y}": {"total": f"{flags[x]} - {flags[y]}"} for x in flags for y in flags if x != y}
    sample = {
        "design": "taylor",
        "characteristics": {"income": classes},
        "estimates": estimates | {"m": {"mean": midpoint}},
    }
    results = reported(tmp_path, lopsided(states=[1]), sample, formats=["html"])
    text, errors = words(results, "1.html"), table(results, "estimates").set_index("name").se
    direct = r".*?the records, the standard error is ([\d,]+)\."
    x, y, of_difference = re.search(
        r"are in “Income: ([^”]+)”, and [\d,]+ in “Income: ([^”]+)”" + direct, text
    ).groups()
    assert figures(of_difference) == [round(errors[f"{x} - {y}"])]
    assert figures(re.search("The mean of the midpoints" + direct, text)[1]) == [pytest.approx(errors["m"], abs=1)]
    assert "does not take the number of persons as fixed" in text


def test_the_size_term_is_not_mentioned_where_it_does_not_matter(results):
    assert "as fixed" not in words(results, "16.html")


@pytest.mark.parametrize(
    ("use", "phrase"), [("percent", "a percentage in an area"), ("group_percent", "a percentage of a group in an area")]
)
def test_the_error_quoted_is_that_of_the_use_described(results, use, phrase):
    scores = table(results, "validation_uses").query(f"state == '16' and level == 'area' and use == '{use}'")
    factor, refined = (fixed(100 * scores.set_index("model").median_error[own]) for own in ("design_factor", "refined"))
    pattern = f"For {phrase}, this way was typically off by {factor} percent [^.]* calculator by {refined} percent"
    assert re.search(pattern, words(results, "16.html"))


def test_a_page_is_self_contained_and_accessible(results):
    page = (results / "reports" / "6.html").read_text()
    assert not re.search(r'(src|href)="(?!#|data:)|url\(|@import', page)
    assert page.count("<img") == page.count("<img alt=") == 2
    assert len(re.findall(r"<th[ >]", page)) == page.count("<th scope=")
    assert all(f'id="{target}"' in page for target in re.findall(r'href="#([^"]+)"', page))


def test_the_index_links_only_to_files_that_exist(results):
    links = re.findall(r'<a [^>]*href="([^"]+)"', (results / "reports" / "index.html").read_text())
    assert len(links) == 8 and all((results / "reports" / link).is_file() for link in links)


def test_estimates_on_few_records_are_published_nowhere(results):
    book = openpyxl.load_workbook(results / "reports" / "tables.xlsx")
    assert {row[3] for row in book["Direct estimates"].iter_rows(min_row=2, values_only=True)} == {"income"}
    assert "of the few" not in words(results, "6.html") + words(results, "6.pdf")
    assert "rare" in table(results, "estimates").name.tolist()


def test_the_workbook_holds_unrounded_factors(results):
    sheet = openpyxl.load_workbook(results / "reports" / "tables.xlsx")["Design factors"]
    found = [row[5] for row in sheet.iter_rows(min_row=2, values_only=True) if row[5]]
    assert found == pytest.approx(table(results, "design_factors").design_factor.dropna().tolist())


def test_a_users_text_stays_text(tmp_path):
    frame = lopsided(states=[1]).assign(ST="../x y")
    frame.to_csv(tmp_path / "a.csv", index=False)
    characteristics = CHARACTERISTICS | {"sex": {"label": HOSTILE, "variable": "SEX", "labels": {1: HOSTILE}}}
    results = reported(
        tmp_path,
        sample={"files": ["a.csv"], "characteristics": characteristics},
        title=HOSTILE,
        publisher=HOSTILE,
        state_names={"../x y": HOSTILE},
    )
    stem = "~2E~2E~2Fx y"
    for name in (f"{stem}.html", "index.html"):
        assert HOSTILE in words(results, name) and "<b x" not in (results / "reports" / name).read_text()
    assert all(part in words(results, f"{stem}.pdf") for part in ("#panic() $x$ *y*", "Łódź Việt", "{{ 7*7 }}"))
    cells = [
        cell for sheet in openpyxl.load_workbook(results / "reports" / "tables.xlsx") for row in sheet for cell in row
    ]
    assert any(cell.value == HOSTILE for cell in cells) and not any(
        cell.data_type == "f" or cell.hyperlink for cell in cells
    )
    assert not re.search(r'(^|,)"?=', (results / "reports" / "design_factors.csv").read_text(), re.MULTILINE)


def test_the_office_sets_sections_passages_rounding_states_and_templates(tmp_path):
    (tmp_path / "own" / "sections").mkdir(parents=True)
    (tmp_path / "own" / "sections" / "limitations.md.j2").write_text("Our limits in {{ state }}.")
    (tmp_path / "rules.md").write_bytes(
        "## Règles\n\nWe **swap** <i>records</i>.\n\n| a | b |\n|---|---|\n| 1 | 2 |\n\n![a map](http://e/m.png)".encode(
            "cp1252"
        )
    )
    passages = [
        {"section": "confidentiality", "file": "rules.md", "replace": True},
        {"section": "tables", "text": "Only there.", "states": "6"},
    ]
    settings = {
        "sections": ["tables", "confidentiality", "limitations"],
        "rounding": {"factors": 3},
        "states": ["016"],
        "appendix": "Q",
    }
    results = reported(tmp_path, passages=passages, templates="own", **settings)
    assert sorted(path.name for path in (results / "reports").glob("[0-9]*")) == ["16.html", "16.pdf"]
    assert "California" not in words(results, "index.html") + (results / "reports" / "design_factors.csv").read_text()
    factor = table(results, "design_factors").query("state == '16'").design_factor.iloc[0]
    for text in (words(results, "16.html"), words(results, "16.pdf")):
        assert all(
            part in text
            for part in ("Our limits in Idaho.", "Règles", "<i>records</i>", "a map", "Q-1", f"{factor:.3f}")
        )
        assert not any(part in text for part in ("Only there", "Sample design", "holds only figures"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("sections/method.md.j2", "{{ nothing }}"),
        ("index.html.j2", "{% if %}"),
        ("appendix.typ", "#let"),
        ("stlye.css", ""),
    ],
)
def test_a_faulty_template_is_a_plain_error(tmp_path, name, content):
    (tmp_path / "own" / name).parent.mkdir(parents=True)
    (tmp_path / "own" / name).write_text(content)
    with pytest.raises(InputError, match="template"):
        reported(tmp_path, lopsided(states=[1], areas=1), templates="own")


@pytest.mark.parametrize(
    ("design", "phrase"),
    [
        ({"method": "random_groups", "as_printed": True, "center": "mean"}, "5.0 times too large"),
        ({"method": "ratio_random_groups", "center": "mean", "fpc": "weights"}, "ratio form"),
        ({"method": "group_jackknife"}, "delete-a-group"),
        ({"method": "sdr"}, "successive difference"),
        ({"method": "synthetic", "sort_by": "INCOME"}, "runs of 4"),
        ({"method": "polya", "replicates": 20}, "Polya posterior"),
        ({"method": "srs"}, "no account of clusters"),
    ],
    ids=lambda value: value["method"] if isinstance(value, dict) else "",
)
def test_the_method_described_is_the_one_that_was_used(tmp_path, design, phrase):
    assert phrase in words(
        reported(tmp_path, lopsided(states=[1], areas=1), {"design": design}, formats=["html"]), "1.html"
    )


@pytest.mark.parametrize(
    ("frame", "sample"),
    [
        (lopsided(states=[1], areas=1)[:1], {}),
        (
            lopsided(states=[1], areas=1)[:9],
            {"characteristics": {"nobody": {"variable": "SEX", "universe": "AGE > 200"}}},
        ),
        (lopsided(states=[1], areas=1), {"characteristics": {}, "estimates": {"age": {"mean": "AGE"}}}),
        (lopsided(states=[1], areas=3).assign(W=1), {}),
    ],
    ids=["one record", "no items", "only estimates", "a complete count"],
)
def test_a_degenerate_sample_still_gets_an_honest_report(tmp_path, frame, sample):
    text = words(reported(tmp_path, frame, sample | {"state": None}), "all.html")
    assert "could not be tested" in text or "No design factors were computed" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


@pytest.mark.parametrize("size", [2600, 628_493, 39_000_000])
def test_grids_suit_the_states_size(size):
    sizes, rows = totals_grid(size, 1 / 6)
    assert sizes[-1] == size and 3 <= len(sizes) <= 7 and 5 <= len(rows) <= 14
    assert rows[-1][0] > size / 3 and all(errors[-1] for _, errors in rows)


def test_halves_round_up_and_zero_has_no_sign():
    assert [fixed(1.25, 1), fixed(-0.04, 1), fixed(-1234.5), fixed(float("nan"))] == ["1.3", "0.0", "−1,235", "–"]


def test_formulas_keep_the_brackets_that_they_need():
    assert (
        typeset("(a - b) * (c + 1000) ** 2 - (d - e)").typst
        == 'lr((a - b)) times attach(lr((c + "1,000")), t: "2") - lr((d - e))'
    )
