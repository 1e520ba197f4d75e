"""Measuring every line of a table in some places. Leaves are tallied once, and summed upward."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deftly.config.estimates import Estimate
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.statistic import OfTotals, Statistic, share_of
from deftly.estimation.statistics.choice import statistic_for
from deftly.estimation.statistics.means import SHARE, TOTAL
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Figures, judge
from deftly.numerics.arrays import Floats, Integers
from deftly.tables.grid import Grid, Site, to_error
from deftly.tables.laying_out import Layout


@dataclass(frozen=True)
class Measurer:
    """Cells come to it as leaves: every leaf of one place, and then of the next."""

    layout: Layout
    level: float
    rescales: bool

    @cached_property
    def statistic(self) -> Statistic:
        """What a cell holds."""
        measure = self.layout.table.measure
        return statistic_for(Estimate(mean=measure.mean, median=measure.median)) if measure else TOTAL

    @property
    def adds_up(self) -> bool:
        """Whether a larger place's figures follow from the tallies of its parts. A median's do not."""
        return isinstance(self.statistic, OfTotals)

    def tally(self, leaves: Domains, values: Floats, design: SampleDesign) -> Tally:
        """The one step from records to totals."""
        assert isinstance(self.statistic, OfTotals)
        return Tally.of(design, leaves, self.statistic.values([values]))

    def of_tally(self, places: list[Site], leaves: Tally, design: SampleDesign) -> Grid:
        """Counts and their shares, or means."""
        assert isinstance(self.statistic, OfTotals)
        depths, table = [leaves], self.layout.table
        for items in reversed(self.layout.outline.shape):
            count = len(depths[0].moments.records)
            depths.insert(0, depths[0].summed(np.arange(count) // items, count // items))
        tally, order = Tally.stacked(depths), self._as_printed(len(places))
        figures, deviations = self._judged(self.statistic.of_tally(tally, design), design)
        shares = None
        if table.kind == "count":
            base = np.empty(order.size, int)
            base[order] = order[:, self.layout.outline.bases(table.percent_of)]
            shares = self._figures(SHARE.of_tally(share_of(tally, tally.take(base)), design), design)
        order = order.ravel()
        return Grid(
            places,
            figures.take(order),
            shares and shares.take(order),
            None if deviations is None else deviations[order],
        )

    def of_records(self, places: list[Site], leaves: Domains, values: Floats, design: SampleDesign) -> Grid:
        """Medians, for which each depth of lines goes back to the records."""
        depths, cells = [], leaves
        for items in [1, *reversed(self.layout.outline.shape)]:
            cells = Domains(cells.rows, cells.index // items, cells.count // items)
            figures, deviations = self._judged(self.statistic.measure([values], cells, design, self.level), design)
            depths.append(Grid([], figures, None, deviations))
        grid, order = Grid.stacked(depths[::-1]), self._as_printed(len(places)).ravel()
        return Grid(places, grid.figures.take(order), None, None if grid.deviations is None else grid.deviations[order])

    def _as_printed(self, places: int) -> Integers:
        """For each place and line, where its cell stands when all totals come first, and then each further depth."""
        above, alike, rank = self._by_depth
        return places * above + np.arange(places)[:, None] * alike + rank

    @cached_property
    def _by_depth(self) -> tuple[Integers, Integers, Integers]:
        """For each line, how many lines are of a lesser depth, how many of its own, and its rank among those."""
        depth = self.layout.outline.depths
        wide = np.bincount(depth)
        above = (np.cumsum(wide) - wide)[depth]
        return above, wide[depth], np.argsort(np.argsort(depth, kind="stable")) - above

    def _figures(self, measured: Measured, design: SampleDesign) -> Figures:
        """A table prints margins, so a share's interval is the symmetric one."""
        return judge(replace(measured, is_share=False), design, self.level, self.rescales)

    def _judged(self, measured: Measured, design: SampleDesign) -> tuple[Figures, Floats | None]:
        if not self.layout.table.replicates:
            return self._figures(measured, design), None
        count, step = len(measured.estimate), measured.step or design.step
        deviations = np.concatenate(
            [measured.deviations(np.arange(at, min(at + step, count))) for at in range(0, count, step)]
        )
        figures = self._figures(replace(measured, deviations=deviations.__getitem__), design)
        counted = design.coefficients > 0
        deviations, coefficients = deviations[:, counted], design.coefficients[counted]
        is_defined = np.isfinite(deviations)
        deviations = np.where(is_defined, deviations, 0)
        if design.center == "mean":
            deviations -= is_defined * (deviations.sum(axis=1) / np.maximum(is_defined.sum(axis=1), 1))[:, None]
        deviations *= np.sqrt(coefficients)
        return figures, deviations if measured.is_total else to_error(deviations, figures.se)
