"""Linearization after weighting: the design's variance of the total of w y less its fitted part."""

from functools import cached_property

import numpy as np
from scipy import sparse

from deftly.cautions import Caution
from deftly.design.weight.chain import Factors
from deftly.design.weight.methods.influence import Influence
from deftly.estimation.sample_design import BLOCK_VALUES, Linearized
from deftly.estimation.totals import Matrix, product, scaled
from deftly.numerics.arrays import Floats, Integers

_MOST_EXPANDED = 1 << 24
_CANCELLED = 1e-6


LEAN = 0.01
"""How far a second column of factors, if the weighting has one, is moved toward weights that are known to be truer."""


class Residuals(Linearized):
    """A design of residuals. Its parts are the base design's, for w y, and then the Σ d y ∂g/∂θ that give β.

    Every record has a residual, outside a domain too. See `weight.methods.influence` for the formula. A last part is
    the difference that truer weights would make, whose square is added to the variance.
    """

    def __init__(self, base: Linearized, factors: Factors, influence: Influence) -> None:
        super().__init__(factors.weights, base.coefficients, base.structure)
        self._base, self._cell, self._slopes = base, factors.cell, influence.slopes
        self._factor, self._inverse = factors.matrix[:, 0], influence.inverse
        self._bias = (factors.matrix[:, -1] - self._factor) / LEAN
        self.center, self.controls = base.center, base.controls
        self.status, self.status_of_totals = base.status, base.status_of_totals
        self.cautions: list[Caution] = list(getattr(base, "cautions", []))
        rows = np.flatnonzero(base.weights)
        self._fitted = sparse.csr_array(influence.terms[self._cell[rows]].T @ base.loadings(rows))
        """For each parameter, the base design's parts for ψ."""

    def loadings(self, rows: Integers) -> sparse.csr_array:
        cell = self._cell[rows]
        loadings = scaled(self._base.loadings(rows), self._factor[cell])
        weights = self._base.weights[rows]
        bias = sparse.csr_array((weights * self._bias[cell])[:, None])
        return sparse.hstack([loadings, scaled(self._slopes[cell], weights), bias], format="csr")

    def deviations(self, parts: Matrix) -> Floats:
        base_parts, beta = self._split(parts)
        deviations = self._base.deviations(base_parts - product(beta, self._fitted))
        return deviations + (self._biases(parts) / np.sqrt(self.coefficients.sum() or 1))[:, None]

    def variances(self, parts: Matrix) -> Floats:
        return self._sampling_variances(parts) + self._biases(parts) ** 2

    def _biases(self, parts: Matrix) -> Floats:
        return sparse.csr_array(parts)[:, -1:].toarray().ravel() if self._bias.any() else np.zeros(parts.shape[0])

    def _sampling_variances(self, parts: Matrix) -> Floats:
        """V(z − ψ′β) = V(z) − 2 β′C(ψ, z) + β′V(ψ)β, which spares a visit to every cluster for every figure."""
        base_parts, beta = self._split(parts)
        if self._expansion is None:
            return self._of_residuals(base_parts, beta)
        covariances, among = self._expansion
        plain, variances = self._base.variances(base_parts), np.zeros(base_parts.shape[0])
        step = max(BLOCK_VALUES // max(len(among), 1), 1)
        for first in range(0, len(plain), step):
            some = slice(first, first + step)
            fitted = (beta[some].toarray() * (beta[some] @ among - 2 * (base_parts[some] @ covariances))).sum(axis=1)
            variances[some] = plain[some] + fitted
        cancelled = np.flatnonzero(variances < _CANCELLED * plain)
        variances[cancelled] = self._of_residuals(base_parts[cancelled], beta[cancelled])
        return variances

    def _split(self, parts: Matrix) -> tuple[sparse.csr_array, sparse.csr_array]:
        parts, width = sparse.csr_array(parts), self._fitted.shape[1]
        return parts[:, :width], product(parts[:, width:-1], self._inverse)

    def _of_residuals(self, base_parts: sparse.csr_array, beta: sparse.csr_array) -> Floats:
        reach = np.minimum((beta != 0) @ np.diff(self._fitted.indptr), self._fitted.shape[1])
        edges = [0, *(np.flatnonzero(np.diff(np.cumsum(reach) // BLOCK_VALUES)) + 1), len(reach)]
        blocks = map(slice, edges, edges[1:])
        return np.concatenate(
            [self._base.variances(base_parts[some] - product(beta[some], self._fitted)) for some in blocks]
        )

    @cached_property
    def _expansion(self) -> tuple[Floats, Floats] | None:
        """What gives C(ψ, z) from the parts of z, and V(ψ); or None if they are too large or not to be had.

        Where deviations are parts less their stratum's mean, C(ψ, z) = Σ c deviation(ψ) part(z). A probe tells if so.
        """
        count, width = self._fitted.shape
        if count * max(count, width) > _MOST_EXPANDED or width != len(self.coefficients) or not count:
            return None
        deviations, probe = self._base.deviations(self._fitted), np.sqrt(np.arange(width))[None, :]
        covariances = np.ascontiguousarray((deviations * self.coefficients).T)
        differs = np.abs((self._base.deviations(sparse.csr_array(probe)) - probe) @ covariances)
        return (
            (covariances, deviations @ covariances)
            if (differs <= 1e-10 * (probe @ np.abs(covariances))).all()
            else None
        )
