"""Figures in each replicate, as a table keeps them so that its readers can add and divide its cells."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from deftly.estimation.variance import Center, replicate_variance, without_gaps
from deftly.numerics.arrays import Floats
from deftly.numerics.columnar import Columnar, not_filled


@dataclass(frozen=True)
class Replicates(Columnar):
    """Every array has a row for each figure, and in it an entry for each imputation. A sample with none has one."""

    estimates: Floats
    deviations: Floats
    """Each replicate's estimate less the imputation's own, along a last axis. None is NaN."""
    base_df: Floats
    """The degrees of freedom of a share whose base is this count; of any other figure, its own."""
    coefficients: tuple[float, ...]
    """The design's own: a variance is Σ coefficient × deviation²."""
    center: Center = "estimate"
    subsamples: bool = False
    rescales: bool = True
    """Whether a figure that is undefined in some replicates takes its error from the others."""
    pull: Floats = field(default_factory=not_filled)
    scale: Floats = field(default_factory=not_filled)
    """With `pull`, any `ReplicateScaling` of a share of this count. It makes up for replicates that lack the base."""

    @classmethod
    def over_imputations(cls, each: list[Self]) -> Self:
        """The replicates of several imputations side by side. All take the first one's coefficients."""
        common = np.array(each[0].coefficients)
        each = [replace(one, deviations=one.deviations * np.sqrt(one.coefficients / common)) for one in each]
        names = ("estimates", "deviations", "base_df", "pull", "scale")
        return replace(each[0], **{name: np.hstack([getattr(one, name) for one in each]) for name in names})  # type: ignore[arg-type]

    def variance(self, deviations: Floats) -> Floats:
        """The variance of each row of some deviations, with NaN for a replicate in which the figure is undefined."""
        variance = replicate_variance(deviations, np.array(self.coefficients), self.center, self.subsamples)
        return variance if self.rescales else np.where(np.isnan(deviations).any(axis=1), np.nan, variance)

    def ratio_deviations(self, base: Self) -> Floats:
        """The deviations of one count over another, as imputations × replicates. Each is a single figure.

        A replicate that lacks the base is NaN if the base has no scale of its own, and otherwise 0.
        """
        y, x = self.estimates[0, :, None], base.estimates[0, :, None]
        pull = base.pull[0, :, None] if base.pull.size else 1
        below = x + pull * base.deviations[0]
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = (y + pull * self.deviations[0]) / np.where(np.abs(below) > 1e-9 * np.abs(x), below, np.nan)
            deviations = ratios - y / x
        if not base.scale.size:
            return deviations / pull
        return without_gaps(deviations, self.center) * base.scale[0, :, None]
