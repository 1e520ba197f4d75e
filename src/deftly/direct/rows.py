"""Direct estimates, finished, as the rows of `estimates.csv`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from deftly.data.records.arrow_arrays import table_with
from deftly.data.records.columns import Coded
from deftly.data.records.keys import Keys
from deftly.data.storage.schemas import all_alike, repeated
from deftly.direct.estimator import Estimator
from deftly.direct.summing import Scope
from deftly.inference.columns import figure_columns
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy
from deftly.words.codes import ALL


@dataclass(frozen=True)
class EstimateRows:
    """A sample's `results` for the nation or `by_state`. Their keys are any state, any `period`, and then `by`."""

    results: Mapping[Scope, Estimates]
    estimator: Estimator
    policy: Policy
    by_state: bool
    period: str | None

    def blocks(self) -> Iterator[pa.Table]:
        """Each estimate's rows."""
        for name in self.estimator.estimates:
            if (name, self.by_state) in self.results:
                figures, level = self.finished(name), self.estimator.level(name)
                is_significant = (figures.p_value >= 0).astype(np.int32) + (figures.p_value < 1 - level)
                columns = figure_columns(figures) | {"significant": repeated(["", "no", "yes"], is_significant)}
                yield table_with(
                    label_columns(name, figures.keys, self.estimator, self.by_state, self.period) | columns
                )

    def finished(self, name: str) -> Estimates:
        """An estimate's figures. A difference, a quotient or a change is no better than the worse of its parts."""
        figures, policy = self.results[name, self.by_state], replace(self.policy, level=self.estimator.level(name))
        if self.by_state and policy.rule:
            figures = policy.finish(
                figures, "state", repeated(figures.keys.columns[0].codes, figures.keys.columns[0].index)
            )
        else:
            figures = policy.finish(figures, ALL, ALL)
        for part, keys in self._parts(name, figures.keys) if policy.rule and len(figures) else ():
            of_part = self.finished(part)
            at = of_part.keys.positions(keys.only(range(len(of_part.keys.columns))))
            figures = replace(figures, verdicts=figures.verdicts.or_worse(of_part.verdicts, at))
        return figures

    def _parts(self, name: str, keys: Keys) -> Iterator[tuple[str, Keys]]:
        """Each estimate that is compared, with the keys under which it has each of the comparison's figures."""
        estimate = self.estimator.estimates[name]
        for part in () if estimate.average else estimate.operands:
            yield part, keys
            if estimate.change:
                columns, periods = list(keys.columns), keys.columns[self.by_state]
                columns[self.by_state] = Coded(periods.index - estimate.lag, periods.codes)
                yield part, Keys(tuple(columns), keys.count)


def label_columns(
    name: str, keys: Keys, estimator: Estimator, by_state: bool, period: str | None
) -> dict[str, pa.Array]:
    """The state if there is one, and the name, domain and term of each figure."""
    estimate, columns = estimator.estimates[name], list(keys.columns)
    has_period = period and (estimate.kind != "average" or estimate.span)
    state = {"state": repeated(columns[0].codes, columns.pop(0).index)} if by_state else {}
    term = columns.pop() if any(estimator.terms(name)) else Coded(np.zeros(keys.count, np.int8), [""])
    names = [*([period] if period and has_period else []), *estimator.by(name)]
    domain = Keys(tuple(columns), keys.count).spelled(names)
    return state | {"name": all_alike(name, keys.count), "domain": domain, "term": repeated(term.codes, term.index)}
