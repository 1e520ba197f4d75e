"""The direct errors of trial cells, in each area and in the state, under any design."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from deftly.design.variance.supplied import Supplied
from deftly.estimation.covariance import variance_terms
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import BLOCK_VALUES, Replicated, SampleDesign, less_full
from deftly.estimation.tally import cluster_counts_of
from deftly.estimation.totals import Matrix, Totals, product, scaled
from deftly.estimation.variance import ROUNDING
from deftly.generalize.trials.drawing import Axis, Crossing
from deftly.generalize.trials.trial_file import TrialCells
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.cell_sums import weighted_rows

CELLS_AT_ONCE = 40_000
HELD_VALUES = 16_000_000


@dataclass(frozen=True)
class ValidationEstimator:
    """Some records of a state under their design, each in a slot: one of `areas`, or a last one for all the others."""

    design: SampleDesign
    rows: Integers
    slot: Integers
    areas: Integers
    df: Floats
    """The degrees of freedom of every area of the state, and then of the state."""
    expansion: Floats | None
    """Where the areas are independent, how many of the state's each one stands for."""

    @property
    def slots(self) -> int:
        return len(self.areas) + 1

    def measure(self, tables: Iterable[Crossing], least: int, spacing: int = 1) -> Iterator[TrialCells]:
        """The tables' figures that have `least` records, and as many in the rest of their base.

        Of the areas' figures, one in every `spacing` is kept.
        """
        crossing = 0
        for batch in self._batches(tables):
            yield self._measure(batch, crossing, least, spacing)
            crossing += len(batch)

    def correlations(self, variable: Axis) -> Floats:
        """The correlations of a characteristic's totals in the state. An item that does not vary has 0."""
        inside, count, design = np.flatnonzero(variable.index >= 0), len(variable.items), self.design
        weights = np.ones(1) if self.expansion is None else self.expansion
        index = variable.index[inside] * len(weights) + self.slot[inside] * (self.expansion is not None)
        totals = design.totals(Domains(self.rows[inside], index, count * len(weights)), np.ones((len(inside), 1)))
        deviations = design.deviations(totals.parts[0]) if isinstance(design, Replicated) else totals.parts[0]
        terms = (variance_terms(design, deviations) * np.tile(np.sqrt(weights), count)[:, None]).reshape(count, -1)
        covariance = terms @ terms.T
        se = np.sqrt(covariance.diagonal())
        se[se <= ROUNDING * np.abs(totals.full.reshape(count, -1).sum(axis=1))] = np.inf
        return np.clip(covariance / np.outer(se, se), -1, 1)

    def _batches(self, tables: Iterable[Crossing]) -> Iterator[list[Crossing]]:
        batch: list[Crossing] = []
        for table in tables:
            batch.append(table)
            cells = sum(crossing.sets for crossing in batch) * self.slots
            if cells > min(CELLS_AT_ONCE, self.design.domains_at_once) or len(batch) * len(self.rows) > BLOCK_VALUES:
                yield batch
                batch = []
        if batch:
            yield batch

    def _measure(self, tables: Sequence[Crossing], first: int, least: int, spacing: int) -> TrialCells:
        starts, slots = np.cumsum([1, *(table.sets for table in tables)]), self.slots  # set 0 is everyone
        totals, records = self._totals(tables, starts)
        cell = np.concatenate([table.cell + start for table, start in zip(tables, starts, strict=False)])
        base = np.concatenate(
            [(table.base + start) * (table.base >= 0) for table, start in zip(tables, starts, strict=False)]
        )
        # From here on, the last slot is the whole state.
        weights = totals.full.reshape(-1, slots).copy()
        weights[:, -1] = weights.sum(axis=1) if self.expansion is None else weights[:, :-1] @ self.expansion
        records[:, -1] = records.sum(axis=1)
        y, b = weights[cell], weights[base]
        wanted = (records[cell] >= least) & (records[base] - records[cell] >= least) & (y > 0) & (y < b)
        wanted[:, :-1] &= (np.arange(len(cell))[:, None] // 2 + np.arange(slots - 1)) % spacing == 0
        slot, figure = np.nonzero(wanted.T)
        cell, base, y, b, in_area = cell[figure], base[figure], y[figure, slot], b[figure, slot], slot < slots - 1
        share = y / b
        in_areas = self._variances(
            totals.parts[0], (cell * slots + slot)[in_area], (base * slots + slot)[in_area], share[in_area]
        )
        in_state = self._state_variances(totals, cell[~in_area], base[~in_area], share[~in_area])
        se, share_se = np.sqrt(np.hstack([in_areas, in_state]))
        se, share_se = (np.where(errors <= ROUNDING * y, 0, errors) for errors in (se, share_se))
        place = np.append(self.areas, len(self.df) - 1).astype(np.int32)[slot]
        found = TrialCells(
            place=place,
            items=np.vstack([table.items for table in tables])[figure],
            crossing=np.repeat(first + np.arange(len(tables), dtype=np.int32), [len(t.cell) for t in tables])[figure],
            is_total=base == 0,
            is_percent=np.concatenate([table.is_percent for table in tables])[figure],
            records=records[cell, slot],
            base_records=records[base, slot],
            estimate=y,
            base=b,
            se=se,
            share_se=share_se,
            df=self.df[place],
        )
        # A share that does not vary while its total does lies within one cluster, and shows nothing of its error.
        return found.take(np.isfinite(se + share_se) & ((share_se > 0) | (se == 0)))

    def _totals(self, tables: Sequence[Crossing], starts: Integers) -> tuple[Totals, Integers]:
        """Each set's total in each slot, and its records there. The records are read once for each table."""
        firsts, slots = np.cumsum([1, *(table.boxes for table in tables)]), np.arange(self.slots)
        rows, index, sets, boxes = [self.rows], [self.slot], [np.zeros(1, int)], [np.zeros(1, int)]
        for table, first, start in zip(tables, firsts, starts, strict=False):
            inside = np.flatnonzero(table.box >= 0)
            rows.append(self.rows.take(inside))
            index.append((table.box.take(inside) + first) * self.slots + self.slot.take(inside))
            sets.append(table.members[0] + start)
            boxes.append(table.members[1] + first)
        cells = Domains(np.concatenate(rows), np.concatenate(index), int(firsts[-1]) * self.slots)
        totals, records = self.design.totals(cells, np.ones((len(cells.rows), 1))), cells.sizes
        if starts[-1] > firsts[-1]:
            into, taken = ((np.concatenate(index)[:, None] * self.slots + slots).ravel() for index in (sets, boxes))
            adding = sparse.csr_array((np.ones(len(into)), (into, taken)), shape=(starts[-1] * self.slots, cells.count))
            totals, records = Totals(adding @ totals.full, [product(adding, totals.parts[0])]), adding @ records
        return totals, records.astype(np.int32).reshape(-1, self.slots)

    def _state_variances(self, totals: Totals, cell: Integers, base: Integers, share: Floats) -> Floats:
        """Independent areas add their variances, which is far steadier than adding their replicates."""
        if self.expansion is None:
            whole = totals.summed(np.arange(len(totals.full)) // self.slots, len(totals.full) // self.slots)
            return self._variances(whole.parts[0], cell, base, share)
        count = len(self.areas)
        cell, base = ((index[:, None] * self.slots + np.arange(count)).ravel() for index in (cell, base))
        in_areas = self._variances(totals.parts[0], cell, base, np.repeat(share, count))
        return in_areas.reshape(2, -1, count) @ self.expansion

    def _variances(self, parts: Matrix, cell: Integers, base: Integers, share: Floats) -> Floats:
        """In two rows: the variance of each cell's total Y, and that of Y − pB, which is B² times its share's."""
        width = np.diff(parts.indptr)[base].max(initial=1) if sparse.issparse(parts) else parts.shape[1]
        step, found = max(BLOCK_VALUES // int(width), 1), np.zeros((2, len(cell)))
        for some in (slice(first, first + step) for first in range(0, len(cell), step)):
            cell_parts = parts[cell[some]]
            found[0, some] = self.design.variances(cell_parts)
            found[1, some] = self.design.variances(cell_parts - scaled(parts[base[some]], share[some]))
        return found


def degrees_of_freedom(design: SampleDesign, rows: Integers, area: Integers, areas: int) -> Floats:
    """The degrees of freedom of a total in each area that the records lie in, and then in the state."""
    each = (Domains(rows, area, areas), Domains.one(rows))
    return np.maximum(
        np.concatenate([design.structure.degrees_of_freedom(cluster_counts_of(design, domains)) for domains in each]),
        1.0,
    )


class CachedReplicates(Replicated):
    """Some records' replicate weights, worked out once for the many tables that read them."""

    def __init__(self, design: Replicated, rows: Integers) -> None:
        super().__init__(design.weights[rows], design.coefficients, design.structure)
        self.center, self._matrix = design.center, np.ascontiguousarray(design.replicate_weights(rows))

    @classmethod
    def if_quicker(cls, design: SampleDesign, rows: Integers) -> tuple[SampleDesign, Integers]:
        """The design to measure with, and the records' rows in it."""
        count = len(design.coefficients)
        if (
            isinstance(design, Replicated)
            and not isinstance(design, Supplied)
            and count <= min(HELD_VALUES / len(rows), 200)
        ):
            return cls(design, rows), np.arange(len(rows))
        return design, rows

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        return self._matrix[rows, replicates]

    def parts(self, cells: Domains, values: Floats, full: Floats) -> list[Matrix]:
        return less_full(weighted_rows(cells.index, cells.count, values, self._matrix, cells.rows), full)
