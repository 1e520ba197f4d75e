"""Direct estimates of a sample with periods or imputations: each layer is done apart, and then they are combined."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deftly.design.sample_data import SampleData
from deftly.direct.estimator import Estimator
from deftly.direct.series import Series
from deftly.direct.summing import Scope
from deftly.direct.timeline import Timeline
from deftly.inference import rubin
from deftly.inference.estimates import Estimates


@dataclass
class LayeredEstimates:
    """A sample's estimates over its periods and imputations. With `for_states`, they are made in each state too."""

    data: SampleData
    estimator: Estimator
    for_states: bool = False
    for_correlations: bool = False
    all_vary: bool = False
    """Whether every estimate can differ between imputations, as it does if one of the classifiers is imputed."""

    def timelines(self, for_covariances: bool = False) -> Iterator[Timeline]:
        """One for each imputation. After the first, they hold only the estimates that imputation can change."""
        data, estimator, sample = self.data, self.estimator, self.data.sample
        names = [name for name, estimate in estimator.estimates.items() if not estimate.is_over_periods]
        all_vary = self.all_vary or sample.varies(sample.design_uses())
        varying = [name for name in names if all_vary or sample.varies(estimator.uses(name))]
        firsts: dict[int, SampleData] = {}

        def layers(imputation: int) -> Iterator[SampleData]:
            for period in range(len(data.periods)):
                layer = data.layer(period, imputation, firsts.get(period))
                if varying and sample.imputations:
                    firsts.setdefault(period, layer)
                yield layer

        for imputation in range(data.layer_index.imputations if varying and data.is_stacked else 1):
            wanted = varying if imputation and not for_covariances else names
            yield Timeline(
                data, layers(imputation), estimator, wanted, self.for_states, self.for_correlations, for_covariances
            )

    @cached_property
    def _each_imputation(self) -> tuple[dict[Scope, list[Estimates]], dict[Scope, list[Series]]]:
        results, series = dict[Scope, list[Estimates]](), dict[Scope, list[Series]]()
        for timeline in self.timelines():
            for scope, figures in timeline.results.items():
                results.setdefault(scope, []).append(figures)
            for scope, one in timeline.series.items() if self.for_correlations else ():
                series.setdefault(scope, []).append(one)
        return results, series

    @property
    def series(self) -> dict[Scope, list[Series]]:
        """Each estimate's series under each imputation, or under one if it cannot differ between them."""
        return self._each_imputation[1]

    def results(self) -> dict[Scope, Estimates]:
        """Every estimate, with any period among its keys, after any state."""
        results = {scope: rubin.combined(each) for scope, each in self._each_imputation[0].items()}
        for scope, figures in results.items() if self.data.sample.imputations else ():
            if not len(figures.imputation_share):
                results[scope] = replace(figures, imputation_share=np.where(figures.se > 0, 0.0, np.nan))
        return results
