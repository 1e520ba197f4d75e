"""Linearizing a chain of steps.

A record's final weight is w = d g(θ). The steps' parameters θ, such as a class's response rate or a calibration's λ,
solve equations Σ d ψ(θ) = t. So the total Σ w y varies as the total of

    d (g y − ψ′β),   where   β′ = (Σ d y ∂g/∂θ) (Σ d ∂ψ/∂θ)⁻¹.

For one calibration, ψ = g x and ∂g/∂θ is taken as x, so this is w times the residual from the regression of y on x
with weights d. For nonresponse it is the usual residual from the respondents' mean in the class.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from deftly.design.weight.methods.blocks import times_rows
from deftly.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Tangent:
    """The derivatives of one step, which turns the factors h into g. Matrices have a row for each record."""

    carry: sparse.csr_array
    """∂g/∂h, which is diagonal unless the step averages records."""
    slopes: sparse.csr_array
    """∂g/∂θ, for the step's own parameters."""
    terms: sparse.csr_array
    """ψ."""
    term_slopes: sparse.csr_array
    """∂ψ/∂h."""
    inverse: sparse.csr_array
    """(Σ d ∂ψ/∂θ)⁻¹, for the step's own parameters."""

    @classmethod
    def fixed(cls, carry: sparse.csr_array) -> "Tangent":
        """The tangent of a step that estimates nothing."""
        none = sparse.csr_array((carry.shape[0], 0))
        return cls(carry, none, none, none, sparse.csr_array((0, 0)))


@dataclass(frozen=True)
class Influence:
    """The derivatives of all the steps so far, with a column for each of their parameters."""

    slopes: sparse.csr_array
    terms: sparse.csr_array
    inverse: sparse.csr_array

    @classmethod
    def none(cls, count: int) -> "Influence":
        """The influence of the base weights."""
        return cls(sparse.csr_array((count, 0)), sparse.csr_array((count, 0)), sparse.csr_array((0, 0)))

    def then(self, step: Tangent, rows: Integers, weights: Floats) -> "Influence":
        """The chain rule, for a further step that is applied to `rows`, whose base weights are given."""
        placing = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (self.terms.shape[0], len(rows)))
        earlier = self.slopes[rows]
        crossing = -step.inverse @ (times_rows(step.term_slopes, weights).T @ earlier) @ self.inverse
        return Influence(
            placing @ sparse.hstack([step.carry @ earlier, step.slopes], format="csr"),
            sparse.hstack([self.terms, placing @ step.terms], format="csr"),
            sparse.block_array([[self.inverse, None], [crossing, step.inverse]], format="csr"),
        )


def diagonal(values: Floats) -> sparse.csr_array:
    """The matrix that has these values on its diagonal."""
    return sparse.diags_array(np.asarray(values, float), format="csr")


def reciprocals(values: Floats) -> sparse.csr_array:
    """The inverse of a diagonal matrix, with 0 for a parameter that nothing depends on."""
    return diagonal(np.divide(1, values, out=np.zeros(len(values)), where=values != 0))
