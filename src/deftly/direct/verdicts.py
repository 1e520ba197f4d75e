"""The verdicts of direct estimates. A difference, a quotient or a change is no better than the worse of its parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.estimates import Estimate
from deftly.config.reliability import Reliability
from deftly.data.records.columns import Coded
from deftly.data.storage.schemas import repeated
from deftly.direct.estimator import Result, of_terms, positions
from deftly.estimation.domains import Keys
from deftly.inference.estimates import Figures
from deftly.inference.quantities import Quantities
from deftly.inference.reliability import Verdicts, apply_rule
from deftly.numerics.arrays import Integers
from deftly.schema.expression import is_condition
from deftly.words.codes import ALL

_KNOWN_AS = {"median": "quantile", "fgt": "mean", "geometric_mean": "mean", "quotient": "ratio"}


@dataclass(frozen=True)
class JudgedEstimates:
    """A sample's `results`, whose keys are the state if `by_state`, any period, and then the domain."""

    rule: Reliability | None
    estimates: Mapping[str, Estimate]
    results: Mapping[str, Result]
    by_state: bool
    periods: Sequence[str]

    def of(self, name: str) -> tuple[Quantities, Verdicts]:
        """What the rule sees of an estimate's figures, and what it says of them. A test of association has none."""
        result = self.results[name]
        figures, count = Quantities.of(self._kind(name), result.figures), len(result.figures.estimate)
        if self.rule is None or self.estimates[name].association or not count:
            return figures, Verdicts.none(count)
        terms = count // result.keys.count
        state: pa.Array | str = ALL
        if self.by_state:
            state = repeated(result.keys.columns[0].codes, np.repeat(result.keys.columns[0].index, terms))
        verdicts = apply_rule(self.rule, figures, "state" if self.by_state else ALL, state)
        for part, at in self._parts(name):
            own = self.of(part)[1]
            verdicts = verdicts.or_worse(own, np.minimum(of_terms(at, terms), len(own.verdict)))
        return figures, verdicts

    def _kind(self, name: str) -> str:
        estimate, figures = self.estimates[name], self.results[name].figures
        if figures.is_share:
            return "proportion"
        if estimate.average:
            return "total" if (kind := self._kind(estimate.average)) == "count" else kind
        if estimate.total and (is_condition(estimate.total) or _sums_ones(figures)):
            return "count"
        return _KNOWN_AS.get(estimate.kind, estimate.kind)

    def _parts(self, name: str) -> Iterator[tuple[str, Integers]]:
        """Each estimate that is compared, and where each of the comparison's domains stands among its own."""
        estimate, keys = self.estimates[name], self.results[name].keys
        for part in () if estimate.average else estimate.operands:
            own = self.results[part].keys
            yield part, positions(own, Keys(keys.columns[: len(own.columns)], keys.count))
            if estimate.change:
                columns, place = list(keys.columns), int(self.by_state)
                earlier = [self.periods[self.periods.index(code) - estimate.lag] for code in columns[place].codes]
                columns[place] = Coded(columns[place].index, earlier)
                yield part, positions(own, Keys(tuple(columns), keys.count))


def _sums_ones(totals: Figures) -> bool:
    """Whether the variable is only ever 0 or 1, as Σ w y² = Σ w y shows."""
    own, total = totals.diagnostics, totals.estimate
    squares = own.score_scatter + np.nan_to_num(own.score_mean) * total
    return bool(total.any()) and np.allclose(squares, total, rtol=1e-9, atol=0)
