"""What a statistic declares, and how any smooth function of totals is measured."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from deftly.estimation.domains import Domains
from deftly.estimation.measure import (
    CellDiagnostics,
    Limits,
    Measured,
    by_figure,
    defined,
    gradient,
    in_replicates,
    is_rounding,
    linear_parts,
    linearized,
)
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.estimation.status import UNANIMOUS, ZERO
from deftly.estimation.tally import Tally
from deftly.estimation.totals import Matrix, Totals, scaled
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.cell_sums import Moments


@dataclass(frozen=True)
class Statistic(ABC):
    """A way from some variables' values to a figure, or to one for each of several terms.

    A subclass in the package `statistics` that names its `key` can be asked for by that key. The key's value is the
    field `of`, and every other field is an option. Their annotations are checked, and their docstrings are printed
    in the reference.
    """

    of: Any
    key: ClassVar[str]
    name: ClassVar[str]
    """What a heading calls it, such as `Gini coefficient`."""
    terms: ClassVar[Sequence[str]] = ("",)

    @property
    def quantity(self) -> Quantity:
        """What its figures measure. By default, reliability rules know them by its key."""
        return Quantity(self.key)

    @property
    def variables(self) -> list[str]:
        """The expressions whose values it takes, in order."""
        return [self.of] if isinstance(self.of, str) else list(self.of)

    @property
    def classifiers(self) -> list[str]:
        """The columns whose codes it takes, as numbers, after the variables."""
        return []

    @abstractmethod
    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        """The statistic in each domain, some of which may be empty. A variable has a value for each record in them."""


class OfTotals(Statistic):
    """A smooth function of the weighted totals of some columns. States can be tallied apart, and then summed.

    Replicate designs apply the formula to each replicate's totals, and linearization differentiates it.
    """

    @abstractmethod
    def columns(self, *variables: Any, **_: Any) -> Sequence[Floats]:
        """From an argument for each variable to the columns that are totalled."""

    @abstractmethod
    def formula(self, *totals: Any, **_: Any) -> Floats:
        """From an argument for each column's total to the statistic. It must take complex numbers too."""

    def limits(self, moments: Moments) -> Limits:
        """By default, what is made only of values that are not negative has a natural limit of 0."""
        return np.where((moments.absolute <= moments.totals * (1 + 1e-12)).all(axis=1), 0, -np.inf), np.inf

    def values(self, variables: Sequence[Floats]) -> Floats:
        """A row for each record, and a column for each total."""
        return np.column_stack(self.columns(*variables)).astype(float, copy=False)

    def measure(self, variables: Sequence[Floats], domains: Domains, design: SampleDesign, level: float) -> Measured:
        values = self.values(variables)
        tally = Tally.of(design, domains, values)

        def scores() -> Matrix:
            slopes = gradient(self.formula, tally.totals.full)[domains.index]
            return by_figure(domains, (values * slopes).sum(axis=1, keepdims=True), len(design.weights))

        return replace(self.of_tally(tally, design), scores=scores)

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        """The statistic in each of a tally's domains. Of the design it needs no records, so any state's will do."""
        moments, totals, is_plain = tally.moments, tally.totals, tally.totals.full.shape[1] <= 2
        estimate, slopes = defined(self.formula, totals.full), gradient(self.formula, totals.full)
        is_total, is_share = self.quantity.is_total, self.quantity.kind == "proportion"
        with np.errstate(invalid="ignore", divide="ignore"):
            diagnostics = CellDiagnostics(
                moments.records,
                moments.weight,
                moments.squares,
                contributing=moments.nonzero.min(axis=1) if is_plain else moments.records,
                dominance=np.fmax.reduce(moments.largest / moments.absolute, axis=1),
                score_mean=(slopes * totals.full).sum(axis=1) / moments.weight,
                score_scatter=(slopes[:, :, None] * moments.scatter * slopes[:, None, :]).sum(axis=(1, 2)),
            )

        def deviations(some: Integers) -> Matrix:
            chosen = totals.take(as_slice(some))
            if is_total:
                return design.deviations(chosen.parts[0]) if isinstance(design, Replicated) else chosen.parts[0]
            if isinstance(design, Replicated):
                cluster_counts = tally.cluster_counts[as_slice(some)] if design.structure.width else None
                return in_replicates(design, chosen, cluster_counts, self.formula)
            return linearized(design, linear_parts(chosen, slopes[some]), diagnostics, some)

        has_shortcut = isinstance(design, Replicated) and not is_total
        return Measured(
            estimate,
            deviations,
            diagnostics,
            tally.cluster_counts,
            self.limits(moments),
            parts=totals.parts[0] if is_total else None,
            shortcut=design.shortcut(totals, self.formula) if has_shortcut else None,  # type: ignore[attr-defined]
            flag=np.where(is_plain & (moments.nonzero[:, 0] == 0), ZERO, UNANIMOUS * (is_share & (estimate == 1))),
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
    of_share = Moments(
        base.records, base.weight, base.squares, full, nonzero, np.abs(full), scatter, largest, np.sign(nonzero) * 1.0
    )
    parts = [part.totals.parts[0], scaled(whole.totals.parts[0] - part.totals.parts[0], 1.0 * (rest != 0))]
    return Tally(Totals(full, parts), of_share, whole.cluster_counts, part.cluster_counts)


def as_slice(some: Integers) -> Integers | slice:
    """Positions that follow one another as a slice, which takes no copy."""
    return slice(some[0], some[-1] + 1) if len(some) and (np.diff(some) == 1).all() else some


def _is_controlled(tally: Tally, design: SampleDesign) -> Booleans:
    """None of the totals may vary, and either the weights or the selection must be the cause: a tie is none."""
    moments, structure = tally.moments, design.structure
    scatter = np.diagonal(moments.scatter, axis1=1, axis2=2)
    reference = scatter * (moments.weight / np.maximum(moments.records - 1, 1))[:, None]
    spread = np.sqrt(np.column_stack([design.variances(part) for part in tally.totals.parts]))
    still = np.asarray(is_rounding(spread, moments.absolute, reference).all(axis=1))
    if design.controls:
        return still | (design.controls_means & (scatter[:, 0] > 0))
    squares = scatter + moments.totals**2 / np.where(moments.weight != 0, moments.weight, np.nan)[:, None]
    is_flat = np.asarray(np.isclose(squares, moments.highest * moments.absolute, rtol=1e-12, atol=0).all(axis=1))
    whole = structure.fixes(tally.cluster_counts, is_flat) if scatter.shape[1] > 1 else True
    return still & whole & structure.fixes(tally.marked, is_flat)
