"""Functions of other estimates, such as a difference. Each is taken in every replicate, or linearized, so that
covariance counts.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse

from deftly.estimation.measure import CellDiagnostics, Limits, Measured, defined, gradient
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated, SampleDesign
from deftly.estimation.status import EMPTY, inherited_status
from deftly.estimation.totals import Matrix, scaled
from deftly.inference.estimates import Estimates
from deftly.numerics.arrays import Floats, Integers


class Operand:
    """An estimate's figures, and which of them goes into each figure of the result."""

    def __init__(self, measured: Measured, figures: Estimates, at: Integers) -> None:
        self.measured, self.figures, self.at = measured, figures.take(at), at
        self.limits = self.figures.least, self.figures.most
        self.is_shared = len(np.unique(at)) < len(at)
        self._kept: tuple[Integers, Matrix] | None = None

    def deviations(self, some: Integers) -> Matrix:
        """The operand's deviations for some figures of the result. A figure that many share is measured once."""
        distinct, place = np.unique(self.at[some], return_inverse=True)
        if self._kept is None or not np.array_equal(self._kept[0], distinct):
            self._kept = distinct, self.measured.deviations(distinct)
        return self._kept[1][place]


def difference(first: Operand, second: Operand, design: SampleDesign) -> Measured:
    """The first less the second."""
    (low, high), (other_low, other_high) = first.limits, second.limits
    return combined(lambda a, b: a - b, [first, second], design, (low - other_high, high - other_low))


def quotient(first: Operand, second: Operand, design: SampleDesign) -> Measured:
    """The first over the second."""
    least = np.where(np.minimum(first.limits[0], second.limits[0]) >= 0, 0, -np.inf)
    return combined(lambda a, b: a / b, [first, second], design, (least, np.inf))


def combined(
    formula: Callable[..., Floats], operands: Sequence[Operand], design: SampleDesign, limits: Limits
) -> Measured:
    """A smooth function of estimates, which is no sounder than they are. No record may be in more than two."""
    arguments = np.column_stack([operand.figures.estimate for operand in operands])
    estimate, slopes = defined(formula, arguments), gradient(formula, arguments)

    def deviations(some: Integers) -> Matrix:
        each = [operand.deviations(some) for operand in operands]
        if not isinstance(design, Replicated):
            terms = [scaled(operand, slope) for operand, slope in zip(each, slopes[some].T, strict=True)]
            return sum(terms[1:], terms[0])
        with np.errstate(all="ignore"):
            replicates = (value[:, None] + operand for value, operand in zip(arguments[some].T, each, strict=True))
            return formula(*replicates) - estimate[some, None]

    flag = inherited_status(np.array([operand.figures.status for operand in operands]))
    scores = [operand.measured.scores() if operand.measured.scores else None for operand in operands]
    diagnostics = joint_diagnostics(
        [(operand.figures.diagnostics, z, operand.at) for operand, z in zip(operands, scores, strict=True)],
        slopes,
        design.weights,
    )
    # A wide figure that many share, such as the nation's, leaves the degrees of freedom to the narrow ones.
    shared = [operand for operand in operands if operand.is_shared and operand.measured.cluster_counts.nnz > 1000]
    counts = [operand.measured.cluster_counts[operand.at] for operand in operands if operand not in shared]
    return Measured(
        estimate,
        deviations,
        replace(diagnostics, records=diagnostics.records * (flag != EMPTY)),
        sum(counts[1:], counts[0]) if counts else operands[0].measured.cluster_counts[operands[0].at],
        limits=limits,
        flag=flag,
        step=max(BLOCK_VALUES // len(design.coefficients), 1) if shared else None,
    )


def joint_diagnostics(
    operands: Sequence[tuple[CellDiagnostics, Matrix, Integers]], slopes: Floats, weights: Floats
) -> CellDiagnostics:
    """Sums over the records that are in any operand: those of each, less or with those of each pair.

    An operand is its diagnostics for each figure of the result, its own figures' scores, and which goes into each.
    """
    each, scores, at = zip(*operands, strict=True)
    records, weight, squares = (
        np.sum([getattr(operand, name) for operand in each], axis=0) for name in ("records", "weight", "squares")
    )
    means = [np.nan_to_num(operand.score_mean) for operand in each]
    total = sum(g * operand.weight * mean for g, operand, mean in zip(slopes.T, each, means, strict=True))
    second = sum(
        g**2 * (operand.score_scatter + operand.weight * m**2)
        for g, operand, m in zip(slopes.T, each, means, strict=True)
    )
    for i, j in combinations(range(len(operands)), 2):
        if (a := scores[i]) is None or (b := scores[j]) is None or not len(slopes):
            continue

        def overlap(first: Floats, second: Floats, i: int = i, j: int = j, a: Matrix = a, b: Matrix = b) -> Floats:
            left, right = (sparse.csr_array((d, m.indices, m.indptr), m.shape) for d, m in ((first, a), (second, b)))
            return (left @ right.T)[at[i], at[j]]

        w, ones = weights[a.indices], np.ones(b.nnz)
        records = records - overlap(np.ones(a.nnz), ones).astype(int)
        weight, squares = weight - overlap(w, ones), squares - overlap(w * w, ones)
        second = second + 2 * slopes[:, i] * slopes[:, j] * overlap(w * a.data, b.data)
    with np.errstate(invalid="ignore", divide="ignore"):
        return CellDiagnostics(
            records,
            weight,
            squares,
            np.min([operand.contributing for operand in each], axis=0),
            np.fmax.reduce([operand.dominance for operand in each]),
            total / weight,
            second - total**2 / weight,
        )
