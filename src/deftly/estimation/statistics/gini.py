"""The Gini coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.estimation.distribution import Distribution
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.refitting import refitted
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.numerics.arrays import Floats, Integers
from deftly.schema.expression import Expression


@dataclass(frozen=True)
class Gini(Statistic):
    """G = Σ (2C − w) w y / (N Y) − 1, where C is the cumulative weight in order of y, N = Σ w and Y = Σ w y.

    The sum is Σ Σ w w′ max(y, y′). So a record's linearized value, the slope of G in its weight, is
    2 Σ w′ max(y, y′) / (N Y) − (G + 1) (1/N + y/Y).
    """

    key, name = "gini", "Gini coefficient"
    of: Expression
    """The Gini coefficient of an income, from 0 to 1."""

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        y, weights = variables[0], design.weights_of(domains)
        distribution, cell = Distribution(y, weights, domains), domains.index
        size, total, step = distribution.total, domains.sums(weights * y), distribution.step
        below = distribution.running(distribution.weights * distribution.values)[step]
        larger = y * distribution.cumulative[step] + total[cell] - below  # Σ w′ max(y, y′)
        with np.errstate(invalid="ignore", divide="ignore"):
            estimate = np.where(total > 0, domains.sums(weights * larger) / (size * total) - 1, np.nan)
            scores = 2 * larger / (size * total)[cell] - (estimate + 1)[cell] * (1 / size[cell] + y / total[cell])
            dominance = domains.largest(np.abs(weights * y)) / domains.sums(np.abs(weights * y))
        is_even = (np.diff(distribution.first) == 1) & (total > 0)  # exactly 0, and not what rounding leaves
        estimate[is_even], scores[is_even[cell]] = 0, 0

        def refit(number: int, records: Integers, w: Floats) -> Floats:
            order = np.argsort(step[records], kind="stable")
            return _gini(y[records[order]], w[order])[None, :] * ~is_even[number]

        measured = refitted(design, domains, estimate[:, None], scores[:, None], refit)
        measured = replace(measured, limits=(0, np.where(domains.sums(y < 0) == 0, 1, np.inf)))
        return measured.resting_on(domains.sums(y != 0).astype(int), dominance)


def _gini(ordered: Floats, w: Floats) -> Floats:
    """For each column of weights."""
    size, total = w.sum(axis=0), ordered @ w
    return np.where(total > 0, ordered @ ((2 * np.cumsum(w, axis=0) - w) * w) / (size * total) - 1, np.nan)
