"""The pages in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from deftly import calculator

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("DEFTLY_NEEDS_BROWSER") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def opened(browser, path, **options):
    page, requests = browser.new_page(**options), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    return page


@pytest.mark.parametrize(
    ("kind", "estimate"), [("total", 1234), ("total", 0), ("total", 8999), ("percentage", 37.5), ("percentage", 99)]
)
def test_the_calculator_gives_the_librarys_answer(browser, results, kind, estimate):
    page = opened(browser, results / "reports" / "16.html")
    page.select_option("[name=characteristic]", label="Race")
    page.select_option("[name=kind]", kind)
    page.select_option("[name=band]", label="Under 15")
    page.fill("[name=size]", "9,000")
    page.fill("[name=estimate]", str(estimate))
    model = calculator.from_results(results, "race", states="16", percent_in_sample=10)
    expected = (
        calculator.total(estimate, size=9000, model=model)
        if kind == "total"
        else calculator.percentage(estimate, base=9000, model=model)
    )
    found = [float(page.get_attribute("output", f"data-{name}")) for name in ("se", "lower", "upper")]
    assert found == pytest.approx([expected.se, expected.lower, expected.upper], rel=1e-12)
    assert f"Standard error {expected.se:.{0 if kind == 'total' else 2}f};" in page.inner_text("output")


@pytest.mark.parametrize("typed", ["12,5", "-4", "1e99", "abc"])
def test_the_calculator_refuses_what_it_might_misread(browser, results, typed):
    page = opened(browser, results / "reports" / "16.html")
    page.select_option("[name=band]", label="Under 15")
    page.fill("[name=estimate]", typed)
    assert "must be a number" in page.inner_text("output")


@pytest.mark.parametrize("name", ["16.html", "index.html"])
def test_a_page_fits_a_phone_and_reads_without_javascript(browser, results, name):
    page = opened(
        browser, results / "reports" / name, viewport={"width": 360, "height": 700}, java_script_enabled=False
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.is_hidden("#calculator") and "Design factors" in page.inner_text("main")
