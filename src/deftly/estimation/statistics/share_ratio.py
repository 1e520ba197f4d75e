"""The income quintile share ratio, S80/S20."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.estimation.distribution import SLACK, Distribution
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.refitting import refitted
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.estimation.status import UNSOUND
from deftly.numerics.arrays import Floats, Integers
from deftly.schema.expression import Expression

BOTTOM, TOP = 0.2, 0.8
FEWEST_IN_FIFTH = 5
"""The ratio is unsound with fewer records than this in either fifth."""


@dataclass(frozen=True)
class ShareRatio(Statistic):
    """R = (Y − L(0.8)) / L(0.2), where L(p) is the income of those at or below the quantile q at p.

    L(p) has the linearized value (y − q) [y ≤ q] + p q, which needs no density (Langel and Tillé, 2011).
    """

    key, name = "share_ratio", "Income quintile share ratio"
    of: Expression
    """S80/S20: the income of those above the 80th percentile, over that of those at or below the 20th."""

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        y, weights, cell = variables[0], design.weights_of(domains), domains.index
        distribution = Distribution(y, weights, domains)
        low, high = distribution.quantile(BOTTOM)[cell], distribution.quantile(TOP)[cell]
        is_bottom, is_top = y <= low, y > high
        bottom, top = domains.sums(weights * y * is_bottom), domains.sums(weights * y * is_top)
        with np.errstate(invalid="ignore", divide="ignore"):
            estimate = np.where((bottom > 0) & (top > 0), top / bottom, np.nan)
            top_scores = (y - high) * is_top + (1 - TOP) * high
            bottom_scores = (y - low) * is_bottom + BOTTOM * low
            scores = (top_scores - estimate[cell] * bottom_scores) / bottom[cell]
            scores -= (domains.sums(weights * scores) / distribution.total)[cell]  # a ratio ignores the weights' scale
            dominance = domains.largest(np.abs(weights * y) * is_top) / top

        def refit(number: int, records: Integers, replicates: Floats) -> Floats:
            if design.structure.drops_one:  # a quantile's steps make a refitted jackknife inconsistent
                return (estimate[number] + scores[records] @ replicates)[None, :]
            order = np.argsort(y[records], kind="stable")
            return _ratio(y[records[order]], replicates[order])[None, :]

        fewest = np.minimum(domains.sums(is_bottom), domains.sums(is_top)).astype(int)
        measured = refitted(design, domains, estimate[:, None], scores[:, None], refit).resting_on(fewest, dominance)
        return replace(measured, limits=(0, np.inf), flag=np.where(fewest < FEWEST_IN_FIFTH, UNSOUND, 0))


def _ratio(ordered: Floats, w: Floats) -> Floats:
    """For each column of weights."""
    cumulative = np.cumsum(w, axis=0)
    low, high = (ordered[(cumulative >= (p - SLACK) * cumulative[-1]).argmax(axis=0)] for p in (BOTTOM, TOP))
    bottom, top = ordered @ (w * (ordered[:, None] <= low)), ordered @ (w * (ordered[:, None] > high))
    return np.where(bottom > 0, top / bottom, np.nan)
