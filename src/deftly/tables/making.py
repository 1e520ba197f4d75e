"""A whole table from its states' shares: its imputations combined, its cells finished, and the thin ones withheld."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deftly.config.report import Report
from deftly.config.sample import Sample
from deftly.design.sample_data import SampleData
from deftly.estimation.measure import CellDiagnostics
from deftly.numerics.arrays import Booleans, Integers
from deftly.numerics.ordering import run_starts
from deftly.tables.by_state import StateTable, whole_table
from deftly.tables.finishing import Finished, finish
from deftly.tables.grid import Grid
from deftly.tables.laying_out import Layout
from deftly.tables.measuring import Measurer
from deftly.tables.outline import Outline
from deftly.tables.sorting import OTHER, may_be_ruled_out
from deftly.tables.withholding import Makeup, around, protected
from deftly.words.codes import canonical

WITHHELD = ("", "few_records", "dominant_record", "complementary")
SHOWN, FEW_RECORDS, DOMINANT_RECORD, COMPLEMENTARY = range(len(WITHHELD))
BY_CLUSTER = ("jackknife", "multiphase_jackknife", "brr")
"""The methods whose replicates can be taken apart into those of single clusters or strata."""

Layer = tuple[SampleData, Sequence[StateTable]]
"""One imputation's records, and what each of its states gave."""


@dataclass(frozen=True)
class Made:
    """A table in one period, with nothing yet hidden."""

    grid: Grid
    estimate: Finished
    percent: Finished | None
    withheld: Integers
    """For each cell, a position in `WITHHELD`."""
    without_replicates: Booleans
    """The cells that are shown, but whose replicates would give a withheld one away."""
    min_records: int


class Period(NamedTuple):
    """A table in one period, as it was measured."""

    grid: Grid
    makeup: Makeup

    @classmethod
    def of(cls, measurer: Measurer, imputations: Sequence[Layer]) -> "Period":
        """The states together, and the imputations combined."""
        grids = [whole_table(measurer, states, nation) for nation, states in imputations]
        grid = Grid.over_imputations(grids, measurer.level)
        return cls(grid, _makeup(grid, measurer.layout, [states for _, states in imputations]))


def make(measurer: Measurer, period: Period, kept: Booleans, sample: Sample, report: Report) -> Made:
    """One period's table, which will have the `kept` lines."""
    table, (grid, makeup) = measurer.layout.table, period
    limits = report.model_copy(update={"min_records": table.min_records}) if table.min_records else report
    withheld = _primary(grid.figures.diagnostics, table.kind, limits)
    without_replicates = np.zeros(len(withheld), bool)
    if withheld.any() and measurer.adds_up:  # a median does not follow from those of other cells
        shape = len(grid.places), -1
        hidden = protected((withheld > 0).reshape(shape), grid.figures.diagnostics.records.reshape(shape), makeup)
        withheld[hidden.ravel() & (withheld == SHOWN)] = COMPLEMENTARY
        if table.replicates and sample.design.method in BY_CLUSTER:
            without_replicates = around(hidden, makeup).ravel()
    estimate, percent = finish(grid, measurer.layout, kept, sample.reliability, measurer.level)
    return Made(grid, estimate, percent, withheld, without_replicates, limits.min_records)


def item_records(outline: Outline, periods: Sequence[Period]) -> list[Integers]:
    """For each characteristic, the records that each of its items has in all states, in its fullest period."""
    by_leaf = np.array([own.makeup.records.sum(axis=0) for own in periods]).reshape(-1, *outline.shape)
    axes = range(1, by_leaf.ndim)
    return [by_leaf.sum(axis=tuple(other for other in axes if other != axis)).max(axis=0) for axis in axes]


def lines_to_keep(layout: Layout, sample: Sample, records: Sequence[Integers]) -> Booleans:
    """An item that has no `records` keeps its lines, as zeros, unless nothing says that it could have any."""
    kept = []
    for (name, codes), counts in zip(layout.outline.items.items(), records, strict=True):
        own = sample.characteristics[name]
        named = {*map(canonical, codes if own.items or own.breaks else own.labels)} - {OTHER}
        could_occur = np.array([canonical(code) in named for code in codes]) & (not may_be_ruled_out(layout.table, own))
        kept.append((counts > 0) | could_occur)
    return np.array([all(kept[axis][item] for axis, item in enumerate(path)) for path in layout.outline.paths])


def _primary(diagnostics: CellDiagnostics, kind: str, limits: Report) -> Integers:
    """Why each cell must be withheld, if it must. One with no records tells of nobody."""
    tells_of = diagnostics.contributing
    if kind != "count":  # a mean that all of its records share tells of them all
        tells_of = np.where(tells_of > 0, tells_of, diagnostics.records)
    is_few = np.maximum(tells_of, 1) < limits.min_records
    is_dominated = (kind == "mean") & ~limits.allows(np.inf, diagnostics.dominance)
    return np.select([diagnostics.records == 0, is_few, is_dominated], [SHOWN, FEW_RECORDS, DOMINANT_RECORD], SHOWN)


def _makeup(grid: Grid, layout: Layout, imputations: Sequence[Sequence[StateTable]]) -> Makeup:
    """An atom holds records if it does under any imputation."""
    position = {None: -1} | {place.key: rank for rank, place in enumerate(grid.places)}
    each = [(rank, state.atoms) for states in imputations for rank, state in enumerate(states)]
    found = np.array([(rank, *map(position.__getitem__, places)) for rank, own in each for places in own.within])
    order = np.lexsort(found.T[::-1])
    found, records = found[order], np.concatenate([own.records for _, own in each])[order]
    starts = np.flatnonzero(run_starts(*found.T))
    return Makeup(found[starts, 1:], found[starts, 0], layout.outline.above, np.maximum.reduceat(records, starts))
