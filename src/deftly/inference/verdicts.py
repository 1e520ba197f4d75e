"""What a reliability rule says of each figure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deftly.numerics.arrays import Booleans, Integers
from deftly.numerics.columnar import Columnar

VERDICTS = ("", "show", "caution", "suppress")
"""From none to the worst."""
_, SHOW, CAUTION, SUPPRESS = range(len(VERDICTS))
_OF_A_PART = "One of its parts: "


@dataclass(frozen=True)
class Verdicts(Columnar):
    """Each figure's verdict, as a position in `VERDICTS`, and its reason, as a position in `reasons`."""

    verdict: Integers
    reason: Integers
    reasons: Sequence[str]

    @classmethod
    def none(cls, count: int) -> "Verdicts":
        """The verdicts of figures that no rule judges."""
        return cls(np.zeros(count, np.int8), np.zeros(count, np.int16), [""])

    def where(self, judged: Booleans) -> "Verdicts":
        """These verdicts for the `judged` figures, and none for the others."""
        return Verdicts(self.verdict * judged, self.reason * judged, self.reasons)

    def or_worse(self, part: "Verdicts", at: Integers) -> "Verdicts":
        """Each figure takes the verdict of its part `at` a position, if worse. One past the end is no part."""
        verdict, reason = np.append(part.verdict, 0)[at], np.append(part.reason, 0)[at]
        texts = [_OF_A_PART + text[:1].lower() + text[1:] if text else "" for text in part.reasons]
        reasons = list(dict.fromkeys([*self.reasons, *texts]))
        reason = np.where(verdict > self.verdict, np.array(list(map(reasons.index, texts)))[reason], self.reason)
        return Verdicts(np.maximum(self.verdict, verdict), reason, reasons)
