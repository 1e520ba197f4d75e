"""Quantiles, which are not smooth functions of totals, and Woodruff's (1952) interval for them.

A quantile is the smallest value whose cumulative weight reaches p. Woodruff's interval is that of the share at or
below it, carried back through the distribution. Its width gives the slope of the quantile in the share, and with
it linearized values. Replicate designs take each replicate's own quantile instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from deftly.errors import InputError
from deftly.estimation.distribution import Distribution
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, WoodruffBounds, from_scores
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated, SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.estimation.status import UNSOUND
from deftly.estimation.totals import scaled
from deftly.estimation.variance import critical_value
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import sums
from deftly.schema.expression import Expression

FEWEST_BEYOND = 5
"""A quantile is unsound with fewer records than this on its smaller side, or fewer than there are random groups."""
STEADY_BEYOND = 500
"""With fewer than this, replicates that overlap give an error too unsteady to make an interval by itself."""
STEADY_GROUPS = 30
"""So do those of a jackknife with more groups than this, however large the sample: each moves past few records."""
HEAP = 0.5
"""A value that several records share is a heap when their share is over this many of the share's standard errors."""


class Woodruff(NamedTuple):
    """A bound is NaN where it passes the sample's values."""

    lower: Floats
    upper: Floats
    slope: Floats


@dataclass(frozen=True)
class Median(Statistic):
    """The quantile at one half."""

    key, name, p = "median", "Median", 0.5
    quantity = Quantity("quantile")
    of: Expression
    """The quantile at one half."""
    interpolate: bool = False
    """Whether a whole number x stands for x to x + 1, as an age in completed years does."""

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        y = variables[0]
        if self.interpolate and (y % 1 != 0).any():
            raise InputError(
                f"`interpolate` needs whole numbers, but {self.of} has others, such as {y[y % 1 != 0][0]:g}. "
                "Leave `interpolate` out."
            )
        distribution = Distribution(y, design.weights_of(domains), domains, span=float(self.interpolate))
        found = _Quantiles(distribution, self.p, domains, design, level)
        return found.by_replicates(design) if isinstance(design, Replicated) else found.linearized()


@dataclass(frozen=True)
class Quantile(Median):
    """The quantile at the probability p."""

    key, name = "quantile", "Quantile"
    of: Expression
    """The smallest value of an expression at which the cumulative weight reaches `p`."""
    p: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The quantile's probability."""


