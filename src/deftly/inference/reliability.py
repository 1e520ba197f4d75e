"""Applying a rule: the first condition that holds gives a figure its verdict and its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.reliability import Condition, Reliability
from deftly.data.records.arrow_arrays import from_numpy
from deftly.data.records.expressions import holds
from deftly.data.storage.schemas import all_alike, repeated
from deftly.inference.estimates import STATUSES
from deftly.inference.quantities import WITH_OWN_INTERVAL, Quantities
from deftly.numerics.arrays import Booleans, Integers
from deftly.schema import expression
from deftly.words.codes import ALL

VERDICTS = ("", "show", "caution", "suppress")
"""From none to the worst."""
NO_ESTIMATE = Condition(when="missing(estimate)", verdict="suppress", reason="There is no estimate.")
NO_SOUND_ERROR = Condition(
    when="missing(se) or status in ['no_variance', 'unsound', 'not_converged']",
    verdict="caution",
    reason="The sample gives no sound standard error.",
)
_OF_A_PART = "One of its parts: "


@dataclass(frozen=True)
class Verdicts:
    """Each figure's verdict, as a position in `VERDICTS`, and its reason, as a position in `reasons`."""

    verdict: Integers
    reason: Integers
    reasons: Sequence[str]

    @classmethod
    def none(cls, count: int) -> "Verdicts":
        """Those of figures that no rule judges."""
        return cls(np.zeros(count, np.int8), np.zeros(count, np.int16), [""])

    def where(self, judged: Booleans) -> "Verdicts":
        """The same, with none for the other figures."""
        return Verdicts(self.verdict * judged, self.reason * judged, self.reasons)

    def or_worse(self, part: "Verdicts", at: Integers) -> "Verdicts":
        """Each figure takes the verdict of its part `at` a position, if worse. One past the end is no part."""
        verdict, reason = np.append(part.verdict, 0)[at], np.append(part.reason, 0)[at]
        texts = [_OF_A_PART + text[:1].lower() + text[1:] if text else "" for text in part.reasons]
        reasons = list(dict.fromkeys([*self.reasons, *texts]))
        reason = np.where(verdict > self.verdict, np.array(list(map(reasons.index, texts)))[reason], self.reason)
        return Verdicts(np.maximum(self.verdict, verdict), reason, reasons)

    def columns(self, prefix: str = "") -> dict[str, pa.Array]:
        """As result tables have them."""
        return {
            f"{prefix}reliability": repeated(VERDICTS, self.verdict),
            f"{prefix}reason": repeated(self.reasons, self.reason),
        }


def conditions_of(rule: Reliability) -> list[Condition]:
    """A rule's conditions in order, between the two that every rule has."""
    return [NO_ESTIMATE, *rule.in_order, NO_SOUND_ERROR]


def apply_rule(
    rule: Reliability | None, figures: Quantities, level: pa.Array | str = ALL, state: pa.Array | str = ALL
) -> Verdicts:
    """The figures' verdicts. `level` and `state` say where they all are, or where each is."""
    count = len(figures.estimate)
    if rule is None or not count:
        return Verdicts.none(count)
    conditions = conditions_of(rule)
    given = {"kind": figures.kind, "level": level, "state": state, "status": repeated(STATUSES, figures.status)}
    names = {name.lower() for own in conditions for name, _ in expression.uses(own.when)}
    values = {name: given[name] if name in given else from_numpy(getattr(figures, name)) for name in names}
    table = pa.table({name.upper(): all_alike(x, count) if isinstance(x, str) else x for name, x in values.items()})
    met = [holds(own.when, table) for own in conditions]
    texts = [own.reason or ("" if own.verdict == "show" else own.when) for own in conditions]
    reasons = list(dict.fromkeys(["", *texts]))
    verdict = np.select(met, [VERDICTS.index(own.verdict) for own in conditions], VERDICTS.index("show"))
    return Verdicts(verdict.astype(np.int8), np.select(met, list(map(reasons.index, texts))).astype(np.int16), reasons)


def has_own_interval(rule: Reliability | None, kind: str) -> bool:
    """Whether figures of a kind are published with `Quantities.interval`, in place of the run's."""
    return rule is not None and rule.preset == "nchs" and kind in WITH_OWN_INTERVAL
