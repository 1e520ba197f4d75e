"""From a table's estimates to its finished cells: which lines it has, what is withheld, and what the policy makes of
the figures.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from deftly.config.report import Report
from deftly.config.sample import Sample, columns_of
from deftly.estimation.statistic import OfTotals
from deftly.estimation.status import CONTROLLED, OK, UNANIMOUS
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy
from deftly.numerics.arrays import Booleans, Integers
from deftly.numerics.ordering import run_starts
from deftly.schema import expression
from deftly.tables import withholding
from deftly.tables.by_state import StateTable
from deftly.tables.cells import TableCells, for_each_line, roughly
from deftly.tables.classifying import OTHER, may_be_ruled_out
from deftly.tables.layout import TableLayout
from deftly.tables.outline import Outline
from deftly.tables.withholding import TableStructure
from deftly.words.codes import canonical


def structure_of(cells: TableCells, outline: Outline, imputations: Sequence[Sequence[StateTable]]) -> TableStructure:
    """How the cells are made of atoms and leaves. An atom holds records if it does under any imputation."""
    position = {None: -1} | {place.key: rank for rank, place in enumerate(cells.places)}
    each = [(rank, state.atoms) for states in imputations for rank, state in enumerate(states)]
    found = np.array([(rank, *map(position.__getitem__, places)) for rank, atoms in each for places in atoms.within])
    order = np.lexsort(found.T[::-1])
    found, records = found[order], np.concatenate([atoms.records for _, atoms in each])[order]
    starts = np.flatnonzero(run_starts(*found.T))
    return TableStructure(found[starts, 1:], found[starts, 0], outline.above, np.maximum.reduceat(records, starts))


def item_records(outline: Outline, periods: Sequence[TableStructure]) -> list[Integers]:
    """For each characteristic, the records that each of its items has in all states, in its fullest period."""
    by_leaf = np.array([structure.records.sum(axis=0) for structure in periods]).reshape(-1, *outline.shape)
    axes = range(1, by_leaf.ndim)
    return [by_leaf.sum(axis=tuple(other for other in axes if other != axis)).max(axis=0) for axis in axes]


def lines_to_keep(layout: TableLayout, sample: Sample, records: Sequence[Integers]) -> Booleans:
    """An item that has no `records` keeps its lines, as zeros, unless nothing says that it could have any."""
    kept = []
    for (name, codes), counts in zip(layout.outline.items.items(), records, strict=True):
        characteristic = sample.characteristics[name]
        named = {*map(canonical, codes if characteristic.items or characteristic.breaks else characteristic.labels)} - {
            OTHER
        }
        is_named = np.array([canonical(code) in named for code in codes])
        kept.append((counts > 0) | (is_named & (not may_be_ruled_out(layout.table, characteristic))))
    return np.array([all(kept[axis][item] for axis, item in enumerate(path)) for path in layout.outline.paths])


def withhold(
    cells: TableCells, structure: TableStructure, layout: TableLayout, sample: Sample, limits: Report
) -> TableCells:
    """The cells, with those marked that the public may not see."""
    withheld, shape = withholding.primary_reasons(cells.estimates, limits), (len(cells.places), -1)
    without_replicates, measure = np.zeros(len(withheld), bool), layout.table.estimate
    sources = [measure, *measure.sources(sample.estimates).values()]
    if withheld.any() and any(not x.operands and isinstance(x.statistic, OfTotals) for x in sources):
        records = cells.estimates.diagnostics.records.reshape(shape)  # a median does not follow from other cells'
        hidden = withholding.protected((withheld > 0).reshape(shape), records, structure)
        withheld[hidden.ravel() & (withheld == withholding.SHOWN)] = withholding.COMPLEMENTARY
        if layout.table.replicates and sample.design.method in withholding.BY_CLUSTER:
            without_replicates = withholding.around(hidden, structure).ravel()
    return replace(cells, withheld=withheld, without_replicates=without_replicates)


def finish(
    cells: TableCells, layout: TableLayout, sample: Sample, kept: Booleans, policy: Policy, min_records: int
) -> TableCells:
    """The figures as they are published. The margin of a zero must not give away a size that is withheld."""
    outline, estimates, shares = layout.outline, cells.estimates, cells.shares
    if sizes := estimates.places:
        is_untold = np.repeat(cells.withheld[:: outline.count] > 0, outline.count) | (sizes.records < min_records)
        weight = np.where(is_untold, roughly(sizes.average_weight), sizes.average_weight)
        estimates = replace(estimates, places=replace(sizes, records=sizes.records * ~is_untold, average_weight=weight))
    if estimates.quantity.kind == "count" and (estimates.status == CONTROLLED).any():
        by_chance = _by_chance(estimates, layout, sample, kept) | cells.by_chance
        of_base = by_chance.reshape(-1, outline.count)[:, outline.bases(layout.table.percent_of)].ravel()
        estimates, shares = _unanimous(estimates, by_chance), shares and _unanimous(shares, by_chance | of_base)
    levels, states, *_ = zip(*cells.places, strict=True)
    where = [for_each_line(words, outline.count) for words in (levels, states) if policy.rule]
    if shares:
        same = outline.same_as(kept)
        is_its_base = np.tile(same == same[outline.bases(layout.table.percent_of)], len(cells.places))
        shares = _whole_by_definition(policy.finish(shares, *where), is_its_base)
    return replace(cells, estimates=policy.finish(estimates, *where), shares=shares)


def _by_chance(counts: Estimates, layout: TableLayout, sample: Sample, kept: Booleans) -> Booleans:
    """The counts in which one characteristic, or the measure's own condition, leaves out no record that it could."""
    outline, records = layout.outline, counts.records.reshape(-1, layout.outline.count)
    is_conditional = not expression.is_one(layout.table.estimate.variables[0])
    by_chance = is_conditional & (records == counts.diagnostics.records.reshape(records.shape))
    for depth in range(1, len(outline.shape) + 1):
        lines, shape = np.flatnonzero(outline.depths == depth), outline.shape[:depth]
        crossed = records[:, lines].reshape(-1, *shape)
        for axis, name in enumerate(list(outline.items)[:depth]):
            if not columns_of(sample.characteristics[name].uses()).keys() <= sample.geography:
                has_others = kept[lines].reshape(shape).sum(axis=axis, keepdims=True) > 1
                holds_all = crossed == crossed.sum(axis=axis + 1, keepdims=True)
                by_chance[:, lines] |= (holds_all & has_others).reshape(len(records), -1)
    return by_chance.ravel()


def _unanimous(figures: Estimates, by_chance: Booleans) -> Estimates:
    """A figure that only happens to equal a controlled one is not exact, but as unsure as the zero beside it."""
    return replace(figures, status=np.where(by_chance & (figures.status == CONTROLLED), UNANIMOUS, figures.status))


def _whole_by_definition(shares: Estimates, is_its_base: Booleans) -> Estimates:
    """A line that is its own base is 100 percent by definition, so it has no margin and no verdict."""
    status = np.where(is_its_base & (shares.status == UNANIMOUS), OK, shares.status)
    verdicts = shares.verdicts.where(~is_its_base)
    return replace(shares.blanked(is_its_base), estimate=shares.estimate, status=status, verdicts=verdicts)
