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
        own = moments(domains.index, domains.count, values, design.weights_of(domains))
        totals = Totals(own.totals, design.parts(domains, values, own.totals))
        cluster_counts = cluster_counts_of(design, domains)
        if cluster_counts.shape[1] == 0 or own.nonzero[:, 0].sum() == len(values):
            return cls(totals, own, cluster_counts, cluster_counts)
        chosen = np.flatnonzero(values[:, 0])
        return cls(
            totals,
            own,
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
        cluster_counts = stack([own.cluster_counts for own in tallies])
        return cls(
            Totals.stacked([own.totals for own in tallies]),
            Moments(*map(np.concatenate, zip(*(own.moments for own in tallies), strict=True))),
            cluster_counts,
            cluster_counts
            if all(own.marked is own.cluster_counts for own in tallies)
            else stack([own.marked for own in tallies]),
        )

    def take(self, domains: Integers) -> "Tally":
        """The tally of some of the cells."""
        own = Moments(*(field[domains] for field in self.moments))
        counts = (
            rows[domains] if rows.shape[1] else no_columns(len(own.records))
            for rows in (self.cluster_counts, self.marked)
        )
        return Tally(self.totals.take(domains), own, *counts)

    def summed(self, into: Integers, count: int) -> "Tally":
        """The tally of `count` larger cells, given the one that each cell falls in. A cell may stay empty."""
        own = _summed_moments(self.moments, into, count)
        counts = [self.cluster_counts] if self.marked is self.cluster_counts else [self.cluster_counts, self.marked]
        found, width = summed_rows([*self.totals.parts, *counts], into, count), len(self.totals.parts)
        return Tally(Totals(own.totals, found[:width]), own, found[width], found[-1])

    @property
    def size(self) -> int:
        """How many numbers its parts hold."""
        return sum(part.size for part in self.totals.parts)


def _summed_moments(own: Moments, into: Integers, count: int) -> Moments:
    """A larger cell's scatter is that within its parts, and that of their means about its own."""
    each = partial(in_each_cell, into, count)
    weight, totals = each(np.add, own.weight), each(np.add, own.totals)
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = np.divide(own.totals.T, own.weight, order="C") - (totals.T / weight).take(into, axis=1)
    gaps[~np.isfinite(gaps)] = 0
    between = (own.weight * gaps[:, None] * gaps).transpose(2, 0, 1)
    return Moments(
        records=each(np.add, own.records),
        weight=weight,
        squares=each(np.add, own.squares),
        totals=totals,
        nonzero=each(np.add, own.nonzero),
        absolute=each(np.add, own.absolute),
        scatter=each(np.add, own.scatter + between),
        largest=each(np.maximum, own.largest),
        highest=each(np.maximum, own.highest),
    )


def cluster_counts_of(design: SampleDesign, domains: Domains) -> ClusterCounts:
    """Each cell's records in each of the design's clusters, groups or areas."""
    if not design.structure.width:
        return no_columns(domains.count)
    return product(adder(domains.index, domains.count), design.structure.membership(domains.rows))
