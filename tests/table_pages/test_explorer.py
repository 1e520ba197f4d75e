"""The table pages in headless Chromium, against `deftly combine` and the run's own cells."""

import base64
import json
import re
import shlex

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import special

from deftly import combine
from deftly.data.records.expressions import decided, evaluate
from deftly.publish.table_pages.explorer import tree_of
from deftly.schema.expression import parse
from tests.report.test_browser import browser as browser
from tests.report.test_browser import opened

FIGURES = ("estimate", "se", "moe", "lower", "upper")
LOADED = 'new Table(JSON.parse(document.getElementById("explorer-data").textContent))'


@pytest.fixture(scope="module")
def visit(browser, tabulated):
    def visit(name, **options):
        return opened(browser, tabulated / "reports" / "tables" / "16" / f"{name}.html", **options)

    return visit


def tick(page, *labels):
    for label in labels:
        page.get_by_role("checkbox", name=label, exact=True).check()


def shown(page):
    return page.eval_on_selector("output", "output => ({...output.dataset})")


def file_of(results, name):
    return results / "reports" / "replicates" / f"{name}.csv"


def data_of(results, name):
    page = (results / "reports" / "tables" / "16" / f"{name}.html").read_text("utf-8")
    return json.loads(re.search(r'id="explorer-data">(.*?)</script>', page, re.DOTALL)[1])


def test_a_reader_gets_what_the_command_on_the_page_gives(visit, tabulated, deftly):
    page = visit("RACE")
    tick(page, "Area 1", "Area 4", "Area 7", "Male, =1+1", "Female")
    assert "counted twice" not in page.inner_text("#unticked")
    page.select_option("[name=base]", label="Percent of the total")
    command = shlex.split(page.inner_text("#command code"))
    assert command[-4:] == ["--lines", "3,6", "--over", "1"]
    expected = json.loads(deftly(*command[1:], "--json", cwd=file_of(tabulated, "RACE").parent).stdout)
    assert [float(shown(page)[name]) for name in FIGURES] == pytest.approx([100 * expected[name] for name in FIGURES])
    assert f"{100 * expected['estimate']:.1f}% ± {100 * expected['moe']:.1f}" in page.inner_text("output")
    assert page.locator("#chart tbody th").all_inner_texts() == ["Combined", "Area 1", "Area 4", "Area 7"]

    with page.expect_download() as download:
        page.click("#download")
    saved = pd.read_csv(download.value.path())
    assert list(saved.places) == ["Area 1 + Area 4 + Area 7", "Area 1", "Area 4", "Area 7"]
    assert saved.moe[0] == pytest.approx(100 * expected["moe"]) and "simulated" in saved.source[0]

    page.click("#keep")
    tick(page, "Idaho")
    assert "Unticked Area 1 + Area 4 + Area 7" in page.inner_text("#unticked")
    test = combine(file_of(tabulated, "RACE"), places="16", minus_places=command[4], lines="3,6", over=1)
    found = shown(page)
    assert [float(found["difference"]), float(found["differenceSe"])] == pytest.approx(
        [100 * test.estimate, 100 * test.se], rel=1e-5
    )
    assert float(found["p"]) == pytest.approx(test.p_value, rel=1e-4)
    assert found["significant"] == str(test.significant).lower()


def test_any_sum_or_percentage_is_that_of_combine_with_zeros_among_them(visit, tabulated):
    page, data, random = visit("RARE"), data_of(tabulated, "RARE"), np.random.default_rng(3)
    areas = [row for row, place in enumerate(data["places"]) if place["kind"] == "area"]
    cases = [(areas[:3], [2, 5], None), (areas[:2], [2], 1), (areas[:2], [3], 1), (areas[4:], [2, 3], 1)]
    for base in (None, 0, None, 0):
        cases.append(
            (random.choice(areas, 4, False).tolist(), random.choice([2, 3, 4, 8, 10], 2, False).tolist(), base)
        )
    for number, (places, lines, base) in enumerate(cases):
        found = page.evaluate(f"asked => {LOADED}.combined(...asked)", [places, lines, base])
        expected = combine(
            file_of(tabulated, "RARE"),
            places=[data["places"][row]["geoid"] for row in places],
            lines=[line + 1 for line in lines],
            over=None if base is None else base + 1,
        )
        scale = 1 if base is None else 100
        assert [found[name] for name in FIGURES] == pytest.approx([scale * getattr(expected, x) for x in FIGURES])
        assert found.get("modelled", False) == (expected.status == "modelled") == (number < 3)