class _Quantiles:
    """Each cell's quantile, and the share at or below it."""

    def __init__(
        self, distribution: Distribution, p: float, domains: Domains, design: SampleDesign, level: float
    ) -> None:
        weights = design.weights_of(domains)
        self.p, self.level, self.distribution = p, level, distribution
        self.estimate = distribution.quantile(p)
        below = distribution.at_or_below(self.estimate)
        is_it = np.arange(len(distribution.cell)) == distribution.reaching(p)[distribution.cell]
        with np.errstate(invalid="ignore", divide="ignore"):
            self.share = domains.sums(weights * below) / distribution.total
            tied = sums(distribution.cell[is_it], distribution.weights[is_it], domains.count) / distribution.total
            scores = (below - self.share[domains.index]) / distribution.total[domains.index]
        self.of_share = from_scores(design, domains, self.estimate[:, None], scores[:, None], None)
        se = np.nan_to_num(np.sqrt(design.variances(self.of_share.deviations(np.arange(domains.count)))))
        is_wide = (distribution.count(is_it) > 1) & (tied > HEAP * se)
        self.is_heaped = is_wide & (self.share < 1) & (not distribution.span)
        self.is_smooth = is_wide & (distribution.span > 0)
        """Whether it is interpolated within so wide a step that replicates move it smoothly."""
        self.overshoots = self.is_heaped & (self.share - p > HEAP * se)
        self.woodruff = self._woodruff(se, design.structure.degrees_of_freedom(self.of_share.cluster_counts))
        self.beyond = domains.sizes * min(p, 1 - p)
        self.is_unsound = np.isnan(self.woodruff.lower + self.woodruff.upper) | (self.beyond < FEWEST_BEYOND)
        # The bounds are records' values too, so a quantile tells of as few records as lie at or beyond either.
        low = np.fmin(np.fmax(self.woodruff.lower, distribution.quantile(0)), self.estimate)
        high = np.fmax(np.fmin(self.woodruff.upper, distribution.quantile(1)), self.estimate)
        self.smaller_side = np.minimum(
            distribution.count(distribution.values <= low[distribution.cell]),
            distribution.count(distribution.values + distribution.span >= high[distribution.cell]),
        )
        self.least = np.where(distribution.count(distribution.values < 0) == 0, 0, -np.inf)

    def linearized(self) -> Measured:
        """The quantile moves as the share does, times the slope."""
        lower, upper, slope = self.woodruff
        return replace(
            self._with_slope(slope),
            deviations=lambda some: scaled(self.of_share.deviations(some), slope[some]),
            flag=np.where(self.is_unsound, UNSOUND, 0),
            woodruff=WoodruffBounds(lower, upper, np.ones(len(lower), bool)),
        )

    def by_replicates(self, design: Replicated) -> Measured:
        """Each replicate's own quantile, except in cells that the design can only linearize."""
        structure, diagnostics, (lower, upper, slope) = design.structure, self.of_share.diagnostics, self.woodruff
        step, scaling = self.distribution.reaching(self.p), structure.scaling(self.of_share.cluster_counts)
        is_linear, pull = (
            (scaling.is_linear, scaling.pull) if scaling else (np.zeros(len(step), bool), np.ones(len(step)))
        )

        def deviations(some: Integers) -> Floats:
            moved = np.empty((len(some), len(design.coefficients)))
            linear = some[is_linear[some]]
            refitted = some[~is_linear[some]]
            moved[~is_linear[some]] = (
                self.distribution.in_replicates(design, self.p, step, refitted, pull[refitted])
                - self.estimate[refitted, None]
            )
            if scaling is None:
                return moved
            moved[is_linear[some]] = design.deviations(self.of_share.deviations(linear)) * (slope * pull)[linear, None]
            return np.where(scaling.reached[some], scaling.scale[some, None] * moved, np.nan)

        # Where replicates' quantiles jump between few values, their interval is widened to hold Woodruff's.
        is_fine = np.count_nonzero(design.coefficients > 0.5) > STEADY_GROUPS
        is_unsteady = ((self.beyond < STEADY_BEYOND) | is_fine) & (not structure.subsamples)
        jumps = self.is_heaped | (is_unsteady & ~self.is_smooth)
        lower, upper = (np.where(is_linear | jumps, bound, np.nan) for bound in (lower, upper))
        at_random = self._woodruff(np.sqrt(diagnostics.srs_variance()), diagnostics.records - 1)
        thin_groups = structure.subsamples & ~is_linear & (self.beyond < len(design.coefficients))
        return replace(
            self._with_slope(np.where(is_linear, slope, at_random.slope)),
            deviations=deviations,
            flag=np.where(self.is_unsound | thin_groups | (structure.drops_one & ~self.is_smooth), UNSOUND, 0),
            woodruff=WoodruffBounds(lower, upper, is_linear),
            step=max(4 * BLOCK_VALUES // len(design.coefficients), 1),
        )

    def _woodruff(self, se: Floats, df: Integers) -> Woodruff:
        """A heap can carry the share far past p. The interval then lies about p, with the error of a share of p."""
        p, share = self.p, self.share
        with np.errstate(invalid="ignore", divide="ignore"):
            centre = np.where(self.overshoots, p, share)
            se = np.where(self.overshoots, se * np.sqrt(p * (1 - p) / (share * (1 - share))), se)
            half_width = np.nan_to_num(critical_value(self.level, np.maximum(df, 1)) * se)
            lower, upper = (self.distribution.quantile(np.clip(centre + sign * half_width, 0, 1)) for sign in (-1, 1))
            slope = np.where(half_width > 0, -(upper - lower) / (2 * half_width), 0)
        return Woodruff(
            np.where(centre < half_width, np.nan, lower), np.where(centre + half_width > 1, np.nan, upper), slope
        )

    def _with_slope(self, slope: Floats) -> Measured:
        diagnostics, scores = self.of_share.diagnostics, self.of_share.scores
        assert scores
        return replace(
            self.of_share,
            diagnostics=replace(
                diagnostics,
                contributing=self.smaller_side,
                score_mean=slope * diagnostics.score_mean,
                score_scatter=slope**2 * diagnostics.score_scatter,
            ),
            limits=(self.least, np.inf),
            scores=lambda: scaled(scores(), np.nan_to_num(slope)),
        )
