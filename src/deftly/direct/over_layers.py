"""Direct estimates of a sample with periods or imputations: each layer is done apart, and then they are combined."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deftly.data.records.columns import Coded
from deftly.design.by_layers import ByLayers
from deftly.design.sample_data import SampleData
from deftly.direct.estimator import Estimator, Result, of_terms, positions
from deftly.direct.series import Series
from deftly.direct.timeline import Scope, Timeline
from deftly.estimation.domains import Keys
from deftly.estimation.statistics import association
from deftly.inference import rubin


@dataclass
class OverLayers:
    """With `for_states`, every estimate is also made within each state."""

    by_layers: ByLayers
    estimator: Estimator
    for_states: bool

    def timelines(self, for_covariances: bool = False) -> Iterator[Timeline]:
        """One for each imputation. After the first, they hold only the estimates that imputation can change."""
        layers, estimator, sample = self.by_layers, self.estimator, self.by_layers.sample
        names = [name for name, own in sample.estimates.items() if not own.is_over_periods]
        varying = [name for name in names if sample.varies(estimator.uses(name)) or sample.varies(sample.design_uses())]
        firsts: dict[int, SampleData] = {}

        def nations(imputation: int) -> Iterator[SampleData]:
            for period in range(len(layers.periods)):
                nation = layers.nation(period, imputation, firsts.get(period)) if sample.is_layered else layers.stacked
                if varying and sample.imputations:
                    firsts.setdefault(period, nation)
                yield nation

        for imputation in range(layers.layers.imputations if varying else 1):
            own = varying if imputation and not for_covariances else names
            yield Timeline(layers, nations(imputation), estimator, own, self.for_states, for_covariances)

    @cached_property
    def series(self) -> dict[Scope, list[Series]]:
        """Each estimate's series under each imputation, or under one if it cannot differ between them."""
        found: dict[Scope, list[Series]] = {}
        for timeline in self.timelines():
            for scope, series in timeline.series.items():
                found.setdefault(scope, []).append(series)
        return found

    def results(self, by_state: bool) -> dict[str, Result]:
        """Every estimate, with the period among its keys, after any state."""
        sample, results = self.by_layers.sample, {}
        for name in sample.estimates:
            if each := self.series.get((self.estimator.followed(name), by_state)):
                result = self._combined(name, [self.result(name, series, by_state) for series in each])
                results[name] = replace(result, keys=self.named(name, result.keys, by_state))
        return results

    def result(self, name: str, series: Series, by_state: bool) -> Result:
        """The estimate under one imputation. Periods are known by their position."""
        place = int(by_state) if self.by_layers.sample.period else None
        return series.result(name, self.estimator.estimates, self.estimator.level(name), place)

    def named(self, name: str, keys: Keys, by_state: bool) -> Keys:
        """The same domains, with each period's code in place of its position."""
        place, columns = int(by_state), list(keys.columns)
        if len(columns) > place + len(self.estimator.by(name)):
            columns[place] = Coded(columns[place].index, [self.by_layers.periods[int(t)] for t in columns[place].codes])
        return Keys(tuple(columns), keys.count)

    def _combined(self, name: str, imputations: Sequence[Result]) -> Result:
        if len(imputations) == 1:
            is_imputed = self.by_layers.layers.imputations > 1
            share = np.where(imputations[0].figures.se > 0, 0.0, np.nan) if is_imputed else None
            return replace(imputations[0], imputation_share=share)
        terms = len(self.estimator.terms(name))
        keys, each = rubin.aligned([(own.keys, own.figures) for own in imputations], terms)
        figures, share = rubin.combined(each, self.estimator.level(name))
        if self.estimator.estimates[name].association:
            tests, share = association.over_imputations([own.estimate for own in each])
            figures = replace(figures, estimate=tests, status=np.max([own.status for own in each], axis=0))
        references = np.full((len(imputations), len(share)), np.nan)  # the variances under simple random sampling
        with np.errstate(invalid="ignore", divide="ignore"):
            for reference, own in zip(references, imputations, strict=True):
                assert own.deff is not None
                reference[of_terms(positions(keys, own.keys), terms)] = own.figures.se**2 / own.deff
            deff = figures.se**2 * np.isfinite(references).sum(axis=0) / np.nansum(references, axis=0)
        return Result(keys, figures, deff, share)
