"""The one type that holds estimates, from when their errors are known until they are printed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from deftly.data.records.keys import Keys
from deftly.estimation.measure import CellDiagnostics, Measured, WoodruffBounds, is_rounding, variances
from deftly.estimation.quantity import Quantity
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.status import CONTROLLED, DROPPED, EMPTY, NO_VARIANCE, OK, STATUSES, UNDEFINED, UNSOUND, ZERO
from deftly.estimation.variance import ROUNDING
from deftly.inference.intervals import barnard_rubin
from deftly.inference.replicates import Replicates
from deftly.inference.verdicts import Verdicts
from deftly.inference.zeros import PlaceSizes
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.columnar import Columnar, not_filled

NUMBERS = ("estimate", "se", "moe", "lower", "upper")
"""The arrays that are in the figure's own units."""
_NOISE = 1e-13


@dataclass(frozen=True)
class Estimates(Columnar):
    """Figures of one quantity. Every array has an entry for each.

    They begin with `of`, and may then be combined over imputations and periods. `Policy.finish` ends the road: it alone
    gives a figure its margin, interval, verdict and units.
    """

    quantity: Quantity
    estimate: Floats
    se: Floats
    """NaN where the sample gives none. Once finished, it is 0 only for a figure that is `controlled`."""
    df: np.ndarray
    """Degrees of freedom, which Rubin's rules leave fractional."""
    status: Integers
    """A position in `STATUSES`."""
    diagnostics: CellDiagnostics
    least: Floats
    most: Floats
    """With `least`, the natural limits at which an interval stops."""
    keys: Keys = field(default_factory=lambda: Keys((), 0))
    """The codes of each figure's domain, and last its term if it has one. A table's cells are known by position."""
    srs_variance: Floats = field(default_factory=not_filled)
    """That of a simple random sample, against which the design effect is measured."""
    strata_df: Integers = field(default_factory=not_filled)
    """For a total, the design's degrees of freedom in the strata that its domain lies in."""
    imputations: int = 1
    imputation_share: Floats = field(default_factory=not_filled)
    """The share of the variance that is owed to imputation."""
    places: PlaceSizes | None = None
    woodruff: WoodruffBounds | None = None
    replicates: Replicates | None = None

    level: float = np.nan
    """That of the interval. A reliability rule may have set it, and the margin then keeps the run's."""
    lower: Floats = field(default_factory=not_filled)
    upper: Floats = field(default_factory=not_filled)
    moe: Floats = field(default_factory=not_filled)
    modelled: Booleans = field(default_factory=not_filled)
    """Whether the error and the margin come from the model of zeros."""
    deff: Floats = field(default_factory=not_filled)
    p_value: Floats = field(default_factory=not_filled)
    verdicts: Verdicts = field(default_factory=lambda: Verdicts.none(0))

    @classmethod
    def of(cls, measured: Measured, quantity: Quantity, design: SampleDesign, rescales: bool = True) -> Self:
        """Errors and statuses. Unless it `rescales`, a figure that is undefined in any replicate has no error."""
        estimate, diagnostics, structure = measured.estimate, measured.diagnostics, design.structure
        variance, dropped = variances(measured, design)
        with np.errstate(invalid="ignore"):
            se = np.sqrt(variance if rescales else np.where(dropped > 0, np.nan, variance))
        se[is_rounding(se, estimate, diagnostics.srs_variance())] = 0
        df = structure.degrees_of_freedom(measured.cluster_counts)
        if not quantity.is_total:  # within one cluster, all that varies is the weighting's residual
            se[structure.is_lone(measured.cluster_counts) & (se > 0)] = np.nan
            df = np.minimum(df, np.maximum(diagnostics.records - 1, 1))
        if dropped.any():
            df = np.where(dropped > 0, np.clip(np.count_nonzero(design.coefficients) - dropped - 1, 0, df), df)
        warning = design.status or (design.status_of_totals if quantity.is_total else None)
        status = np.maximum(np.where(dropped > 0, DROPPED, OK), STATUSES.index(warning or "ok"))
        status = np.maximum(np.where((se > 0) | (quantity.kind == "association"), status, NO_VARIANCE), measured.flag)
        if quantity.kind == "proportion":  # negative weights can carry a share out of its range
            status[(np.abs(estimate - 0.5) > 0.5 + ROUNDING) & (status < UNSOUND)] = UNSOUND
        if measured.is_controlled and len(still := np.flatnonzero((se == 0) & (status == NO_VARIANCE))):
            status[still[measured.is_controlled(still)]] = CONTROLLED
        status[np.isnan(estimate)] = UNDEFINED
        if not quantity.is_total:
            status[diagnostics.records == 0] = EMPTY
        se[status == CONTROLLED] = 0
        se[(status >= UNDEFINED) | (status == NO_VARIANCE)] = np.nan
        least, most = (np.full(len(se), limit, np.float16) for limit in measured.limits)  # each is small and whole
        df = np.where(status == EMPTY, 0, df)
        return cls(
            quantity, estimate, se, df, status.astype(np.int8), diagnostics, least, most, woodruff=measured.woodruff
        )

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """The figures of several, end to end."""
        return replace(super().stacked(parts), quantity=common_quantity(parts))

    @property
    def cv(self) -> Floats:
        """The coefficient of variation, SE / |estimate|. An estimate of 0 has none."""
        return self.se / np.where(self.estimate != 0, np.abs(self.estimate), np.nan)

    @property
    def records(self) -> Integers:
        """For a count or a total, the records that add to it. For any other figure, those of its base."""
        return self.diagnostics.contributing if self.quantity.is_total else self.diagnostics.records

    def take(self, chosen: Booleans | Integers) -> Self:
        rows: np.ndarray = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(super().take(rows), keys=self.keys.take(rows))

    def in_order(self) -> Self:
        """The figures in order of their keys, no two of which may be the same."""
        keys, position = self.keys.grouped()
        return replace(super().take(np.argsort(position)), keys=keys)

    def at(self, positions: Integers) -> Self:
        """The figures at some positions, with no keys. One past the end stands for a domain that has no record."""
        is_absent, is_total = positions == len(self), self.quantity.is_total
        keyless = replace(self, keys=Keys((), len(self)))
        if not is_absent.any():
            return keyless.take(positions)
        if not len(self):
            keyless = _one_blank(keyless)
        found = keyless.each_array(lambda values: np.concatenate([values, np.zeros_like(values[:1])])).take(positions)
        found.status[is_absent], found.diagnostics.dominance[is_absent] = ZERO if is_total else EMPTY, np.nan
        if is_total:
            found.df[is_absent] = self.df.max(initial=0)
        else:
            found.estimate[is_absent] = found.se[is_absent] = np.nan
        return found

    def in_places(self, places: PlaceSizes) -> Self:
        """The figures with the size of each one's place, whose degrees of freedom a count takes.

        The total of a variable that is only ever 0 or 1 is a count too, as Σ w y² = Σ w y shows.
        """
        quantity, diagnostics = self.quantity, self.diagnostics
        if quantity.kind == "total" and self.estimate.any():
            squares = diagnostics.score_scatter + np.nan_to_num(diagnostics.score_mean) * self.estimate
            if np.allclose(squares, self.estimate, rtol=1e-9, atol=0):
                quantity = replace(quantity, kind="count")
        if quantity.kind != "count":
            return replace(self, places=places)
        df = np.minimum(places.df, self.strata_df) if len(self.strata_df) else places.df
        if self.imputations > 1:
            df = barnard_rubin(self.imputation_share, self.imputations, df)
        return replace(self, quantity=quantity, places=places, df=df)

    def against_srs(self, records: int, weight: float) -> Self:
        """The figures with their variance under simple random sampling. A total's takes the whole sample's size."""
        variance = self.diagnostics.srs_variance((records, weight) if self.quantity.is_total else None)
        with np.errstate(invalid="ignore"):
            return replace(
                self, srs_variance=np.where(np.sqrt(variance) > _NOISE * np.abs(self.estimate), variance, np.nan)
            )

    def blanked(self, hidden: Booleans) -> Self:
        """Finished figures, with no number where they are `hidden`."""
        numbers = {name: np.where(hidden, np.nan, getattr(self, name)) for name in NUMBERS}
        return replace(self, **numbers, modelled=self.modelled & ~hidden)  # type: ignore[arg-type]


def common_quantity(parts: Sequence[Estimates]) -> Quantity:
    """The quantity of several parts of one estimate. A total is a count only if it is one wherever it is not 0."""
    telling = [part.quantity for part in parts if part.quantity.kind != "total" or part.estimate.any()]
    return next((quantity for quantity in telling if quantity.kind == "total"), (telling or [parts[0].quantity])[0])


def _one_blank(none: Any) -> Any:
    """Estimates that have no figure, with one row in each array that a figure would fill."""

    def filled(columns: Columnar) -> dict[str, np.ndarray]:
        return {name: np.zeros(1, x.dtype) for name, x in vars(columns).items() if isinstance(x, np.ndarray)}

    inner = {name: replace(x, **filled(x)) for name, x in vars(none).items() if isinstance(x, Columnar)}
    return replace(none, **filled(none), **inner)
