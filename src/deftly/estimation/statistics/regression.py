"""Correlation and weighted least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from deftly.estimation.domains import Domains
from deftly.estimation.measure import Limits, Measured, from_scores, in_replicates
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.statistic import OfTotals, Statistic
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.cell_sums import Moments
from deftly.schema.expression import Expression, ExpressionPair
from deftly.schema.section import OneOrMore

SINGULAR = 1e11


class _Pearson(OfTotals):
    """Pearson's coefficient, from the totals of 1, x, y and their products."""

    quantity = Quantity("correlation")

    def columns(self, x: Floats, y: Floats) -> Sequence[Floats]:
        return [np.ones(len(x)), x, y, x * x, y * y, x * y]

    def formula(self, size: Floats, x: Floats, y: Floats, xx: Floats, yy: Floats, xy: Floats) -> Floats:
        spread_x, spread_y = xx - x * x / size, yy - y * y / size
        varies = (spread_x.real > xx.real / SINGULAR) & (spread_y.real > yy.real / SINGULAR)
        return np.where(varies, (xy - x * y / size) / np.sqrt(spread_x * spread_y), np.nan)

    def limits(self, moments: Moments) -> Limits:
        return -1, 1


@dataclass(frozen=True)
class Correlation(Statistic):
    """Pearson's coefficient. The values are first rescaled within each domain, so its totals do not add up."""

    key, name = "correlation", "Correlation"
    of: ExpressionPair
    """The weighted Pearson correlation of two expressions."""

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        return _Pearson(self.of).measure([_rescaled(x, domains)[0] for x in variables], domains, design, level)


@dataclass(frozen=True)
class Regression(Statistic):
    """The solution of X'WX β = X'Wy. A record's linearized values are (X'WX)⁻¹ x (y − x'β) (Binder, 1983)."""

    key, name = "regression", "Regression coefficient"
    quantity = Quantity("regression", is_tested=True)
    of: Expression
    """The weighted least squares regression of an expression on `predictors`."""
    predictors: Annotated[OneOrMore[Expression], Field(max_length=50)] = field(default_factory=list)
    """The regression's predictors. A condition is an indicator."""
    intercept: bool = True
    """Whether the regression has an intercept."""

    def __post_init__(self) -> None:
        if not self.predictors:
            raise ValueError("a regression needs its `predictors`")

    @property
    def terms(self) -> list[str]:  # type: ignore[override]
        return ["intercept"] * self.intercept + self.predictors

    @property
    def variables(self) -> list[str]:
        return [self.of, *self.predictors]

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        y, (x, back) = variables[0], model_matrix(variables[1:], domains, self.intercept)
        count, weights = x.shape[1], design.weights_of(domains)
        first, second = np.triu_indices(count)
        values = np.column_stack([x * y[:, None], x[:, first] * x[:, second]])

        def inverse(products: Floats) -> Floats:
            matrix = np.empty((*products.shape[:-1], count, count))
            matrix[..., first, second] = matrix[..., second, first] = products
            return inverse_or_nan(matrix)

        def solution(*totals: Floats) -> Floats:
            stacked = np.stack(totals, axis=-1)
            return (inverse(stacked[..., count:]) @ stacked[..., :count, None])[..., 0]

        def deviations(some: Integers) -> Floats:
            assert isinstance(design, Replicated)
            cells, place = np.unique(some // count, return_inverse=True)
            moved = (
                in_replicates(design, totals.take(cells), measured.cluster_counts[cells * count], solution)
                @ back[cells]
            )
            return moved[place, :, some % count]

        full = np.column_stack([domains.sums(weights * column) for column in values.T])
        slopes, reach = solution(*full.T), inverse(full[:, count:]) @ back
        influence = sum(x[:, [j]] * reach[domains.index, j] for j in range(count))  # β = Σ w × influence × y
        residuals = y - (x * slopes[domains.index]).sum(axis=1)
        if is_replicated := isinstance(design, Replicated):
            totals = design.totals(domains, values)
        estimate = (slopes[:, None, :] @ back)[:, 0]
        measured = from_scores(
            design, domains, estimate, influence * residuals[:, None], deviations if is_replicated else None
        )
        return measured.resting_on(*reliance(weights[:, None] * influence, y, domains))


def model_matrix(predictors: Sequence[Floats], domains: Domains, intercept: bool) -> tuple[Floats, Floats]:
    """Predictors rescaled within each cell, and each cell's matrix by which their slopes are scaled back."""
    columns, shifts, scales = zip(*(_rescaled(x, domains, centre=intercept) for x in predictors), strict=True)
    x = np.column_stack([*([np.ones(len(domains.rows))] if intercept else []), *columns])
    back = np.eye(x.shape[1]) / np.column_stack([*([np.ones(domains.count)] if intercept else []), *scales])[:, :, None]
    if intercept:
        back[:, 1:, 0] = -np.column_stack(shifts) / np.column_stack(scales)
    return x, back


def _rescaled(x: Floats, domains: Domains, centre: bool = True) -> tuple[Floats, Floats, Floats]:
    """Values brought within 1 of 0 in each cell, so that their products keep their digits; the shifts; the scales."""
    shift = domains.sums(x) / np.maximum(domains.sizes, 1) * centre
    gaps = x - shift[domains.index]
    scale = domains.largest(np.abs(gaps))
    scale = np.where(scale > 1e-13 * np.abs(shift), scale, np.inf)
    return gaps / scale[domains.index], shift, np.where(np.isinf(scale), 1, scale)


def inverse_or_nan(matrices: Floats) -> Floats:
    """The inverse of each symmetric matrix; NaN for one that is singular, or nearly so."""
    roots = np.abs(np.linalg.eigvalsh(matrices))
    solvable = (roots.max(axis=-1) < SINGULAR * roots.min(axis=-1))[..., None, None]
    return np.where(solvable, np.linalg.inv(np.where(solvable, matrices, np.eye(matrices.shape[-1]))), np.nan)


def reliance(multipliers: Floats, y: Floats, domains: Domains) -> tuple[Integers, Floats]:
    """For each cell and term Σ a y: the records that it tells of, and the largest share that one has in it.

    A slope sets the records with a > 0 against those with a < 0. Each side counts as (Σ a)² / Σ a² records.
    """
    counts, shares = [], []
    with np.errstate(invalid="ignore", divide="ignore"):
        for a in np.nan_to_num(multipliers).T:
            sides = np.maximum([a, -a], 0)
            mass, squares = (np.array([domains.sums(side**power) for side in sides]) for power in (1, 2))
            effective = np.where(mass > mass.max(axis=0) / 4, mass**2 / squares, np.inf).min(axis=0)
            counts.append(np.minimum(np.rint(effective), domains.sizes))
            shares.append(domains.largest(np.abs(a * y)) / domains.sums(np.abs(a * y)))
    return np.column_stack(counts).astype(int).ravel(), np.where(np.isfinite(shares), shares, np.nan).T.ravel()
