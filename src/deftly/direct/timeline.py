"""Every period of a sample under one imputation: each estimate's series, and the correlations within it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np

from deftly.design.by_layers import ByLayers
from deftly.design.sample_data import SampleData, WeightedRecords
from deftly.direct.estimator import Estimator, Result, of_terms, positions
from deftly.direct.overlap import Overlap, knows_overlap, linking
from deftly.direct.series import Pair, Series
from deftly.direct.summing import Summing
from deftly.errors import InputError
from deftly.estimation.covariance import variance_terms
from deftly.estimation.domains import Keys
from deftly.estimation.sample_design import BLOCK_VALUES
from deftly.numerics.arrays import Floats, Integers

LONGEST_LAG = 16
"""Correlations are published for periods that lie no further apart than this."""
MOST_FIGURES = 20_000
"""An estimate with more figures in a period gets no correlations, unless a change or an average follows it."""

Scope = tuple[str, bool]
"""An estimate's name, and whether it is made within each state."""


class Terms:
    """The terms of the variance of each of an estimate's figures in one period. If few, they are all it keeps."""

    def __init__(self, estimator: Estimator, name: str, whole: WeightedRecords, within: Sequence[str]) -> None:
        self._keys, blocks = estimator.measured(name, whole, within)
        design, self._count, measured = whole.design, len(estimator.terms(name)), list(blocks)
        self.width, ends = len(design.coefficients), np.cumsum([len(own.estimate) for own in measured])

        def compute(some: Integers) -> Floats:
            terms, block = np.zeros((len(some), self.width)), np.searchsorted(ends, some, side="right")
            for number in np.unique(block[block < len(ends)]):
                first = ends[number] - len(measured[number].estimate)
                terms[block == number] = variance_terms(
                    design, measured[number].deviations(some[block == number] - first)
                )
            return terms

        self._compute: Callable[[Integers], Floats] = compute
        if (count := int(ends[-1]) + self._count) * self.width <= 4 * BLOCK_VALUES:
            self._compute = compute(np.arange(count)).__getitem__

    def of(self, keys: Keys) -> Floats:
        """A row for each figure of these domains; of zeros where the period lacks one."""
        return self._compute(of_terms(positions(self._keys, keys), self._count))


class Timeline:
    """`series` has each of the named estimates, none of which is a change or an average.

    The `terms` are kept if it is `for_covariances`. Otherwise they only give the series their correlations.
    """

    def __init__(
        self,
        by_layers: ByLayers,
        nations: Iterable[SampleData],
        estimator: Estimator,
        names: Sequence[str],
        for_states: bool,
        for_covariances: bool = False,
    ) -> None:
        self._estimator, self._count, sample = estimator, len(by_layers.periods), by_layers.sample
        self._is_linked, self._for_covariances = self._count > 1 and knows_overlap(sample), for_covariances
        self._followers = [name for name, own in estimator.estimates.items() if own.is_over_periods]
        results: dict[Scope, list[Result]] = {}
        self.terms: dict[Scope, list[Terms]] = {}
        records = []
        for period, nation in enumerate(nations):
            with by_layers.naming(period):
                found = Summing(nation, estimator.default_level, for_states, names).results()
                link = linking(nation) if self._is_linked else nation
                for by_state, own in ((False, found.national), (True, found.by_state)):
                    for name, result in own.items():
                        results.setdefault((name, by_state), []).append(estimator.against(name, result, found.size))
                        if self._wants_terms(name, result):
                            within = [sample.state] if by_state and sample.state else []
                            terms = Terms(estimator, name, link.whole, within)
                            self.terms.setdefault((name, by_state), []).append(terms)
            records.append(nation.records)
            sample = link.sample
        self.overlap = Overlap(sample, records)
        self.series = {scope: Series(own, len(estimator.terms(scope[0]))) for scope, own in results.items()}
        for scope, series in self.series.items():
            self._correlate(scope, series)
        if not for_covariances:
            self.terms = {}

    def _is_followed(self, name: str) -> bool:
        return name in map(self._estimator.followed, self._followers)

    def _wants_terms(self, name: str, result: Result) -> bool:
        is_wanted = self._is_followed(name) or len(result.figures.estimate) <= MOST_FIGURES
        return self._for_covariances or (
            self._is_linked and is_wanted and not self._estimator.estimates[name].association
        )

    def _correlate(self, scope: Scope, series: Series) -> None:
        estimator, terms, count = self._estimator, self.terms.get(scope, []), series.keys.count
        pairs: set[Pair] = {(s, t) for s, t in combinations(range(self._count), 2) if t - s <= LONGEST_LAG}
        for follower in filter(lambda name: estimator.followed(name) == scope[0], self._followers):
            for point in series.points(follower, estimator.estimates):
                pairs.update(combinations(sorted(point.slopes), 2))
        if len(terms) < self._count and not self._is_followed(scope[0]):
            return
        found: dict[Pair, Floats] = {pair: np.zeros(count * series.terms) for pair in sorted(pairs)}
        step = max(4 * BLOCK_VALUES // max(series.terms * sum(own.width for own in terms), 1), 1)
        for first in range(0, count if self._is_linked else 0, step):
            domains = np.arange(first, min(first + step, count))
            rows = [own.of(series.keys.take(domains)) for own in terms]
            for (s, t), correlation in found.items():
                try:
                    paired = self.overlap.paired(s, t, rows[s], rows[t])
                except InputError:
                    if self._is_followed(scope[0]):
                        raise
                    return
                correlation[of_terms(domains, series.terms)] = np.clip(np.einsum("ij,ij->i", *paired), -1, 1)
        series.correlations, series.shares = found, {pair: self.overlap.share(*pair) for pair in found}
