"""Rao and Scott's (1984) second-order test that two classifications are independent.

Pearson's X² is taken on the weighted shares. Under independence it is a sum of χ² variables, each times one of the
generalized design effects δ of the table's interactions. F = X² / Σδ then has about (Σδ)² / Σδ² degrees of freedom in
its numerator, and that many times the design's in its denominator.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import scipy
from pydantic import Field

from deftly.errors import InputError
from deftly.estimation.covariance import covariances
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, from_scores, in_replicates, linear_parts, linearized
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.statistic import Statistic
from deftly.estimation.status import OK, UNSOUND
from deftly.estimation.totals import Matrix, Totals
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import ranks, rows_by
from deftly.schema.section import Column

TERMS = ("F", "numerator_df", "denominator_df")
MAX_CELLS = 1000


@dataclass(frozen=True)
class Association(Statistic):
    """The three `TERMS` in each domain. They have no standard errors."""

    key, name, terms = "association", "Test of association", TERMS
    quantity = Quantity("association", is_tested=True)
    of: Annotated[list[Column], Field(min_length=2, max_length=2)]
    """Rao and Scott's second-order F test that the codes of two columns are independent."""

    @property
    def variables(self) -> list[str]:
        return []

    @property
    def classifiers(self) -> list[str]:
        return self.of

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        tests, flag = np.full((domains.count, len(TERMS)), np.nan), np.full(domains.count, OK)
        whole = from_scores(design, domains, tests, np.zeros((len(domains.rows), len(TERMS))), lambda some: None)
        cluster_counts, rarest = whole.cluster_counts[:: len(TERMS)], np.zeros(domains.count, int)
        df = np.minimum(design.structure.degrees_of_freedom(cluster_counts), np.maximum(domains.sizes - 1, 1))
        is_lone = design.structure.is_lone(cluster_counts)
        for cell, members in enumerate(rows_by(domains.index)):
            if not len(members):
                continue
            row, column = (ranks(codes[members]) for codes in variables)
            rarest[cell] = min(np.bincount(row).min(), np.bincount(column).min())
            if row.max() and column.max() and not is_lone[cell]:
                shares, covariance = _shares(row, column, domains.rows[members], design, whole, cell * len(TERMS))
                f, numerator, is_sparse = _test(shares, covariance, len(members))
                tests[cell], flag[cell] = (f, numerator, numerator * df[cell]), UNSOUND * is_sparse
        return replace(
            whole.resting_on(np.repeat(rarest, len(TERMS))),
            estimate=tests.ravel(),
            flag=np.repeat(flag, len(TERMS)),
            shortcut=(np.full(tests.size, np.nan), np.zeros(tests.size, int)),
        )


def p_values(tests: Floats) -> Floats:
    """For each of the figures of an `Association`, the chance of so large an F under independence."""
    f, numerator, denominator = tests.reshape(-1, len(TERMS)).T
    return np.repeat(scipy.special.fdtrc(numerator, denominator, f), len(TERMS))


def over_imputations(imputations: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Li, Meng, Raghunathan and Rubin's D₂, from each imputation's test; and the share due to imputation.

    The denominator's degrees of freedom are no more than the design's own.
    """
    f, numerator, denominator = np.array(imputations).reshape(len(imputations), -1, len(TERMS)).T
    count, k, squares = len(imputations), numerator.mean(axis=1), f * numerator
    increase = (1 + 1 / count) * np.sqrt(squares).var(axis=1, ddof=1)
    pooled = np.maximum(squares.mean(axis=1) / k - (count + 1) / (count - 1) * increase, 0) / (1 + increase)
    with np.errstate(divide="ignore"):
        df = np.minimum(k ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2, denominator.mean(axis=1))
    return np.column_stack([pooled, k, df]).ravel(), np.repeat(increase / (1 + increase), len(TERMS))


def _shares(
    row: Integers, column: Integers, rows: Integers, design: SampleDesign, whole: Measured, figure: int
) -> tuple[Floats, Floats]:
    """The table of shares, and their covariance matrix. `figure` is the domain's position in `whole`."""
    shape = int(row.max()) + 1, int(column.max()) + 1
    if (count := shape[0] * shape[1]) > MAX_CELLS:
        raise InputError(
            f"Its table has {shape[0]:,} by {shape[1]:,} cells, and the limit is {MAX_CELLS:,}. "
            "Group the codes in a `derived` column."
        )
    inner = design.totals(Domains(rows, row * shape[1] + column, count), np.ones((len(rows), 1)))
    base = inner.summed(np.zeros(count, int), 1)
    shares = inner.full[:, 0] / (size := base.full[0, 0])

    def deviations(some: Integers) -> Matrix:
        part, repeated, same = inner.take(some), base.take(0 * some), np.full(len(some), figure)
        totals = Totals(np.hstack([part.full, repeated.full]), [*part.parts, *repeated.parts])
        if isinstance(design, Replicated):
            return in_replicates(design, totals, whole.cluster_counts[same], lambda part, base: part / base)
        slopes = np.column_stack([np.ones(len(some)), -shares[some]]) / size
        return linearized(design, linear_parts(totals, slopes), whole.diagnostics, same)

    return shares.reshape(shape), covariances(design, deviations, count)


def _test(shares: Floats, covariance: Floats, records: int) -> tuple[float, float, bool]:
    """F, its numerator's degrees of freedom, and whether the table is too sparse for it.

    So it is by Cochran's rule, and where over a fifth of the cells are empty, since those show no design effect.
    """
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    pearson = records * ((shares - expected) ** 2 / expected).sum()
    interactions = np.kron(*((np.eye(size) - 1 / size)[1:] for size in shares.shape))
    scaled = interactions / np.where(shares > 0, shares, np.inf).ravel()
    effects = (
        records * np.linalg.pinv(scaled @ interactions.T, 1e-12, hermitian=True) @ (scaled @ covariance @ scaled.T)
    )
    if not (trace := np.trace(effects)) > 1e-9:
        return np.nan, np.nan, False
    is_sparse = (records * expected < 1).any() or max((records * expected < 5).mean(), (shares == 0).mean()) > 0.2
    return pearson / trace, trace**2 / (effects * effects.T).sum(), bool(is_sparse)
