"""Every period of a sample under one imputation: each estimate's series, and the correlations within it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial

import numpy as np

from deftly.data.records.keys import Keys
from deftly.design.sample_data import SampleData
from deftly.design.weighted_records import WeightedRecords
from deftly.direct.estimator import Estimator
from deftly.direct.overlap import LONGEST_LAG, Overlap, linking
from deftly.direct.series import Series
from deftly.direct.summing import Scope, Summing
from deftly.errors import InputError
from deftly.estimation.covariance import unit_length, variance_terms
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Floats, Integers

MOST_FIGURES = 20_000
"""An estimate with more figures in a period gets no correlations, unless a change or an average follows it."""


class VarianceTerms:
    """The terms of the variance of each of an estimate's figures in one period. If few, they are all it keeps."""

    def __init__(self, estimator: Estimator, name: str, whole: WeightedRecords, within: Sequence[str]) -> None:
        self._keys, blocks = estimator.measured(name, whole, within)
        design, measured = whole.design, list(blocks)
        self.width, ends = len(design.coefficients), np.cumsum([len(block.estimate) for block in measured])

        def compute(some: Integers) -> Floats:
            terms, block = np.zeros((len(some), self.width)), np.searchsorted(ends, some, side="right")
            for number in np.unique(block[block < len(ends)]):
                inside = some[block == number] - (ends[number] - len(measured[number].estimate))
                terms[block == number] = variance_terms(design, measured[number].deviations(inside))
            return terms

        self._compute: Callable[[Integers], Floats] = compute
        most = 4 * BLOCK_VALUES if isinstance(design, Replicated) and self.width <= 1000 else BLOCK_VALUES // 8
        if (self._keys.count + 1) * self.width <= most:
            self._compute = compute(np.arange(self._keys.count + 1)).__getitem__

    def of(self, keys: Keys) -> Floats:
        """A row for each of these figures; of zeros where the period lacks one."""
        return self._compute(self._keys.positions(keys))


class Timeline:
    """The named estimates through the periods. `results` has them, and every change or average that follows one.

    The `series` have all their near correlations only if it is `for_correlations`, and the `terms` are kept only if
    it is `for_covariances`.
    """

    def __init__(
        self,
        data: SampleData,
        layers: Iterable[SampleData],
        estimator: Estimator,
        names: Sequence[str],
        for_states: bool,
        for_correlations: bool = False,
        for_covariances: bool = False,
    ) -> None:
        self._estimator, self._count, sample = estimator, len(data.periods), data.sample
        is_linked, followed = self._count > 1 and sample.knows_overlap, dict[str, list[str]]()
        for name in estimator.estimates:
            followed.setdefault(estimator.followed(name), []).append(name)
        each, records = dict[Scope, list[Estimates]](), []
        self.terms: dict[Scope, list[VarianceTerms]] = {}
        for period, layer in enumerate(layers):
            with data.naming(period):
                link = linking(layer) if is_linked else layer
                for (name, by_state), figures in Summing(layer, estimator, for_states, names).results().items():
                    each.setdefault((name, by_state), []).append(figures)
                    is_listed = (
                        for_correlations and len(figures) <= MOST_FIGURES and figures.quantity.kind != "association"
                    )
                    if for_covariances or (is_linked and (is_listed or len(followed[name]) > 1)):
                        terms = VarianceTerms(estimator, name, link.whole, [sample.state or ""] * by_state)
                        self.terms.setdefault((name, by_state), []).append(terms)
            records.append(layer.records)
            sample = link.sample
        self.overlap, periods = Overlap(sample, records), data.periods if sample.period else None
        self.series = {scope: Series(figures, periods, scope[1]) for scope, figures in each.items()}
        self.results: dict[Scope, Estimates] = {}
        for (name, by_state), series in self.series.items():
            in_periods = self.terms.get((name, by_state), [])
            if len(in_periods) == self._count > 1 and is_linked:
                self._correlate(series, in_periods, followed[name], for_correlations)
            distant = partial(self._distant, series.keys, in_periods if is_linked else [])
            self.results |= {(x, by_state): series.result(x, estimator.estimates, distant) for x in followed[name]}
        if not for_covariances:
            self.terms = {}

    def _correlate(self, series: Series, terms: Sequence[VarianceTerms], names: Sequence[str], all_near: bool) -> None:
        wanted = {
            pair for name in names for point in series.points(name, self._estimator.estimates) for pair in point.pairs()
        }
        if all_near:
            wanted |= {(s, t) for t in range(self._count) for s in range(max(t - LONGEST_LAG, 0), t)}
        found: dict[tuple[int, int], Floats] = {pair: np.zeros(series.keys.count) for pair in sorted(wanted)}
        overlaps = {pair: self.overlap.share(*pair) for pair in found}
        pairs = sorted(filter(overlaps.get, found), key=lambda pair: pair[::-1])
        window = max((t - s for s, t in pairs), default=0) + 1
        for some, keys in _blocks(series.keys, window * max(period.width for period in terms)):
            rows = lru_cache(2 * window)(lambda period, keys=keys: terms[period].of(keys))
            for s, t in pairs:
                try:
                    paired = self.overlap.paired(s, t, rows(s), rows(t))
                except InputError:
                    if len(names) > 1:
                        raise
                    return
                found[s, t][some] = np.clip(np.einsum("ij,ij->i", *paired), -1, 1)
        series.correlations, series.overlaps = found, overlaps

    def _distant(self, keys: Keys, terms: Sequence[VarianceTerms], moved: Mapping[int, Floats]) -> tuple[Floats, float]:
        covariance, periods = np.zeros(keys.count), sorted(moved)
        if not terms:
            return covariance, 0
        for some, block in _blocks(keys, LONGEST_LAG * max(x.width for x in terms) + self.overlap.lasting_width):
            rows = ((t, unit_length(terms[t].of(block)) * moved[t][some, None]) for t in periods)
            covariance[some] = self.overlap.distant_products(rows)
        everyone = ((t, unit_length(np.ones((1, terms[t].width)))) for t in periods)
        return covariance, float(self.overlap.distant_products(everyone)[0])


def _blocks(keys: Keys, width: int) -> Iterator[tuple[Integers, Keys]]:
    """The figures, as many at a time as can be held with so many numbers each."""
    step = max(4 * BLOCK_VALUES // width, 1)
    for first in range(0, keys.count, step):
        yield (some := np.arange(first, min(first + step, keys.count))), keys.take(some)
