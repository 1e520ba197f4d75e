"""Estimating every line of a table in some places. Leaves are tallied once, and summed upward."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from deftly.config.sample import Sample
from deftly.estimation.domains import Domains
from deftly.estimation.measure import Measured, in_replicates
from deftly.estimation.quantity import PROPORTION
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated, SampleDesign
from deftly.estimation.statistic import OfTotals, Statistic, share_of
from deftly.estimation.statistics.means import Proportion
from deftly.estimation.tally import Tally
from deftly.estimation.variance import without_gaps
from deftly.inference.estimates import Estimates
from deftly.inference.replicates import Replicates
from deftly.numerics.arrays import Floats, Integers
from deftly.tables.cells import Place, TableCells
from deftly.tables.layout import TableLayout

SHARE = Proportion("in the line")


@dataclass(frozen=True)
class TableEstimator:
    """Estimates a table's lines. Domains come to it as leaves: every leaf of one place, and then of the next."""

    layout: TableLayout
    sample: Sample
    level: float

    @property
    def statistic(self) -> Statistic:
        """What a cell holds, unless the table `is_derived`."""
        return self.layout.table.estimate.statistic

    @property
    def is_derived(self) -> bool:
        """Whether its measure is made from other estimates, as a difference or a change is."""
        return bool(self.layout.table.estimate.references)

    @property
    def adds_up(self) -> bool:
        """Whether a larger place's figures follow from the tallies of its parts. A median's do not."""
        return not self.is_derived and isinstance(self.statistic, OfTotals)

    def tally(self, leaves: Domains, variables: list[Floats], design: SampleDesign) -> Tally:
        """The one step from records to totals."""
        assert isinstance(self.statistic, OfTotals)
        return Tally.of(design, leaves, self.statistic.values(variables))

    def of_tally(self, places: list[Place], leaves: Tally, design: SampleDesign) -> TableCells:
        """The cells of a function of totals, and the percentages of counts."""
        assert isinstance(self.statistic, OfTotals)
        depths, table = [leaves], self.layout.table
        for items in reversed(self.layout.outline.shape):
            count = len(depths[0].moments.records)
            depths.insert(0, depths[0].summed(np.arange(count) // items, count // items))
        tally, order = Tally.stacked(depths), self._as_printed(len(places))
        estimates = self._with_errors(self.statistic.of_tally(tally, design), design)
        if table.measure:
            return TableCells(places, estimates.take(order.ravel()))
        if estimates.replicates:
            estimates = replace(estimates, replicates=_as_bases(estimates.replicates, tally, design))
        base = np.empty(order.size, int)
        base[order] = order[:, self.layout.outline.bases(table.percent_of)]
        return TableCells(places, estimates.take(order.ravel()), self._shares(tally, base, design).take(order.ravel()))

    def of_records(
        self, places: list[Place], leaves: Domains, variables: list[Floats], design: SampleDesign
    ) -> TableCells:
        """The cells of any other statistic, for which each depth of lines goes back to the records."""
        depths, domains, terms = [], leaves, self.statistic.terms
        for items in [1, *reversed(self.layout.outline.shape)]:
            domains = Domains(domains.rows, domains.index // items, domains.count // items)
            depths.append(self._with_errors(self.statistic.measure(variables, domains, design, self.level), design))
        order = self._as_printed(len(places)).ravel() * len(terms) + self.layout.table.estimate.chosen_term(terms)
        return TableCells(places, Estimates.stacked(depths[::-1]).take(order))

    @property
    def _rescales(self) -> bool:
        return self.sample.design.empty_replicates == "rescale"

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

    def _shares(self, counts: Tally, base: Integers, design: SampleDesign) -> Estimates:
        """Each count's share of its `base`. Every line has its base's clusters, so only some are held at a time."""
        held = (
            np.diff(rows.indptr) for rows in (counts.totals.parts[0], counts.cluster_counts) if sparse.issparse(rows)
        )
        block = np.cumsum(sum(held)[base]) // (BLOCK_VALUES // 2)  # type: ignore[index]
        edges = [0, *(np.flatnonzero(np.diff(block)) + 1), len(base)]
        tallies = (
            share_of(counts.take(np.arange(first, end)) if len(edges) > 2 else counts, counts.take(base[first:end]))
            for first, end in pairwise(edges)
        )
        return Estimates.stacked(
            [Estimates.of(SHARE.of_tally(x, design), PROPORTION, design, self._rescales) for x in tallies]
        )

    def _with_errors(self, measured: Measured, design: SampleDesign) -> Estimates:
        quantity = self.layout.table.estimate.quantity({})
        if not self.layout.table.replicates:
            return Estimates.of(measured, quantity, design, self._rescales)
        count, step = len(measured.estimate), measured.step or design.step
        blocks = (measured.deviations(np.arange(first, min(first + step, count))) for first in range(0, count, step))
        deviations, counted = np.concatenate(list(blocks)), design.coefficients > 0
        figures = Estimates.of(replace(measured, deviations=deviations.__getitem__), quantity, design, self._rescales)
        deviations, coefficients = deviations[:, counted], design.coefficients[counted]
        if not quantity.adds_up:  # each row is stretched to its error, which makes up for replicates that lack it
            deviations = without_gaps(deviations, design.center)
            length = np.sqrt(deviations**2 @ coefficients)
            stretch = np.nan_to_num(figures.se) / np.where(length > 0, length, 1)
            deviations *= np.where(np.isclose(stretch, 1, rtol=1e-12, atol=0), 1, stretch)[:, None]
        replicates = Replicates(
            figures.estimate[:, None],
            deviations[:, None],
            figures.df[:, None].astype(float),
            tuple(coefficients.tolist()),
            design.center if quantity.adds_up else "estimate",
            design.structure.subsamples,
            self._rescales,
        )
        return replace(figures, replicates=replicates)


def _as_bases(replicates: Replicates, counts: Tally, design: SampleDesign) -> Replicates:
    """The replicates of counts, with what a reader needs in order to take a share of each as the design does."""
    assert isinstance(design, Replicated)
    structure, records = design.structure, counts.moments.records
    df = np.minimum(replicates.base_df[:, 0], np.maximum(records - 1, 1)) * ~structure.is_lone(counts.cluster_counts)
    if (scaling := structure.scaling(counts.cluster_counts)) is None:
        return replace(replicates, base_df=df[:, None])
    ones = 1 + in_replicates(design, counts.totals, counts.cluster_counts, lambda y: y / y)[:, design.coefficients > 0]
    dropped = np.isnan(ones).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        inflation = replace(replicates, center="estimate").variance(ones) / (
            np.isfinite(ones) @ replicates.coefficients
        )
    df = np.where(dropped > 0, np.clip(ones.shape[1] - dropped - 1, 0, df), df)
    scale = scaling.scale * np.sqrt(inflation)
    return replace(replicates, base_df=df[:, None], pull=scaling.pull[:, None], scale=scale[:, None])
