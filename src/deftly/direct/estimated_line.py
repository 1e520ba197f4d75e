"""Poverty against a line that is itself estimated, such as 60 percent of the median.

The index θ moves with the sample twice: directly, and through the estimate z on which the line rests. So its
deviations are those at a fixed line, plus ∂θ/∂z times those of z.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from deftly.direct.contrast import Operand, joint_diagnostics
from deftly.estimation.distribution import Distribution
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.sample_design import BLOCK_VALUES, SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.estimation.status import CONTROLLED, DROPPED, UNSOUND
from deftly.estimation.totals import scaled
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Floats


@dataclass(frozen=True)
class AgainstEstimatedLine(Statistic):
    """A poverty index, from each record's income, line, the line's slope in z, and z's position in `figures`."""

    of: Any
    """The poverty index at a line that is given."""
    measured: Measured
    figures: Estimates

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        income, line, line_slope, position = variables
        fixed, at = self.of.measure([income, line], domains, design, level), np.zeros(domains.count, np.intp)
        at[domains.index] = position
        z, weights = Operand(self.measured, self.figures, at), design.weights_of(domains)
        rises = self._rises(income / line, weights, domains) * line_slope / line
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = np.nan_to_num(domains.sums(weights * rises) / domains.sums(weights)) * (np.asarray(fixed.flag) == 0)
        diagnostics, everyone = fixed.diagnostics, np.arange(domains.count)
        own_scores, z_scores = fixed.scores, self.measured.scores
        assert own_scores and z_scores
        joint = joint_diagnostics(
            [(diagnostics, own_scores(), everyone), (z.figures.diagnostics, z_scores(), at)],
            np.column_stack([np.ones(domains.count), slope]),
            design.weights,
        )
        with np.errstate(invalid="ignore", divide="ignore"):  # so that the design effect's reference has both parts
            scatter = joint.srs_variance() * (diagnostics.records - 1) / diagnostics.weight
        is_sound = (z.figures.status <= DROPPED) | (z.figures.status == CONTROLLED)
        return replace(
            fixed,
            deviations=lambda some: fixed.deviations(some) + scaled(z.deviations(some), slope[some]),
            diagnostics=replace(diagnostics, score_scatter=scatter),
            shortcut=None,
            flag=np.maximum(fixed.flag, np.where(is_sound, 0, UNSOUND)),
            is_controlled=None,
            step=max(BLOCK_VALUES // len(design.coefficients), 1),
        )

    def _rises(self, ratio: Floats, weights: Floats, domains: Domains) -> Floats:
        """The slope of each record's term in the logarithm of its line.

        A headcount is a step, so its slope is the density of incomes at the line. That is taken over a window whose
        width follows Silverman's rule.
        """
        window = np.full(len(ratio), 1e-6)
        if self.of.alpha < 1:
            spread = Distribution(ratio, weights, domains)
            deviation = np.nan_to_num(spread.quantile(0.75) - spread.quantile(0.25)) / 1.34
            window = np.clip(1.56 * deviation * np.maximum(domains.sizes, 1) ** -0.2, 0.02, 0.5)[domains.index]

        def term(line: Floats) -> Floats:
            return (ratio < line) * np.maximum(1 - ratio / line, 0) ** self.of.alpha

        return (term(1 + window) - term(1 - window)) / (2 * window)
