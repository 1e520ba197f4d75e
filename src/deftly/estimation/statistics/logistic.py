"""Logistic regression, by weighted maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from deftly.errors import InputError
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.quantity import Quantity
from deftly.estimation.refitting import refitted
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistics.regression import Regression, inverse_or_nan, model_matrix, reliance
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import rows_by
from deftly.schema.expression import Expression

MAX_STEPS = 50
TOLERANCE = 1e-9
_LONGEST_STEP = 5
"""In the log odds of a typical record, so that Newton's method does not overshoot."""


@dataclass(frozen=True)
class Logistic(Regression):
    """The solution of Σ w x (y − p) = 0, where p = 1 / (1 + exp(−x′β)).

    A record's linearized values are (Σ w p (1 − p) x x′)⁻¹ x (y − p). Where the predictors separate the two outcomes,
    there is no solution, and the estimate is undefined.
    """

    key, name = "logistic", "Logistic coefficient"
    quantity = Quantity("logistic", is_tested=True, units="log odds")
    of: Expression
    """The logistic regression of a condition on `predictors`. Its terms are logarithms of odds ratios."""

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        y, (x, back) = variables[0], model_matrix(variables[1:], domains, self.intercept)
        if not ((y == 0) | (y == 1)).all():
            raise InputError(
                f"A logistic regression needs a condition, such as {self.of} == 1, but {self.of} is not 0 or 1."
            )
        weights, slopes = design.weights_of(domains), np.full((domains.count, x.shape[1]), np.nan)
        influence, p = np.full(x.shape, np.nan), np.full(len(y), np.nan)
        for cell, positions in enumerate(rows_by(domains.index)):
            slopes[cell] = _solve(x[positions], y[positions], weights[positions, None], np.zeros(x.shape[1]))[0]
            if not np.isnan(slopes[cell]).any():
                p[positions] = scipy.special.expit(x[positions] @ slopes[cell])
                curvature = (weights * p * (1 - p))[positions, None]
                influence[positions] = (
                    x[positions] @ inverse_or_nan(_information(x[positions], curvature))[0] @ back[cell]
                )

        def refit(cell: int, records: Integers, w: Floats) -> Floats:
            return (_solve(x[records], y[records], w, slopes[cell]) @ back[cell]).T

        estimate = (slopes[:, None, :] @ back)[:, 0]
        measured = refitted(design, domains, estimate, influence * (y - p)[:, None], refit)
        sides, dominance = reliance((weights * p * (1 - p))[:, None] * influence, np.ones(len(y)), domains)
        rarer = np.repeat(np.minimum(domains.sums(y), domains.sums(1 - y)).astype(int), x.shape[1])
        return measured.resting_on(np.minimum(sides, rarer), dominance)


def _solve(x: Floats, y: Floats, weights: Floats, start: Floats) -> Floats:
    """Newton's method, for each column of weights at once. A row is NaN where it finds no solution."""
    slopes, pending = np.tile(start, (weights.shape[1], 1)), np.arange(weights.shape[1] * bool(len(y)))
    solved = np.zeros(len(slopes), bool)
    for _ in range(MAX_STEPS):
        if not len(pending):
            break
        w, p = weights[:, pending], scipy.special.expit(x @ slopes[pending].T)
        score = (w * (y[:, None] - p)).T @ x
        step = (inverse_or_nan(_information(x, w * p * (1 - p))) @ score[:, :, None])[:, :, 0]
        length = np.abs(x @ step.T).mean(axis=0)
        slopes[pending] += step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        remaining = np.abs(step).max(axis=1) / (1 + np.abs(slopes[pending]).max(axis=1))
        solved[pending] = remaining < TOLERANCE
        pending = pending[remaining >= TOLERANCE]
    return np.where(solved[:, None], slopes, np.nan)


def _information(x: Floats, curvature: Floats) -> Floats:
    """Σ c x x′ for each column c."""
    return np.stack([curvature.T @ (x * column[:, None]) for column in x.T], axis=1)
