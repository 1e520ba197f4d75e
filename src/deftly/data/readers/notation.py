"""Numbers as people write them: with a decimal point or comma, and with thousands grouped."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_LOOKALIKES = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


@dataclass(frozen=True)
class Notation:
    """A file's decimal mark: None if unknown, and not `sure` if it is only the format's custom."""

    decimal: str | None = "."
    sure: bool = False

    def parse(self, text: str) -> float:
        """The number that `text` stands for. A ValueError says why it stands for none."""
        text = text.translate(_LOOKALIKES)
        marks = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if not marks:
            raise ValueError("not a number")
        unsettled = self.decimal is None or (not self.sure and "," in text)
        if unsettled and _EITHER.fullmatch(text):
            raise ValueError("ambiguous")
        if not unsettled and self.decimal not in marks:
            raise ValueError("ambiguous")
        mark = self.decimal if self.decimal in marks else marks[0]
        value = float(re.sub(r"[ '.]" if mark == "," else r"[ ',]", "", text).replace(",", "."))
        if not math.isfinite(value):
            raise ValueError("not a number")
        return value


def reads_either_way(text: str) -> bool:
    """Whether a number's one mark could be a decimal mark, or could group thousands."""
    return bool(_EITHER.fullmatch(text))


def proven_mark(text: str) -> str | None:
    """The decimal mark, if the text is a number under only one of them."""
    marks = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text.translate(_LOOKALIKES))]
    return marks[0] if len(marks) == 1 else None


def detect_notation(cells: Iterable[str], delimiter: str) -> Notation:
    """The decimal mark that some cells prove, or else the one that the delimiter makes likely."""
    proven = set(filter(None, map(proven_mark, set(cells))))
    if len(proven) == 1:
        return Notation(proven.pop(), sure=True)
    return Notation(None) if proven or delimiter == ";" else Notation(".")
