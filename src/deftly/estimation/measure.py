"""Where a statistic meets a design: its estimates in many cells, and how they vary with the sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import Linearized, Replicated, SampleDesign
from deftly.estimation.structure import ClusterCounts
from deftly.estimation.tally import cluster_counts_of
from deftly.estimation.totals import Matrix, Totals, scaled, stack
from deftly.estimation.variance import ROUNDING
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.cell_sums import moments
from deftly.numerics.columnar import Columnar

Deviations = Callable[[Integers], Matrix]
"""Gives a row for each of the figures asked for. Under replicates it holds each replicate's estimate less the full
sample's. Under linearization it holds the parts of the total of the linearized values."""
Limits = tuple[Floats | float, Floats | float]
"""The least and the most that a statistic can be."""

_IN_CACHE = 1 << 16
_COMPLEX_STEP = 1e-30
_NOISE = 1e-13


@dataclass(frozen=True)
class CellDiagnostics(Columnar):
    """What each figure rests on."""

    records: Integers
    weight: Floats
    """Σ w."""
    squares: Floats
    """Σ w², over the records that add to a count."""
    contributing: Integers
    """The records that it tells of: for a count, a share or a quantile, those on its smaller side."""
    dominance: Floats
    """The largest share that one record has in it."""
    score_mean: Floats
    """The weighted mean z̄ of the records' linearized values."""
    score_scatter: Floats
    """Σ w (z − z̄)², from which the variance under simple random sampling follows."""

    def srs_variance(self, sample: tuple[int, float] | None = None) -> Floats:
        """W² s² / n, for the domain's own records. A total takes the n and W of the whole `sample` instead."""
        records, weight = sample or (self.records, self.weight)
        scatter = self.score_scatter
        if sample:
            outside = np.where(self.records < records, np.maximum(1 - self.weight / weight, 0), 0)
            scatter = scatter + self.weight * np.nan_to_num(self.score_mean) ** 2 * outside
        return weight / np.where(np.greater(records, 1), np.subtract(records, 1), np.nan) * np.maximum(scatter, 0)


@dataclass(frozen=True)
class WoodruffBounds(Columnar):
    """A quantile's interval, read off its distribution. A bound is NaN where it passes the sample's values."""

    lower: Floats
    upper: Floats
    stands_alone: Booleans
    """Whether it is the figure's interval. Otherwise Student's is widened to hold it."""


@dataclass(frozen=True)
class Measured:
    """A statistic under a design: a figure for each domain and term, and how it varies with the sample."""

    estimate: Floats
    deviations: Deviations
    diagnostics: CellDiagnostics
    cluster_counts: ClusterCounts
    limits: Limits = (-np.inf, np.inf)
    scores: Callable[[], Matrix] | None = None
    """Gives each figure's linearized values, with a column for each record. Only a combination of figures asks."""
    parts: Matrix | None = None
    """Those of a total, from which some designs find its variance without their replicates."""
    shortcut: tuple[Floats, Integers] | None = None
    """What `variances` would give, where the design knew a shorter way."""
    flag: Integers | int = 0
    """A status, where the statistic itself has something to say."""
    is_controlled: Callable[[Integers], Booleans] | None = None
    """Says of figures that do not vary whether that is the design's doing, and not a want of data."""
    woodruff: WoodruffBounds | None = None
    step: int | None = None
    """How many figures' deviations to take at once, if not what suits the design."""

    def resting_on(self, contributing: Integers, dominance: Floats | None = None) -> Measured:
        """The figures, with a statistic's own account of how few records they tell of."""
        dominance = self.diagnostics.dominance if dominance is None else dominance
        return replace(self, diagnostics=replace(self.diagnostics, contributing=contributing, dominance=dominance))


def is_rounding(se: Floats, estimate: Floats, srs_variance: Floats | float) -> Booleans:
    """Whether a standard error is only what rounding leaves of 0.

    It is held against the spread of the values, so that adding a large number to them all changes nothing.
    """
    spread, size = np.sqrt(np.fmax(np.abs(srs_variance), 0)), np.fmax(np.abs(estimate), 0)  # NaN as 0
    return se <= np.where(spread > _NOISE * size, np.maximum(1e-5 * spread, 1e-14 * size), ROUNDING * size)