@pytest.mark.parametrize("name", ["RACE", "RARE"])
def test_a_single_cell_gets_the_verdict_that_the_run_gave_it(visit, cells, name):
    own = cells[cells.table == name]
    script = f"""() => {{
        const table = {LOADED};
        return table.places.flatMap((_, place) => table.lines.map((_, line) =>
            [null, 0].map((base) => table.combined([place], [line], base))));
    }}"""
    found = visit(name).evaluate(script)
    for (count, percent), cell in zip(found, own.itertuples(), strict=True):
        if cell.withheld:
            assert count["outcome"] == percent["outcome"] == "withheld"
            continue
        assert (count["verdict"], count["reason"]) == (cell.reliability, cell.reason)
        assert count["se"] == pytest.approx(cell.se, rel=1e-3 if cell.modelled else 1e-6, nan_ok=True)
        assert count["nchsInterval"] == pytest.approx([cell.lower, cell.upper], rel=1e-5, nan_ok=True) or cell.modelled
        if cell.order > 1:
            assert percent["nchsInterval"] == pytest.approx([cell.percent_lower, cell.percent_upper], rel=1e-5)
            assert (percent["verdict"], percent["reason"]) == (cell.percent_reliability, cell.percent_reason)
    assert {"show", "caution", "suppress"} <= {*own.reliability, *own.percent_reliability}


def test_the_scripts_quantiles_and_expressions_are_the_librarys(visit):
    page = visit("RARE")
    betas = [(0.025, 0.4, 30.0), (0.975, 3.5, 12.25), (0.025, 2e5, 7e5), (0.975, 1.0, 5e4)]
    assert page.evaluate("cases => cases.map((own) => betaQuantile(...own))", [list(beta) for beta in betas]) == (
        pytest.approx([special.betaincinv(a, b, p) for p, a, b in betas], rel=1e-7)
    )
    dfs = [0.3, 1, 7.5, 79, 3e6]
    assert page.evaluate("dfs => dfs.map((df) => studentT(0.95, df))", dfs) == pytest.approx(
        special.stdtrit(dfs, 0.975)
    )
    figure = {"kind": "count", "se": 2.5, "records": 7.0, "cv": np.nan}
    texts = [
        *("missing(cv) or cv > 1", "not missing(cv) and cv > 1", "cv > 1 or se > 1", "fill(cv, 3) % -2", "se / 0"),
        *("1 < se <= records", "records not in [7, 8]", "'Count' != kind", "-records // 2 if se > 1 else cv"),
        *("max(se, records, 1) ** 2 - abs(log(exp(se)))", "min(se, cv)", "kind in ['mean', 'count'] and se == 2.5"),
    ]
    record = pa.table({name.upper(): [value] for name, value in figure.items()})
    trees = [tree_of(parse(text)) for text in texts]
    found = page.evaluate("([trees, figure]) => trees.map((tree) => evaluate(tree, figure))", [trees, figure])
    assert found == pytest.approx(
        [(decided if " or " in text else evaluate)(text, record)[0] for text in texts], nan_ok=True
    )


def test_nothing_of_a_withheld_cell_is_in_the_page(visit, tabulated, cells):
    own, data = cells[cells.table == "RACE"].reset_index(), data_of(tabulated, "RACE")
    hidden, sums = own[own.withheld != ""], data["sums"]
    assert len(hidden) and sums["withheld"] == list(hidden.index)
    deviations = np.frombuffer(b"".join(map(base64.b64decode, sums["deviations"])), sums["type"]).reshape(len(own), -1)
    assert not deviations[hidden.index].any() and deviations.any()
    assert {sums[name][cell] for name in ("estimates", "squares") for cell in hidden.index} == {None}
    told = {name: {values[i] for i in hidden.index} for name, values in sums["cells"].items() if type(values) is list}
    assert told.pop("status", set()) <= {sums["statuses"].index("withheld")}  # it is no list if all shown are alike
    assert set().union(*told.values()) <= {None, 0}
    page, (place, line) = visit("RACE"), divmod(hidden.index[0], len(data["lines"]))
    tick(page, data["places"][place]["name"], data["lines"][line]["path"])
    assert shown(page) == {"verdict": "withheld"} and "not published" in page.inner_text("output")


def test_the_explorer_works_from_the_keyboard(visit):
    page = visit("RACE")
    page.focus("[type=search]")
    page.keyboard.type("area")
    for key in ("Tab", "Tab", "Tab", "Space", "End", "Space", "Tab", "ArrowDown", "Space", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    assert page.inner_text(".subject") == "Male in Area 1 + Area 8, as a percent of the total"


def test_means_are_charted_side_by_side_and_never_added(visit, cells):
    page = visit("MEAN")
    tick(page, "Area 2")
    means = cells[(cells.table == "MEAN") & (cells.order == 1) & cells.place.isin(["16", "2"])]
    assert page.locator("#chart tbody td:last-child").all_inner_texts() == [
        f"{cell.estimate:,.0f} ±\xa0{cell.moe:,.0f}" for cell in means.itertuples()
    ]
    assert shown(page) == {}


def test_the_pages_fit_a_phone_and_read_without_javascript(browser, visit, tabulated):
    phone = {"viewport": {"width": 360, "height": 700}}
    page = visit("RACE", **phone)
    page.click("[name=all]")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for name in ("16.html", "16/RACE.html"):
        page = opened(browser, tabulated / "reports" / "tables" / name, **phone, java_script_enabled=False)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.is_hidden("#explorer") and "</script><b>Black & blue" in page.text_content(".figures")
