"""Rao and Scott's second-order test that two classifications are independent.

Pearson's X² is taken on the weighted shares. Under independence it is a sum of χ² variables, each times one of the
generalized design effects δ of the table's interactions. F = X² / Σδ then has about (Σδ)² / Σδ² degrees of freedom in
its numerator, and that many times the design's in its denominator.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from deftly.errors import InputError
from deftly.estimation.covariance import variance_terms
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, from_scores, in_replicates, linear_parts, linearized
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.totals import Totals
from deftly.inference.estimates import EMPTY, OK, STATUSES, UNDEFINED, UNSOUND, Figures
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import ranks, rows_by

TERMS = ("F", "numerator_df", "denominator_df")
MAX_CELLS = 1000


def association(first: Integers, second: Integers, cells: Domains, design: SampleDesign) -> Figures:
    """The three `TERMS` in each cell, from two codes for each of its records. They have no standard errors."""
    blank = np.zeros((cells.count, 1))
    whole = from_scores(design, cells, blank, np.zeros((len(first), 1)), lambda some: None)
    df = design.structure.degrees_of_freedom(whole.cluster_counts, False)
    df = np.minimum(df, np.maximum(cells.sizes - 1, 1)) * (cells.sizes > 0)
    tests, status = np.full((cells.count, len(TERMS)), np.nan), np.full(cells.count, EMPTY, np.int8)
    rarest = np.zeros(cells.count, int)
    for cell, own in enumerate(rows_by(cells.index)):
        row, column = ranks(first[own]), ranks(second[own])
        rarest[cell], status[cell] = min(np.bincount(row).min(), np.bincount(column).min()), UNDEFINED
        if row.max() and column.max() and not design.structure.is_lone(whole.cluster_counts[[cell]])[0]:
            shares, terms = _shares(row, column, cells.rows[own], design, whole, cell)
            f, numerator, is_sparse = _test(shares, terms, len(own))
            if np.isfinite(f):
                tests[cell] = f, numerator, numerator * df[cell]
                status[cell] = max(UNSOUND if is_sparse else OK, STATUSES.index(design.status or "ok"))
    none = np.full(cells.count, np.nan)
    diagnostics = replace(whole.diagnostics, contributing=rarest)
    figures = Figures(none, none, none, none, df, status, diagnostics, False, False)
    return replace(figures.take(np.repeat(np.arange(cells.count), len(TERMS))), estimate=tests.ravel())


def p_values(tests: Floats) -> Floats:
    """For each of the figures of `association`, the chance of so large an F under independence."""
    f, numerator, denominator = tests.reshape(-1, len(TERMS)).T
    return np.repeat(fdtrc(numerator, denominator, f), len(TERMS))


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
    row: Integers, column: Integers, rows: Integers, design: SampleDesign, whole: Measured, cell: int
) -> tuple[Floats, Floats]:
    """The table of shares, and for each of them the terms of its variance."""
    shape = int(row.max()) + 1, int(column.max()) + 1
    if (count := shape[0] * shape[1]) > MAX_CELLS:
        raise InputError(
            f"Its table has {shape[0]:,} by {shape[1]:,} cells, and the limit is {MAX_CELLS:,}. "
            "Group the codes in a `derived` column."
        )
    own, same = (
        design.totals(Domains(rows, row * shape[1] + column, count), np.ones((len(rows), 1))),
        np.zeros(count, int),
    )
    base = own.summed(same, 1).take(same)
    totals = Totals(np.hstack([own.full, base.full]), [*own.parts, *base.parts])
    shares, size = own.full[:, 0] / base.full[:, 0], base.full[:, 0]
    if isinstance(design, Replicated):
        deviations = in_replicates(design, totals, whole.cluster_counts[same + cell], lambda part, base: part / base)
    else:
        parts = linear_parts(totals, np.column_stack([1 / size, -shares / size]))
        deviations = linearized(design, parts, whole.diagnostics, same + cell)
    return shares.reshape(shape), variance_terms(design, deviations)


def _test(shares: Floats, terms: Floats, records: int) -> tuple[float, float, bool]:
    """F, its numerator's degrees of freedom, and whether the table is too sparse for it.

    So it is by Cochran's rule, and where over a fifth of the cells are empty, since those show no design effect.
    """
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    pearson = records * ((shares - expected) ** 2 / expected).sum()
    interactions = np.kron(*((np.eye(size) - 1 / size)[1:] for size in shares.shape))
    scaled = interactions / np.where(shares > 0, shares, np.inf).ravel()
    moved = scaled @ terms
    effects = records * np.linalg.pinv(scaled @ interactions.T, 1e-12, hermitian=True) @ (moved @ moved.T)
    if not (trace := np.trace(effects)) > 1e-9:
        return np.nan, np.nan, False
    is_sparse = (records * expected < 1).any() or max((records * expected < 5).mean(), (shares == 0).mean()) > 0.2
    return pearson / trace, trace**2 / (effects * effects.T).sum(), bool(is_sparse)
