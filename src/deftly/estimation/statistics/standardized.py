"""Direct standardization: Σ p_g ȳ_g, where p_g is group g's share of a standard population and ȳ_g its own mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.config.estimates import Standard
from deftly.errors import InputError
from deftly.estimation.measure import Measured, with_evidence
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import OfTotals
from deftly.estimation.tally import Tally
from deftly.inference.estimates import UNANIMOUS, UNSOUND, ZERO
from deftly.numerics.arrays import Floats


@dataclass(frozen=True)
class _Standardized(OfTotals):
    """The columns are those of the plain mean or share, two for each group in turn."""

    shares: tuple[float, ...] = ()

    def of_tally(self, tally: Tally, design: SampleDesign) -> Measured:
        own, measured = tally.moments, super().of_tally(tally, design)
        first, second = own.nonzero[:, ::2], own.nonzero[:, 1::2]
        sizes = own.totals[:, 1::2] + self.is_share * own.totals[:, ::2]
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = np.repeat(self.shares / sizes, 2, axis=1)  # what a unit of each total adds to the figure
            largest, whole = (
                (scale * part).reshape(len(scale), len(self.shares), 2) for part in (own.largest, own.absolute)
            )
            dominance = np.fmax.reduce(largest.max(axis=1) / whole.sum(axis=1), axis=1)
        counts = first.sum(axis=1), second.sum(axis=1)
        has_lone_record = (second + self.is_share * first == 1).any(axis=1)  # whose variation cannot be seen
        flag = np.select([counts[0] == 0, counts[1] == 0, has_lone_record], [ZERO, UNANIMOUS, UNSOUND])
        estimate = np.where((flag == UNANIMOUS) & ~np.isnan(measured.estimate), 1, measured.estimate)
        return replace(with_evidence(measured, np.minimum(*counts), dominance), estimate=estimate, flag=flag)


def standardized(plain: OfTotals, standard: Standard) -> OfTotals:
    """The mean or share, standardized. After its own variable it takes an indicator for each group."""
    shares = tuple(count / sum(standard.population.values()) for count in standard.population.values())

    def columns(y: Floats, *groups: Floats) -> Sequence[Floats]:
        if not np.any(groups, axis=0).all():
            raise InputError(
                f"Some records have a {standard.by} that is in none of the standard `population`'s groups "
                f"({', '.join(standard.population)}). Add their group, or leave them out with `where`."
            )
        own = plain.columns(y)
        return [column * inside for inside in groups for column in own]

    def formula(*totals: Floats) -> Floats:
        terms = [p * plain.formula(*totals[2 * g : 2 * g + 2]) for g, p in enumerate(shares)]
        return sum(terms[1:], terms[0])

    return _Standardized(columns, formula, plain.limits, is_share=plain.is_share, shares=shares)
