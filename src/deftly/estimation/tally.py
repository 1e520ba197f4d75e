"""A tally: all that is kept of the records of many cells. Tallies add up, over states and over cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.structure import ClusterCounts
from deftly.estimation.totals import Totals, adder, no_columns, product, stack, summed_rows
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.cell_sums import Moments, in_each_cell, moments


@dataclass(frozen=True)
class Tally:
    """Some variables' totals in each cell, and the facts by which a figure made from them is judged."""

    totals: Totals
    moments: Moments
    cluster_counts: ClusterCounts
    marked: ClusterCounts
    """The cluster counts of the records whose first variable is not 0."""

    @classmethod
    def of(cls, design: SampleDesign, domains: Domains, values: Floats) -> "Tally":
        """The one step from records to totals. `values` has a row for each of the cells' records."""
        cell_moments = moments(domains.index, domains.count, values, design.weights_of(domains))
        totals = Totals(cell_moments.totals, design.parts(domains, values, cell_moments.totals))
        cluster_counts = cluster_counts_of(design, domains)
        if cluster_counts.shape[1] == 0 or cell_moments.nonzero[:, 0].sum() == len(values):
            return cls(totals, cell_moments, cluster_counts, cluster_counts)
        chosen = np.flatnonzero(values[:, 0])
        return cls(
            totals,
            cell_moments,
            cluster_counts,
            cluster_counts_of(design, Domains(domains.rows[chosen], domains.index[chosen], domains.count)),
        )

    @classmethod
    def of_sizes(cls, design: SampleDesign, domains: Domains) -> "Tally":
        """The domains' records, weights and clusters, with none of what their errors would need."""
        sizes = moments(domains.index, domains.count, np.ones((len(domains.rows), 1)), design.weights_of(domains))
        cluster_counts = cluster_counts_of(design, domains)
        return cls(Totals(sizes.totals, []), sizes, cluster_counts, cluster_counts)

    @classmethod
    def stacked(cls, tallies: Sequence["Tally"]) -> "Tally":
        """The cells of several tallies under one design, end to end."""
        cluster_counts = stack([tally.cluster_counts for tally in tallies])
        return cls(
            Totals.stacked([tally.totals for tally in tallies]),
            Moments(*map(np.concatenate, zip(*(tally.moments for tally in tallies), strict=True))),
            cluster_counts,
            cluster_counts
            if all(tally.marked is tally.cluster_counts for tally in tallies)
            else stack([tally.marked for tally in tallies]),
        )

    def take(self, domains: Integers) -> "Tally":
        """The tally of some of the cells."""
        chosen = Moments(*(field[domains] for field in self.moments))
        counts = (
            rows[domains] if rows.shape[1] else no_columns(len(chosen.records))
            for rows in (self.cluster_counts, self.marked)
        )
        return Tally(self.totals.take(domains), chosen, *counts)

    def summed(self, into: Integers, count: int) -> "Tally":
        """The tally of `count` larger cells, given the one that each cell falls in. A cell may stay empty."""
        summed = _summed_moments(self.moments, into, count)
        counts = [self.cluster_counts] if self.marked is self.cluster_counts else [self.cluster_counts, self.marked]
        found, width = summed_rows([*self.totals.parts, *counts], into, count), len(self.totals.parts)
        return Tally(Totals(summed.totals, found[:width]), summed, found[width], found[-1])

    @property
    def size(self) -> int:
        """How many numbers its parts hold."""
        return sum(part.size for part in self.totals.parts)


def _summed_moments(parts: Moments, into: Integers, count: int) -> Moments:
    """A larger cell's scatter is that within its parts, and that of their means about its own."""
    each = partial(in_each_cell, into, count)
    weight, totals = each(np.add, parts.weight), each(np.add, parts.totals)
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = np.divide(parts.totals.T, parts.weight, order="C") - (totals.T / weight).take(into, axis=1)
    gaps[~np.isfinite(gaps)] = 0
    between = (parts.weight * gaps[:, None] * gaps).transpose(2, 0, 1)
    return Moments(
        records=each(np.add, parts.records),
        weight=weight,
        squares=each(np.add, parts.squares),
        totals=totals,
        nonzero=each(np.add, parts.nonzero),
        absolute=each(np.add, parts.absolute),
        scatter=each(np.add, parts.scatter + between),
        largest=each(np.maximum, parts.largest),
        highest=each(np.maximum, parts.highest),
    )


def cluster_counts_of(design: SampleDesign, domains: Domains) -> ClusterCounts:
    """Each cell's records in each of the design's clusters, groups or areas."""
    if not design.structure.width:
        return no_columns(domains.count)
    return product(adder(domains.index, domains.count), design.structure.membership(domains.rows))
