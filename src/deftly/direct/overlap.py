"""How the samples of two periods overlap, and so how their estimates are correlated.

A figure's variance in each period is a sum of squared terms, one for each replicate or cluster. `Overlap.paired` sets
the terms of two periods side by side, so that their products sum to the correlation ρ.

- Supplied replicates and random groups are the same in every period. Pairing them takes a change in each replicate.
- Under linearization, ρ is Berger and Priam's (2016): that of the clusters' totals, 0 where one is absent, each centred
  among the clusters that have the same stratum, or absence, in both periods.
- Under the jackknife, the replicates that drop the same cluster are paired. The same serves linearization where Berger
  and Priam's ρ would be too large, and any other method takes its ρ from linearization.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample, columns_of
from deftly.data.records.stored import Records, concatenate
from deftly.design.sample_data import SampleData
from deftly.design.variance.clusters import cluster_ids, strata_of
from deftly.design.variance.multistage import stage_clusters
from deftly.errors import InputError
from deftly.estimation.covariance import unit_length
from deftly.estimation.totals import adder
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, first_rows

LONGEST_LAG = 16
"""Periods that lie no further apart than this are near. Only their correlations are published."""
NEGLIGIBLE = 0.05
"""Berger and Priam's ρ is used while no sampling fraction is above this, and while the share of the degrees of freedom
that it finds in the overlap is no more than this above the share of the clusters."""


def linking(layer: SampleData) -> SampleData:
    """A period under the design whose terms are paired: its own, or else its linearized twin."""
    design = layer.sample.design
    if design.shares_replicates or design.method in ("taylor", "jackknife"):
        return layer
    strata = [] if design.method == "synthetic" else design.strata
    return layer.under(design.model_copy(update={"method": "taylor", "strata": strata, "order": [], "sort_by": None}))


@dataclass(frozen=True)
class _Terms:
    """The terms of one period's variance: an entry for each cluster, stage after stage."""

    identity: Integers
    """The same number in every period."""
    stratum: Integers
    correction: Floats
    fraction: Floats
    """Its stratum's sampling fraction, at the first stage."""

    @cached_property
    def sizes(self) -> Integers:
        """The number of clusters in its stratum."""
        return np.bincount(self.stratum)[self.stratum]


