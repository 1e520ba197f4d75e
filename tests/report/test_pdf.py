"""The PDFs are accessible and archival, and say so when a font is wanting."""

import shutil
from io import BytesIO
from pathlib import Path

import pytest
from pypdf import PdfReader

from deftly import InputError
from deftly.config.report import Report
from deftly.publish.report.pdf import Typesetter
from deftly.publish.report.templates import TEMPLATES
from deftly.publish.report.tree import table

FONT = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


def typeset(folder, state, template=None, **settings):
    """The reader of a short appendix's PDF, and the cautions."""
    section = {"id": "a", "title": "One", "blocks": []}
    appendix = dict.fromkeys(("title", "letter", "survey", "publisher"), "A") | {"full_title": state, "paper": "a4"}
    typesetter = Typesetter(Report(**settings), template or (TEMPLATES / "appendix.typ").read_text(encoding="utf-8"))
    pdf, cautions = typesetter.pdf(appendix | {"simulated": True, "sections": [section]})
    (folder / "a.pdf").write_bytes(pdf)
    return PdfReader(folder / "a.pdf"), cautions


def elements(node):
    node = node.get_object()
    if isinstance(node, list):
        yield from (element for child in node for element in elements(child))
    elif isinstance(node, dict):
        yield node
        yield from elements(node["/K"]) if "/K" in node else ()


def test_the_pdf_is_tagged_and_declares_its_standards(results):
    root = PdfReader(results / "reports" / "16.pdf").root_object
    declared, tags = root["/Metadata"].get_data().decode(), list(elements(root["/StructTreeRoot"]))
    assert "<pdfuaid:part>1<" in declared and "<pdfaid:part>2<" in declared and root["/Lang"] == "en"
    assert {"/H1", "/H2", "/Table", "/TH", "/Figure", "/Formula"} <= {tag.get("/S") for tag in tags}
    assert all(tag.get("/Alt") for tag in tags if tag.get("/S") in ("/Figure", "/Formula"))
    assert any("equals F times the square root of" in tag.get("/Alt", "") for tag in tags)


def test_text_without_a_font_gets_a_note_for_the_office_and_the_reader(tmp_path):
    reader, cautions = typeset(tmp_path, "Łódź 東京", date="2031-05-06")
    text = reader.pages[0].extract_text()
    assert "Łódź □□" in text and "cannot show" in text and reader.metadata.creation_date.year == 2031
    assert [(caution.name, "2 characters" in caution.text, "report.fonts" in caution.text) for caution in cautions] == [
        ("text_without_font", True, True)
    ]


@pytest.mark.skipif(not FONT.exists(), reason="needs the font DejaVu Sans")
def test_an_office_can_add_fonts(tmp_path):
    shutil.copy(FONT, tmp_path)
    assert typeset(tmp_path, "ᚁᚂᚃ")[1]
    reader, cautions = typeset(tmp_path, "ᚁᚂᚃ", fonts=[tmp_path])
    assert "ᚁᚂᚃ" in reader.pages[0].extract_text() and not cautions


def test_a_folder_without_fonts_is_refused(tmp_path):
    with pytest.raises(InputError, match="no folder of font files"):
        typeset(tmp_path, "Idaho", fonts=[tmp_path])


def test_an_offices_template_that_meets_no_standard_still_gives_a_pdf(tmp_path):
    reader, cautions = typeset(tmp_path, "Idaho", template="Untitled $x$", templates=tmp_path)
    assert "Untitled" in reader.pages[0].extract_text()
    assert [caution.name for caution in cautions] == ["pdf_not_accessible"]


def appendix_of(state, rows, paper="a4"):
    section = {"id": "a", "title": "One", "blocks": [table("Factors", ["Item", *"ABC"[: len(rows[0]) - 1]], rows)]}
    heading = dict.fromkeys(("title", "letter", "survey", "publisher"), "A") | {"full_title": state, "paper": paper}
    return heading | {"simulated": True, "sections": [section]}


def typesetter():
    return Typesetter(Report(), (TEMPLATES / "appendix.typ").read_text(encoding="utf-8"))


def test_a_pdf_keeps_nothing_of_the_state_before_it():
    idaho, ohio = (appendix_of(state, [["Age", factor]] * 90) for state, factor in (("Idaho", "1.1"), ("Ohio", "2.2")))
    alone, both = typesetter().pdf(ohio)[0], typesetter()
    assert both.pdf(idaho)[0] != alone == both.pdf(ohio)[0]
    reader = PdfReader(BytesIO(alone))
    text = reader.pages[-1].extract_text()
    assert reader.metadata.title == "Ohio" and "Ohio" in text and "2.2" in text and "1.1" not in text


@pytest.mark.parametrize("figures", [["1.1"], ["1,234,567", "−0.5", "–"]])
def test_rows_that_are_not_measured_lie_where_they_would_if_they_were(figures):
    def places(appendix):
        found = []
        for page in PdfReader(BytesIO(typesetter().pdf(appendix)[0])).pages:
            page.extract_text(visitor_text=lambda text, cm, tm, *_: found.append((text, round(cm[5] + tm[5], 1))))
        return found

    rows = [[" ".join([word] * count), *figures] for word in ("WM", "no", "mm", "88") for count in range(1, 40, 2)]
    quick, measured = appendix_of("Ohio", rows), appendix_of("Ohio", rows)
    assert 10 < sum(quick["sections"][0]["blocks"][0]["one_line"]) < len(rows)
    measured["sections"][0]["blocks"][0]["one_line"] = [False] * len(rows)
    assert places(quick) == places(measured)


def test_an_offices_template_may_take_the_document_as_an_input(tmp_path):
    reader, _ = typeset(tmp_path, "Idaho", "#json(bytes(sys.inputs.document)).full_title", templates=tmp_path)
    assert reader.pages[0].extract_text() == "Idaho"
