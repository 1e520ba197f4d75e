"""IPUMS codebooks in DDI form: the layout of an extract, its labels and its missing codes."""

import re
from pathlib import Path
from xml.etree import ElementTree

from deftly.data.readers.layout import Field, Layout
from deftly.data.readers.meanings import means_missing, special_codes
from deftly.errors import InputError
from deftly.words.codes import canonical, number_code

_CODE_IN_PROSE = re.compile(r"(-?\d[\d,]*(?:\.\d+)?)\s*=\s*(.+?)(?=\s+-?\d[\d,.]*\s*=|$)", re.MULTILINE)
_CODE_ON_A_LINE = re.compile(r"^[ \t]*(?!(?:18|19|20)\d\d:)(-?\d[\d,]*(?:\.\d+)?):[ \t]*(\D.*)", re.MULTILINE)
"""The health surveys write `996: Extreme value`. A year before a colon starts a remark on that year."""


def read_ddi(path: Path) -> Layout:
    """The layout and codebook of an extract."""
    try:
        root = ElementTree.parse(path).getroot()
        layout = Layout()
        for group in root.iterfind(".//{*}fileStrc/{*}recGrp"):
            layout.record_column = group.get("recidvar", layout.record_column)
        for variable in root.iterfind(".//{*}dataDscr/{*}var"):
            _add_variable(layout, variable)
    except (ElementTree.ParseError, KeyError, ValueError, LookupError, OSError) as error:
        raise InputError(f"{path.name} is not a whole DDI codebook ({error}). Download it again.") from None
    if not layout.records:
        raise InputError(f"{path.name} describes no variables. Give the extract's DDI codebook.")
    declared = root.find(".//{*}fileType")
    if declared is not None and declared.get("charset", "").upper() == "ISO-8859-1":
        layout.encoding = "iso-8859-1"
    return layout


def _add_variable(layout: Layout, variable: ElementTree.Element) -> None:
    name, decimals = variable.attrib["name"].upper(), int(variable.get("dcml", 0))
    location = variable.find("{*}location")
    if location is None:
        raise ValueError(f"{name} has no location")
    field = Field(int(location.attrib["StartPos"]) - 1, int(location.attrib["EndPos"]), decimals)
    if not 0 <= field.start < field.end:
        raise ValueError(f"{name} ends before it starts")
    for record in variable.get("rectype", "").split() or [""]:
        layout.records.setdefault(record, {})[name] = field
    labels = {
        category.findtext("{*}catValu", "").strip(): category.findtext("{*}labl", "").strip()
        for category in variable.iterfind("{*}catgry")
    }
    # A continuous variable's special codes are given only in the prose of its coding instructions.
    instructions = variable.findtext("{*}codInstr", "")
    prose = _CODE_ON_A_LINE.findall(instructions) + _CODE_IN_PROSE.findall(instructions)
    special = {code.replace(",", ""): text.strip().rstrip(".") for code, text in prose}
    of_amount, labels = set(labels) == set(special_codes(labels)), special | labels
    missing = [code for code, text in labels.items() if means_missing(text, of_amount)]
    codebook = layout.codebook
    codebook.variables[name] = variable.findtext("{*}labl", name).strip()
    if labels:
        codebook.values[name] = {canonical(_scaled(code, decimals)): text for code, text in labels.items()}
    if missing:
        codebook.missing[name] = [_scaled(code, decimals) for code in missing]


def _scaled(code: str, decimals: int) -> str:
    return number_code(int(code) / 10**decimals) if decimals and code.lstrip("-").isdigit() else code