class Overlap:
    """The clusters that periods share. `records` holds each period's, and `sample` has the `linking` design."""

    def __init__(self, sample: Sample, records: Sequence[Records]) -> None:
        self._sample, self._records, self._pairs = sample, records, dict[tuple[int, int], _Pair]()
        self.is_known = sample.knows_overlap

    def share(self, first: int, second: int) -> float:
        """The share of two periods' terms that they have in common."""
        if not self.is_known or self._sample.design.shares_replicates:
            return float(self.is_known)
        return self._pair(first, second).share

    def paired(self, first: int, second: int, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Given a row of terms for some figures in each period, rows whose products sum to their correlations."""
        if first != second and not self.share(first, second):
            return a[:, :0], b[:, :0]
        if first != second and not self._sample.design.shares_replicates:
            return self._pair(first, second).paired(a, b)
        if a.shape[1] != b.shape[1]:
            raise InputError(
                f"One period fills only {min(a.shape[1], b.shape[1])} of the random groups, so its groups cannot be "
                "paired with another's. Lower `groups`."
            )
        return unit_length(a), unit_length(b)

    def distant_products(self, rows: Iterable[tuple[int, Floats]]) -> Floats:
        """Given some figures' terms in each period in turn, the sum of their products over all pairs that are not near.

        Each term is paired with the same replicate's or cluster's, so one running sum serves all the earlier periods.
        """
        waiting, earlier, total = deque[tuple[int, Integers, Floats]](), np.zeros((0, 0)), np.zeros(1)
        for period, terms in rows:
            lasting = np.arange(terms.shape[1]) if self._sample.design.shares_replicates else self._lasting[0][period]
            if not earlier.size:
                earlier = np.zeros((len(terms), self.lasting_width or len(lasting)))
            while waiting and period - waiting[0][0] > LONGEST_LAG:
                _, columns, values = waiting.popleft()
                earlier[:, columns] += values
            waiting.append((period, columns := lasting[lasting >= 0], values := terms[:, lasting >= 0]))
            total = total + np.einsum("ij,ij->i", values, earlier[:, columns])
        return total

    @property
    def lasting_width(self) -> int:
        """How many clusters are in periods that are not near each other."""
        return 0 if self._sample.design.shares_replicates else self._lasting[1]

    @cached_property
    def _lasting(self) -> tuple[list[Integers], int]:
        """For each period, each cluster's number among those that last so long, or −1; and their count."""
        count = max(int(terms.identity.max()) for terms in self._terms) + 1
        first, last = np.full(count, len(self._terms)), np.zeros(count, int)
        for period, terms in enumerate(self._terms):
            first[terms.identity], last[terms.identity] = np.minimum(first[terms.identity], period), period
        lasts = last - first > LONGEST_LAG
        numbers = np.where(lasts, np.cumsum(lasts) - 1, -1)
        return [numbers[terms.identity] for terms in self._terms], int(lasts.sum())

    def _pair(self, first: int, second: int) -> "_Pair":
        if (first, second) not in self._pairs:
            is_linearized = self._sample.design.method == "taylor"
            self._pairs[first, second] = _Pair(self._terms[first], self._terms[second], is_linearized)
        return self._pairs[first, second]

    @cached_property
    def _terms(self) -> list[_Terms]:
        sample, design = self._sample, self._sample.design
        tables = [record.select(list(columns_of(sample.design_uses()))) for record in self._records]
        staged, starts = [stage_clusters(table, sample, design) for table in tables], np.cumsum([0, *map(len, tables)])
        first_stage = [start + _firsts(stages[0].of_record) for start, stages in zip(starts, staged, strict=False)]
        identities = _identities(concatenate(tables), sample, first_stage)
        return [
            _Terms(
                np.concatenate(
                    [ids[start + _firsts(stage.of_record)] for ids, stage in zip(identities, stages, strict=False)]
                ),
                crossed(
                    np.repeat(np.arange(len(stages)), [len(stage.stratum) for stage in stages]),
                    np.concatenate([stage.stratum for stage in stages]),
                ),
                np.concatenate([stage.correction[stage.stratum] for stage in stages]),
                np.concatenate([(1 - stage.correction[stage.stratum]) * (stage is stages[0]) for stage in stages]),
            )
            for start, stages in zip(starts, staged, strict=False)
        ]


class _Pair:
    """The clusters of two periods, of which `_i` in the first are `_j` in the second."""

    def __init__(self, first: _Terms, second: _Terms, is_linearized: bool) -> None:
        _, self._i, self._j = np.intersect1d(first.identity, second.identity, True, return_indices=True)
        self.share = len(self._i) / np.sqrt(len(first.identity) * len(second.identity))
        if not self.share:
            return
        self._first, self._second = first, second
        self._cell = crossed(first.stratum[self._i], second.stratum[self._j])
        self._cells = [self._with_absent(first, self._i), self._with_absent(second, self._j)]
        free = [len(cells) - len(np.unique(cells)) for cells in (self._cell, *self._cells)]
        self._is_berger_priam = (
            is_linearized
            and min(first.correction.min(), second.correction.min()) >= 1 - NEGLIGIBLE
            and 0 < free[0] <= (self.share + NEGLIGIBLE) * np.sqrt(free[1] * free[2])
        )

    def paired(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        if self._is_berger_priam:
            a, b = map(_centred, (a, b), (self._first, self._second), self._cells)
            return unit_length(a)[:, self._i], unit_length(b)[:, self._j]
        return unit_length(a)[:, self._i] * self._factors, unit_length(b)[:, self._j]

    @cached_property
    def _factors(self) -> Floats:
        """What makes the products of the common clusters unbiased. It is 1 where a stratum keeps all of them.

        The first part restores what centring on two different means takes from m of n₁ and n₂ clusters. The second puts
        Tam's correction 1 − n₁ n₂ / (m N) in the place of the periods' own 1 − f.
        """
        first, second = self._first, self._second
        n_1, n_2, m = first.sizes[self._i], second.sizes[self._j], np.bincount(self._cell)[self._cell]
        f_1, f_2, free = first.fraction[self._i], second.fraction[self._j], (n_1 - 1.0) * (n_2 - 1)
        kept = np.bincount(first.stratum[self._i])[first.stratum[self._i]]
        with np.errstate(invalid="ignore", divide="ignore"):
            centring = np.where(free > 0, np.sqrt(free * n_1 * n_2) / (free + m - 1), 1)
            finite = (1 - np.sqrt(f_1 * n_1 * f_2 * n_2) / kept) / np.sqrt((1 - f_1) * (1 - f_2))
        return centring * np.where(np.isfinite(finite), finite, 0)

    def _with_absent(self, terms: _Terms, common: Integers) -> Integers:
        """Each cluster's cell: its pair of strata, or its own stratum if the other period lacks it."""
        cell = len(self._cell) + terms.stratum
        cell[common] = self._cell
        return crossed(cell)


def _centred(rows: Floats, terms: _Terms, cell: Integers) -> Floats:
    """The clusters' totals less the mean of their cell, from the terms of a variance."""
    totals = rows / np.sqrt(terms.correction * terms.sizes / np.maximum(terms.sizes - 1, 1))
    centred = totals - (totals @ adder(cell, cell.max() + 1).T / np.bincount(cell))[:, cell]
    return np.where(np.abs(centred) > 1e-12 * np.abs(totals), centred, 0)


def _firsts(of_record: Integers) -> Integers:
    """The first record of each cluster."""
    return first_rows(of_record)[int(of_record.min() < 0) :]


def _identities(records: pa.Table, sample: Sample, first_stage: Sequence[Integers]) -> list[Integers]:
    """For each stage, a number for each record's cluster that is the same in every period.

    A cluster may move to another stratum, unless some period shows that ids start again in each stratum.
    """
    design, rows = sample.design, np.arange(records.num_rows)
    ids = cluster_ids(records, sample, design.cluster, rows)
    if any(len(np.unique(ids[clusters])) < len(clusters) for clusters in first_stage):
        ids = crossed(strata_of(records, sample, design.strata, rows), ids)
    stages = [ids]
    for stage in design.stages:
        nesting = strata_of(records, sample, stage.strata, rows), cluster_ids(records, sample, stage.cluster, rows)
        stages.append(crossed(stages[-1], *nesting) + stages[-1].max() + 1)
    return stages
