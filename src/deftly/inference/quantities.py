"""What a rule may ask of a figure. NCHS's effective sample sizes and intervals take 95 percent, whatever the run's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from deftly.inference.estimates import CONTROLLED, Figures
from deftly.inference.intervals import critical_value
from deftly.numerics.arrays import Floats, Integers

NCHS_LEVEL = 0.95
WITH_OWN_INTERVAL = ("count", "proportion")


@dataclass(frozen=True)
class Quantities:
    """Figures of one `kind`, such as `count`, `proportion` or `mean`. Each quantity is worked out when first needed."""

    kind: str
    estimate: Floats
    se: Floats
    records: Integers
    """For a count or a total, those that add to it; for any other figure, those of its base."""
    contributing: Integers
    df: Integers
    squares: Floats
    """Σ w² over a count's own records."""
    status: Integers
    """A position in `figures.STATUSES`."""

    @classmethod
    def of(cls, kind: str, figures: Figures) -> "Quantities":
        """Those of the engine's figures."""
        own = figures.diagnostics
        records = own.contributing if figures.is_total else own.records
        return cls(
            kind, figures.estimate, figures.se, records, own.contributing, figures.df, own.squares, figures.status
        )

    @property
    def cv(self) -> Floats:
        """The coefficient of variation."""
        return coefficient_of_variation(self.estimate, self.se)

    @cached_property
    def effective_records(self) -> Floats:
        """For a count, (Σ w)² / Σ w². For a proportion p, min(n, p (1 − p) / SE² × (t(n − 1) / t(df))²), or n at 0
        and 1. Other figures have none.
        """
        p, n = self.estimate, self.records
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.kind == "count":
                return np.where(n > 0, self.estimate**2 / self.squares, 0)
            if self.kind != "proportion":
                return np.full(len(n), np.nan)
            t_ratio = critical_value(NCHS_LEVEL, n - 1) / critical_value(NCHS_LEVEL, self.df)
            return np.where((p > 0) & (p < 1), np.fmin(n, p * (1 - p) / self.se**2 * t_ratio**2), n)

    @cached_property
    def interval(self) -> tuple[Floats, Floats]:
        """For a count X, X exp(∓ t(m − 1) SE / X), and for a proportion, Clopper and Pearson's, where m is the
        effective size. For other figures, Student's.
        """
        x, m, tail = self.estimate, self.effective_records, (1 - NCHS_LEVEL) / 2
        with np.errstate(all="ignore"):
            if self.kind == "count":
                factor = np.exp(stdtrit(m - 1, 1 - tail) * self.se / x)
                bounds = x / factor, x * factor
            elif self.kind == "proportion":
                bounds = (
                    np.where(x > 0, betaincinv(m * x, m * (1 - x) + 1, tail), 0),
                    np.where(x < 1, betaincinv(m * x + 1, m * (1 - x), 1 - tail), 1),
                )
            else:
                half_width = critical_value(NCHS_LEVEL, self.df) * self.se
                bounds = x - half_width, x + half_width
        is_sound = np.isfinite(bounds[1] + self.se)
        lower, upper = (np.select([self.status == CONTROLLED, is_sound], [x, bound], np.nan) for bound in bounds)
        return lower, upper

    @property
    def width(self) -> Floats:
        """That of the interval."""
        return self.interval[1] - self.interval[0]


def coefficient_of_variation(estimate: Floats, se: Floats) -> Floats:
    """SE / |estimate|; undefined for an estimate of 0."""
    return se / np.where(estimate != 0, np.abs(estimate), np.nan)


def errors_in_a_margin(level: float) -> float:
    """The normal quantile, to the three decimals in which offices print it: 1.645 at 90 percent, and 1.96 at 95."""
    return round(float(ndtri((1 + level) / 2)), 3)