def variances(measured: Measured, design: SampleDesign) -> tuple[Floats, Integers]:
    """Each figure's variance, and the number of replicates in which it is undefined."""
    count, is_replicated = len(measured.estimate), isinstance(design, Replicated)
    variance, dropped = np.empty(count), np.zeros(count, int)
    if measured.shortcut:
        return measured.shortcut
    if measured.parts is not None:
        return design.variances(measured.parts), dropped
    step = measured.step or max(_IN_CACHE // len(design.coefficients) if is_replicated else count, 1)
    for first in range(0, count, step):
        some = np.arange(first, min(first + step, count))
        deviations = measured.deviations(some)
        variance[some] = design.variance(deviations) if is_replicated else design.variances(deviations)
        if is_replicated and not (defined := np.isfinite(deviations)).all():
            dropped[some] = (~defined & (design.coefficients > 0)).sum(axis=1)
    return variance, dropped


def in_replicates(
    design: Replicated, totals: Totals, cluster_counts: ClusterCounts | None, formula: Callable[..., Floats]
) -> Floats:
    """θ_r − θ for a function of totals that is not itself a total.

    The formula takes an array of cells × replicates for each total. Several terms lie along a last axis.
    """
    scaling, replicates = None if cluster_counts is None else design.structure.scaling(cluster_counts), []
    for full, part in zip(totals.full.T[:, :, None], totals.parts, strict=True):
        deviations = design.deviations(part)
        replicated = full + (deviations if scaling is None else scaling.pull[:, None] * deviations)
        if scipy.sparse.issparse(part):  # what is left of a total whose records were all dropped is rounding
            replicated[np.abs(replicated) <= 1e-11 * np.abs(full)] = 0
        replicates.append(replicated)
    with np.errstate(all="ignore"):
        deviations = formula(*replicates) - formula(*totals.full.T[:, :, None])
    if scaling is None:
        return deviations
    return (np.where(scaling.reached, scaling.scale[:, None], np.nan).T * deviations.T).T


def variances_of(design: SampleDesign, totals: Totals, formula: Callable[..., Floats]) -> Floats:
    """The variance of a function of totals in each cell, with every replicate read as it is."""
    if not isinstance(design, Replicated):
        return design.variances(linear_parts(totals, gradient(formula, totals.full)))
    if known := design.shortcut(totals, formula):
        return known[0]
    step = max(_IN_CACHE // len(design.coefficients), 1)
    blocks = (totals.take(slice(first, first + step)) for first in range(0, len(totals.full), step))
    return np.concatenate(
        [np.zeros(0), *(design.variance(in_replicates(design, block, None, formula)) for block in blocks)]
    )


def linear_parts(totals: Totals, slopes: Floats) -> Matrix:
    """The parts of a linearized function of totals: Σ slope × each total's parts."""
    terms = [scaled(part, slope) for part, slope in zip(totals.parts, slopes.T, strict=True)]
    return sum(terms[1:], terms[0])


def defined(formula: Callable[..., Floats], arguments: Floats) -> Floats:
    """The formula at each row of `arguments`; NaN where it is undefined."""
    with np.errstate(all="ignore"):
        result = formula(*arguments.T)
    return np.where(np.isfinite(result), result, np.nan)


def gradient(formula: Callable[..., Floats], arguments: Floats) -> Floats:
    """The formula's slopes at each row of `arguments`, which a complex step gives to full precision."""
    steps = 1j * _COMPLEX_STEP * np.eye(arguments.shape[1])
    return np.column_stack([defined(formula, arguments + step).imag for step in steps]) / _COMPLEX_STEP


def linearized(design: SampleDesign, parts: Matrix, diagnostics: CellDiagnostics, some: Integers) -> Matrix:
    """The deviations of figures that are not totals, from the parts of their linearized values."""
    if not isinstance(design, Linearized):
        return parts
    return design.within_domains(parts, diagnostics.records[some], diagnostics.weight[some])


def from_scores(
    design: SampleDesign, domains: Domains, estimate: Floats, scores: Floats, deviations: Deviations | None
) -> Measured:
    """A statistic that gives its own linearized values, and under a replicate design its own `deviations`.

    `estimate` has a row for each cell, `scores` one for each record, and both a column for each term.
    """
    terms, scores = estimate.shape[1], scores if np.isfinite(scores).all() else np.nan_to_num(scores)
    weights, cell = design.weights_of(domains), np.repeat(np.arange(domains.count), terms)
    each = [moments(domains.index, domains.count, z[:, None], weights) for z in scores.T]
    first = each[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.column_stack([one.totals[:, 0] / first.weight for one in each]).ravel()
        dominance = domains.largest(np.abs(weights)) / first.weight
    scatter = np.column_stack([one.scatter[:, 0, 0] for one in each]).ravel()
    diagnostics = CellDiagnostics(
        first.records[cell],
        first.weight[cell],
        first.squares[cell],
        first.records[cell],
        dominance[cell],
        mean,
        scatter,
    )
    measured = Measured(
        estimate.ravel(),
        deviations or (lambda some: linearized(design, parts[some], diagnostics, some)),
        diagnostics,
        cluster_counts_of(design, domains)[cell],
        scores=lambda: by_figure(domains, scores, len(design.weights)),
    )
    if deviations is None:
        full = np.column_stack([one.totals[:, 0] for one in each])
        by_term = np.arange(domains.count * terms).reshape(terms, -1).T.ravel()
        parts = stack(design.parts(domains, scores, full))[by_term]
    return measured


def by_figure(domains: Domains, scores: Floats, records: int) -> scipy.sparse.csr_array:
    """Scores with a row for each figure and a column for each of the design's records. Those of 0 are kept."""
    terms = scores.shape[1]
    figure = (domains.index[:, None] * terms + np.arange(terms)).ravel()
    return scipy.sparse.csr_array(
        (scores.ravel(), (figure, np.repeat(domains.rows, terms))), (domains.count * terms, records)
    )
