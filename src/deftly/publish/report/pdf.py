"""An appendix as a PDF that is accessible (PDF/UA-1) and, where Typst allows both, archival (PDF/A-2a)."""

import json
import re
import tempfile
import unicodedata
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import typst

from deftly.cautions import Caution
from deftly.config.report import Report
from deftly.errors import InputError
from deftly.words.wording import counted

STAND_IN = "□"
_DOCUMENT = "document.json"
_STANDARDS = (["ua-1", "a-2a"], ["ua-1"])
_UNDATED = (2000, 1, 1)
"""PDF/A demands a date. This one stands in where the office gives none."""
_TRIAL = b'#set document(title: "-", date: datetime(year: 2000, month: 1, day: 1))\n#sys.inputs.document'
_BEYOND_LATIN_1 = re.compile("[^\x00-\xff]")


class Typesetter:
    """The document is the only file that Typst can read, and it uses no font of the system's."""

    def __init__(self, settings: Report, template: str) -> None:
        self._settings, self._template, self._root = settings, template.encode(), tempfile.TemporaryDirectory()
        for folder in settings.fonts:
            if not folder.is_dir() or not typst.Fonts(False, False, [folder]).families():
                raise InputError(f"`report.fonts` names {folder}, which is no folder of font files. Correct it.")
        fonts: list[Any] = list(settings.fonts)
        self._compiler = typst.Compiler(root=self._root.name, font_paths=fonts, ignore_system_fonts=True)
        self._showable: set[str] = set()

    def pdf(self, appendix: dict[str, Any]) -> tuple[bytes, list[Caution]]:
        """The PDF, and what the office should know of it."""
        date = self._settings.date.timetuple()[:3] if self._settings.date else _UNDATED
        data = json.dumps(appendix | {"date": date}, ensure_ascii=False)
        missing = self._missing(sorted(set(_BEYOND_LATIN_1.findall(data)) - self._showable))
        data = data.translate(dict.fromkeys(map(ord, missing), STAND_IN)) if missing else data
        data = f'{data[:-1]}, "has_stand_ins": {json.dumps(bool(missing))}}}'
        cautions = [_missing_characters(missing)] if missing else []
        try:
            return self._compile(self._template, data, self._standards), cautions
        except typst.TypstError as error:
            if not self._settings.templates:
                raise
            with suppress(typst.TypstError):
                return self._compile(self._template, data, []), [*cautions, _not_accessible(error)]
            raise InputError(
                f"The template appendix.typ cannot be typeset: {error}. Correct it in {self._settings.templates}."
            ) from None

    def _compile(self, source: bytes, data: str, standards: Any) -> bytes:
        """A template may take the document as an input instead, but then Typst keeps nothing for the next one."""
        Path(self._root.name, _DOCUMENT).write_text(data, encoding="utf-8")
        inputs = {} if _DOCUMENT.encode() in source else {"document": data}
        found = self._compiler.compile(source, format="pdf", sys_inputs=inputs, pdf_standards=standards)
        assert isinstance(found, bytes)
        return found

    @cached_property
    def _standards(self) -> list[str]:
        """Before release 0.15, Typst meets one standard at a time."""
        with suppress(typst.TypstError, ValueError, RuntimeError):
            self._compile(_TRIAL, "-", _STANDARDS[0])
            return _STANDARDS[0]
        return _STANDARDS[1]

    def _missing(self, characters: list[str]) -> list[str]:
        """Those that the standards refuse, because no font has them. They are found by halving."""
        if not characters:
            return []
        try:
            self._compile(_TRIAL, " ".join(characters), self._standards)
        except typst.TypstError:
            half = len(characters) // 2
            return self._missing(characters[:half]) + self._missing(characters[half:]) if half else characters
        self._showable.update(characters)
        return []


def _missing_characters(missing: list[str]) -> Caution:
    named = ", ".join(
        f"{character} ({unicodedata.name(character, f'U+{ord(character):04X}').lower()})" for character in missing[:3]
    )
    return Caution(
        "text_without_font",
        f"No font of the PDFs has {counted(len(missing), 'character')} of your text, such as {named}, so {STAND_IN} "
        "stands in there. The pages are not affected. Name a folder of fonts that have them in `report.fonts`.",
    )


def _not_accessible(error: Exception) -> Caution:
    return Caution(
        "pdf_not_accessible",
        f"Your appendix.typ does not meet PDF/UA-1 and PDF/A-2 ({error}), so the PDFs were written without them. "
        "Start again from Deftly's own template.",
    )
