"""What a statistic offers, and how any smooth function of totals is measured.

Replicate designs apply its formula to each replicate's totals, and linearization differentiates it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.estimation.domains import Domains
from deftly.estimation.measure import (
    CellDiagnostics,
    Measured,
    by_figure,
    defined,
    gradient,
    in_replicates,
    linear_parts,
    linearized,
)
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.tally import Tally
from deftly.estimation.totals import Matrix, Totals, scaled
from deftly.inference.estimates import UNANIMOUS, ZERO, is_rounding
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.cell_sums import Moments

Limits = tuple[Floats | float, Floats | float]


class Statistic(ABC):
    """A way from the values of some variables to a figure, or to one for each of several terms."""

    terms: Sequence[str] = ("",)

    @abstractmethod
    def measure(self, variables: Sequence[Floats], cells: Domains, design: SampleDesign, level: float) -> Measured:
        """The statistic in each cell, some of which may be empty. A variable has a value for each of their records."""


def by_sign(own: Moments) -> Limits:
    """What is made only of values that are not negative has a natural limit of 0."""
    return np.where((own.absolute <= own.totals * (1 + 1e-12)).all(axis=1), 0, -np.inf), np.inf


@dataclass(frozen=True)
class OfTotals(Statistic):
    """A smooth function of the weighted totals of some columns. States can be tallied apart, and then summed."""

    columns: Callable[..., Sequence[Floats]]
    """From one argument for each variable to the columns."""
    formula: Callable[..., Floats]
    """From one argument for each column's total to the statistic."""
    limits: Callable[[Moments], Limits] = by_sign
    is_total: bool = False
    is_share: bool = False

    def values(self, variables: Sequence[Floats]) -> Floats:
        """A row for each record, and a column for each total."""
        return np.column_stack(self.columns(*variables)).astype(float, copy=False)

    def measure(self, variables: Sequence[Floats], cells: Domains, design: SampleDesign, level: float) -> Measured:
        values = self.values(variables)
        tally = Tally.of(design, cells, values)

        def scores() -> Matrix:
            slopes = gradient(self.formula, tally.totals.full)[cells.index]
            return by_figure(cells, (values * slopes).sum(axis=1, keepdims=True), len(design.weights))

        return replace(self.of_tally(tally, design), scores=scores)

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        """The statistic in each of a tally's cells. Of the design it needs no records, so any state's will do."""
        own, totals, is_plain = tally.moments, tally.totals, tally.totals.full.shape[1] <= 2
        estimate, slopes = defined(self.formula, totals.full), gradient(self.formula, totals.full)
        with np.errstate(invalid="ignore", divide="ignore"):
            diagnostics = CellDiagnostics(
                own.records,
                own.weight,
                own.squares,
                contributing=own.nonzero.min(axis=1) if is_plain else own.records,
                dominance=np.fmax.reduce(own.largest / own.absolute, axis=1),
                score_mean=(slopes * totals.full).sum(axis=1) / own.weight,
                score_scatter=(slopes[:, :, None] * own.scatter * slopes[:, None, :]).sum(axis=(1, 2)),
            )

        def deviations(some: Integers) -> Matrix:
            chosen = totals.take(as_slice(some))
            if self.is_total:
                return design.deviations(chosen.parts[0]) if isinstance(design, Replicated) else chosen.parts[0]
            if isinstance(design, Replicated):
                cluster_counts = tally.cluster_counts[as_slice(some)] if design.structure.width else None
                return in_replicates(design, chosen, cluster_counts, self.formula)
            return linearized(design, linear_parts(chosen, slopes[some]), diagnostics, some)

        flag = np.where(
            is_plain & (own.nonzero[:, 0] == 0), ZERO, np.where(self.is_share & (estimate == 1), UNANIMOUS, 0)
        )
        return Measured(
            estimate,
            deviations,
            diagnostics,
            tally.cluster_counts,
            self.is_total,
            self.is_share,
            self.limits(own),
            parts=totals.parts[0] if self.is_total else None,
            shortcut=design.shortcut(totals, self.formula)
            if isinstance(design, Replicated) and not self.is_total
            else None,
            flag=flag,
            is_controlled=lambda some: _is_controlled(tally.take(some), design),
        )


def share_of(part: Tally, whole: Tally) -> Tally:
    """The tally of yes and no, from those of two counts, where each cell of `part` lies within that of `whole`."""
    yes, base = part.moments, whole.moments
    rest = np.where(yes.records == base.records, 0, base.weight - yes.weight)
    full, nonzero = np.column_stack([yes.weight, rest]), np.column_stack([yes.records, base.records - yes.records])
    with np.errstate(invalid="ignore", divide="ignore"):
        scatter = np.nan_to_num(yes.weight * rest / base.weight)[:, None, None] * np.array([[1, -1], [-1, 1]])
    largest = np.column_stack([yes.largest, np.minimum(base.largest[:, 0], rest)])
    own = Moments(
        base.records, base.weight, base.squares, full, nonzero, np.abs(full), scatter, largest, np.sign(nonzero) * 1.0
    )
    parts = [part.totals.parts[0], scaled(whole.totals.parts[0] - part.totals.parts[0], 1.0 * (rest != 0))]
    return Tally(Totals(full, parts), own, whole.cluster_counts, part.cluster_counts)


def as_slice(some: Integers) -> Integers | slice:
    """Positions that follow one another as a slice, which takes no copy."""
    return slice(some[0], some[-1] + 1) if len(some) and (np.diff(some) == 1).all() else some


def _is_controlled(tally: Tally, design: SampleDesign) -> Booleans:
    """None of the totals may vary, and either the weights or the selection must be the cause: a tie is none."""
    own, structure = tally.moments, design.structure
    scatter = np.diagonal(own.scatter, axis1=1, axis2=2)
    reference = scatter * (own.weight / np.maximum(own.records - 1, 1))[:, None]
    spread = np.sqrt(np.column_stack([design.variances(part) for part in tally.totals.parts]))
    still = np.asarray(is_rounding(spread, own.absolute, reference).all(axis=1))
    if design.controls:
        return still | (design.controls_means & (scatter[:, 0] > 0))
    squares = scatter + own.totals**2 / np.where(own.weight != 0, own.weight, np.nan)[:, None]
    is_flat = np.asarray(np.isclose(squares, own.highest * own.absolute, rtol=1e-12, atol=0).all(axis=1))
    whole = structure.fixes(tally.cluster_counts, is_flat) if scatter.shape[1] > 1 else True
    return still & whole & structure.fixes(tally.marked, is_flat)
