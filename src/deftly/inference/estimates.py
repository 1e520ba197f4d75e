"""From a measured statistic to what is published: its standard error, status, interval and design effect."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from deftly.estimation.measure import CellDiagnostics, Measured, variances
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.variance import ROUNDING
from deftly.inference.intervals import korn_graubard, wald
from deftly.numerics.arrays import Booleans, Floats, Integers

STATUSES = [
    *("ok", "replicates_dropped", "not_converged", "unsound"),
    *("no_variance", "controlled", "zero", "unanimous", "undefined", "empty"),
]
"""Where several apply, a figure has the last. Those up to `unsound` have an ordinary interval."""
OK, DROPPED, _, UNSOUND, NO_VARIANCE, CONTROLLED, ZERO, UNANIMOUS, UNDEFINED, EMPTY = range(len(STATUSES))


@dataclass(frozen=True)
class SampleSize:
    """The whole sample, which a total's design effect and the bound of a zero count are measured against."""

    records: int
    weight: float
    df: int


@dataclass(frozen=True)
class Figures:
    """Every array has an entry for each figure."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    df: Integers
    status: Integers
    """A position in `STATUSES`."""
    diagnostics: CellDiagnostics
    is_total: bool
    is_share: bool

    @classmethod
    def stacked(cls, parts: Sequence["Figures"]) -> "Figures":
        """The figures of one statistic in several states, end to end."""

        def joined(owners: Sequence[object], names: Sequence[str]) -> dict[str, np.ndarray]:
            return {name: np.concatenate([getattr(owner, name) for owner in owners]) for name in names}

        diagnostics = CellDiagnostics(**joined([part.diagnostics for part in parts], _EVIDENCE))
        return replace(parts[0], **joined(parts, _ARRAYS), diagnostics=diagnostics)  # type: ignore[arg-type]

    def take(self, some: Integers) -> "Figures":
        """Some of the figures."""
        diagnostics = CellDiagnostics(**{name: getattr(self.diagnostics, name)[some] for name in _EVIDENCE})
        return replace(self, **{name: getattr(self, name)[some] for name in _ARRAYS}, diagnostics=diagnostics)

    def deff(self, sample: SampleSize) -> Floats:
        """The variance over that of a simple random sample; undefined where such a sample would have none."""
        reference = srs_variance(self.diagnostics, sample if self.is_total else None)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(np.sqrt(reference) > _NOISE * np.abs(self.estimate), self.se**2 / reference, np.nan)

    def with_zero_counts_bounded(self, sample: SampleSize, level: float) -> "Figures":
        """A count of 0 takes the bounds of a share of 0 among all records. No sample bounds an amount so."""
        zero, share = self.status == ZERO, korn_graubard(0, 0, sample.records, sample.df, level)[1]
        return replace(
            self, lower=np.where(zero, 0, self.lower), upper=np.where(zero, sample.weight * share, self.upper)
        )


_ARRAYS = ("estimate", "se", "lower", "upper", "df", "status")
_EVIDENCE = [field.name for field in fields(CellDiagnostics)]
_NOISE = 1e-13


def judge(measured: Measured, design: SampleDesign, level: float, rescales: bool = True) -> Figures:
    """The figures. Unless the design `rescales`, one that is undefined in any replicate has no standard error."""
    estimate, diagnostics = measured.estimate, measured.diagnostics
    variance, dropped = variances(measured, design)
    with np.errstate(invalid="ignore"):
        se = np.sqrt(variance if rescales else np.where(dropped > 0, np.nan, variance))
    se[is_rounding(se, estimate, srs_variance(diagnostics))] = 0
    df = design.structure.degrees_of_freedom(measured.cluster_counts, measured.is_total)
    if not measured.is_total:
        se[design.structure.is_lone(measured.cluster_counts) & (se > 0)] = (
            np.nan
        )  # all that varies is the weighting's residual
        df = np.minimum(df, np.maximum(diagnostics.records - 1, 1))
    if dropped.any():
        df = np.where(dropped > 0, np.clip(np.count_nonzero(design.coefficients) - dropped - 1, 0, df), df)

    warning = design.status or (design.status_of_totals if measured.is_total else None)
    status = np.maximum(np.where(dropped > 0, DROPPED, OK), STATUSES.index(warning or "ok"))
    status = np.maximum(np.where(se > 0, status, NO_VARIANCE), measured.flag)
    if measured.is_share:  # negative weights can carry a share out of its range, where it has no interval
        status[(np.abs(estimate - 0.5) > 0.5 + ROUNDING) & (status < UNSOUND)] = UNSOUND
    if measured.is_controlled and len(still := np.flatnonzero((se == 0) & (status == NO_VARIANCE))):
        status[still[measured.is_controlled(still)]] = CONTROLLED
    status[np.isnan(estimate)] = UNDEFINED
    if not measured.is_total:
        status[diagnostics.records == 0] = EMPTY

    se[status == CONTROLLED] = 0
    se[(status >= UNDEFINED) | ((status == NO_VARIANCE) & (not measured.shows_zero))] = np.nan
    df = np.where(status == EMPTY, 0, df)
    lower, upper = _interval(measured, se, df, status, level)
    return Figures(
        estimate, se, lower, upper, df, status.astype(np.int8), diagnostics, measured.is_total, measured.is_share
    )


def srs_variance(diagnostics: CellDiagnostics, sample: SampleSize | None = None) -> Floats:
    """W² s² / n, for the domain's own records; or for a total, for the whole `sample` with 0 outside the domain."""
    records, weight = (sample.records, sample.weight) if sample else (diagnostics.records, diagnostics.weight)
    scatter = diagnostics.score_scatter
    if sample:
        outside = np.where(diagnostics.records < records, np.maximum(1 - diagnostics.weight / weight, 0), 0)
        scatter = scatter + diagnostics.weight * np.nan_to_num(diagnostics.score_mean) ** 2 * outside
    return weight / np.where(np.greater(records, 1), np.subtract(records, 1), np.nan) * np.maximum(scatter, 0)


def is_rounding(se: Floats, estimate: Floats, reference: Floats) -> Booleans:
    """Whether a standard error is only what rounding leaves of 0.

    It is held against the spread of the values, so that adding a large number to them all changes nothing.
    """
    spread, size = np.sqrt(np.fmax(np.abs(reference), 0)), np.fmax(np.abs(estimate), 0)  # NaN as 0
    return se <= np.where(spread > _NOISE * size, np.maximum(1e-5 * spread, 1e-14 * size), ROUNDING * size)


def _interval(measured: Measured, se: Floats, df: Integers, status: Integers, level: float) -> tuple[Floats, Floats]:
    estimate, has_one = measured.estimate, status <= UNSOUND
    if measured.is_share:
        lower, upper = korn_graubard(estimate, se, measured.diagnostics.records, df, level)
        has_one |= (status == ZERO) | (status == UNANIMOUS)
    else:
        lower, upper = (np.clip(bound, *measured.limits) for bound in wald(estimate, se, df, level))
    if measured.interval:
        lower, upper = measured.interval(lower, upper)
    exact = np.where(status == CONTROLLED, estimate, np.nan)
    return np.where(has_one, lower, exact), np.where(has_one, upper, exact)
