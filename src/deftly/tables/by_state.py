"""A table state by state, and the places that cross states as the sum of their parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from deftly.config.sample import Sample
from deftly.config.tables import MAX_REPLICATE_VALUES
from deftly.data.records.columns import Coded, only_occurring
from deftly.data.records.keys import combinations
from deftly.design.sample_data import SampleData
from deftly.design.weighted_records import WeightedRecords
from deftly.errors import InputError
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.status import CONTROLLED
from deftly.estimation.tally import Tally
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.tables.cells import Place, PlaceKey, TableCells
from deftly.tables.classifying import LineClassifier
from deftly.tables.estimator import TableEstimator
from deftly.tables.layout import Level, TableLayout
from deftly.words.codes import ALL, canonical, distinct

NO_PLACES = "no record has a code in the columns of its `places`. Add `all`, or name other columns."


class SmallestPlaces(NamedTuple):
    """The smallest pieces into which a table's levels cut one state. Every place is made of whole atoms."""

    within: list[list[PlaceKey | None]]
    """For each atom, its place at each level, if it has one."""
    records: Integers
    """A row for each atom, and a column for each leaf."""


@dataclass
class StateTable:
    """What one state gives to one table."""

    records: int
    weight: float
    controls: bool
    atoms: SmallestPlaces
    places: list[Place]
    """Its own places."""
    cells: list[TableCells] = field(default_factory=list)
    """Their cells, unless the table is derived."""
    tallies: dict[str, tuple[list[Place], Tally, Tally]] = field(default_factory=dict)
    """For each level that crosses states, its part of each place: of the place's size, and of its leaves."""
    left_out: dict[PlaceKey, Booleans] = field(default_factory=dict)
    """Where counts may be controlled: for each place, the lines that its universe or a blank takes records from."""


class _Classified(NamedTuple):
    rows: Integers
    leaf: Integers
    variables: list[Floats]


class Tabulator:
    """Makes any number of tables from one state's records, or the nation's, whose weights are read only once."""

    def __init__(self, sample: Sample, state: str, records: WeightedRecords) -> None:
        self._state, self._records, self._classifier = state, records, LineClassifier(sample, records)
        self.records, self._weight = int(np.count_nonzero(records.weights)), float(records.weights.sum())
        self._sizes = cache(self._find_sizes)
        self.places = cache(self._find_places)
        self._atom = cache(self._find_atoms)

    def of_state(self, estimator: TableEstimator) -> StateTable:
        """The state's part of a table."""
        layout, design = estimator.layout, self._records.design
        _check_replicates(layout, design)
        records = _Classified(*self._classifier.classify(layout.table, layout.outline))
        inner = [level for level in layout.levels if not level.crosses_states]
        places = [place for level in inner for place in self.places(level)]
        part = StateTable(self.records, self._weight, design.controls, self._atoms(layout, records), places)
        may_be_counts = estimator.adds_up and estimator.statistic.quantity.is_total
        if may_be_counts and design.controls and len(records.rows) < self.records:
            part.left_out = self._left_out(layout, records)
        if not estimator.adds_up:
            part.cells += [] if estimator.is_derived else self._from_records(estimator, records, inner)
            return part
        whole: list[Tally] = []

        def tallies(level: Level) -> Iterator[tuple[list[Place], Tally]]:
            """A level's blocks. The first level that holds every record gives the whole state's tally, as its sum."""
            if whole and not level.column:
                yield self.places(level), whole[0]
                return
            sums = []
            for some, leaves, variables in self._blocks(layout, records, level):
                yield some, (tally := estimator.tally(leaves, variables, design))
                sums += [] if whole else [_over_places([tally], layout.outline.leaves)]
            if sums and sum(tally.moments.records.sum() for tally in sums) == len(records.rows):
                whole.append(_over_places(sums, layout.outline.leaves))

        if 0 < len(places) * layout.outline.count <= design.domains_at_once:
            each = [tally for level in reversed(inner) for _, tally in tallies(level)]  # a block for each level
            part.cells.append(estimator.of_tally(places, _together(each[::-1]), design))
        else:
            for level in reversed(inner):
                part.cells[:0] = [estimator.of_tally(*block, design) for block in tallies(level)]
        for level in filter(lambda level: level.crosses_states, layout.levels):
            if each := [tally for _, tally in tallies(level)]:
                part.tallies[level.name] = self.places(level), self._sizes(level.column)[1], _together(each)
        return part

    def across_states(self, estimator: TableEstimator) -> list[TableCells]:
        """The places that cross states, straight from the nation's records."""
        layout = estimator.layout
        records = _Classified(*self._classifier.classify(layout.table, layout.outline))
        return self._from_records(estimator, records, [level for level in layout.levels if level.crosses_states])

    def _from_records(
        self, estimator: TableEstimator, records: _Classified, levels: Sequence[Level]
    ) -> list[TableCells]:
        blocks = (block for level in levels for block in self._blocks(estimator.layout, records, level))
        return [estimator.of_records(*block, self._records.design) for block in blocks]

    def _blocks(
        self, layout: TableLayout, records: _Classified, level: Level
    ) -> Iterator[tuple[list[Place], Domains, list[Floats]]]:
        """A level's places, as many at a time as the design can hold, with their leaves' records and values."""
        (rows, leaf, variables), places, leaves = records, self.places(level), layout.outline.leaves
        place = _at(self._sizes(level.column)[0].index, rows)
        if place.min(initial=0) < 0:
            some = place >= 0
            rows, leaf, variables, place = rows[some], leaf[some], [x[some] for x in variables], place[some]
        domains = self._records.placed(Domains(rows, _cell(place, leaf, leaves), len(places) * leaves))
        step = max(self._records.design.domains_at_once // layout.outline.count, 1)
        for first, (block, members) in zip(range(0, len(places), step), domains.blocks(step * leaves), strict=False):
            yield places[first : first + step], block, [variable[members] for variable in variables]

    def _find_places(self, level: Level) -> list[Place]:
        (column, sizes), state = self._sizes(level.column), ALL if level.crosses_states else self._state
        codes = column.codes if level.column else [state]
        return _places(level.name, state, codes, sizes, self._weight / self.records, self._records.design)

    def _find_sizes(self, column: str | None) -> tuple[Coded, Tally]:
        """The place of each record that has a weight, and each place's size."""
        weights = self._records.weights
        found = self._records.coded(column) if column else Coded(np.zeros(len(weights), np.int8), [ALL])
        places = only_occurring(Coded(np.where(weights != 0, found.index, -1), found.codes))
        rows = np.flatnonzero(places.index >= 0)
        domains = self._records.placed(Domains(rows, places.index[rows].astype(np.intp), len(places.codes)))
        return places, Tally.of_sizes(self._records.design, domains)

    def _find_atoms(self, levels: tuple[Level, ...]) -> tuple[Integers, list[list[PlaceKey | None]]]:
        columns = [self._sizes(level.column)[0] for level in levels]
        with_none = [Coded(column.index.astype(np.int32) + 1, ["", *column.codes]) for column in columns]
        keys, atom = combinations(with_none, len(self._records.weights))
        named = [[None, *(place.key for place in self.places(level))] for level in levels]
        within = [[names[place] for place in column.index] for names, column in zip(named, keys.columns, strict=True)]
        return atom, list(map(list, zip(*within, strict=True)))

    def _left_out(self, layout: TableLayout, records: _Classified) -> dict[PlaceKey, Booleans]:
        (atom, within), found = self._atom(tuple(layout.levels)), dict[PlaceKey, Booleans]()
        loses = np.zeros((len(within), layout.outline.count), bool)
        for rows, line in self._classifier.left_out(records.rows, layout.outline):
            loses[_at(atom, rows), line] = True
        for places, lines in zip(within, loses, strict=True):
            found |= {place: lines | found.get(place, False) for place in places if place}
        return found

    def _atoms(self, layout: TableLayout, records: _Classified) -> SmallestPlaces:
        (atom, within), leaves = self._atom(tuple(layout.levels)), layout.outline.leaves
        counts = np.bincount(_cell(_at(atom, records.rows), records.leaf, leaves), minlength=len(within) * leaves)
        return SmallestPlaces(within, counts.reshape(-1, leaves).astype(np.int32))


def whole_table(estimator: TableEstimator, states: Sequence[StateTable], layer: SampleData) -> TableCells:
    """Every place of a table: those that cross states, and then each state's own."""
    crossing = [level.name for level in estimator.layout.levels if level.crosses_states]
    if not crossing:
        parts = []
    elif estimator.adds_up:
        design = layer.design_of_sums(any(state.controls for state in states))
        parts = [cells for level in crossing for cells in _summed(estimator, states, level, design)]
    else:
        parts = Tabulator(layer.sample, ALL, layer.whole).across_states(estimator)
    if not (parts := parts + [cells for state in states for cells in state.cells]):
        raise InputError(NO_PLACES)
    records, weight = sum(state.records for state in states), sum(state.weight for state in states)
    return _with_universe(TableCells.stacked(parts).in_places().against_srs(records, weight), estimator.layout, states)


def _with_universe(cells: TableCells, layout: TableLayout, states: Sequence[StateTable]) -> TableCells:
    """The cells, with those marked that a universe or a blank can leave equal to a control only by chance.

    They lost no record to it although others did; or they lost some, and their line is controlled in few such places.
    """
    row, depths = {place.key: row for row, place in enumerate(cells.places)}, layout.outline.depths
    loses = np.zeros((len(row), len(depths)), bool)
    for place, lines in (pair for state in states for pair in state.left_out.items()):
        loses[row[place]] |= lines
    is_controlled = (cells.estimates.status == CONTROLLED).reshape(loses.shape)
    is_rare = 2 * (loses & is_controlled).sum(axis=0) < loses.sum(axis=0)
    return replace(cells, by_chance=np.where(loses, is_rare, np.isin(depths, depths[loses.any(axis=0)])).ravel())


def _summed(
    estimator: TableEstimator, states: Sequence[StateTable], level: str, design: SampleDesign
) -> Iterator[TableCells]:
    if not (parts := [state.tallies[level] for state in states if level in state.tallies]):
        return
    in_states, sizes, tallies = zip(*parts, strict=True)
    spellings, leaves = [place.code for places in in_states for place in places], estimator.layout.outline.leaves
    codes = distinct(spellings)
    position = {key: rank for rank, key in enumerate(codes)}
    place = np.array([position[canonical(code)] for code in spellings])
    tally = Tally.stacked(tallies).summed((place[:, None] * leaves + np.arange(leaves)).ravel(), len(codes) * leaves)
    average = sum(state.weight for state in states) / sum(state.records for state in states)
    places = _places(level, ALL, list(codes.values()), Tally.stacked(sizes).summed(place, len(codes)), average, design)
    yield estimator.of_tally(places, tally, design)


def _places(
    level: str, state: str, codes: list[str], sizes: Tally, average: float, design: SampleDesign
) -> list[Place]:
    df = design.structure.degrees_of_freedom(sizes.cluster_counts)
    facts = zip(codes, sizes.moments.records.tolist(), sizes.moments.weight.tolist(), df.tolist(), strict=True)
    return [Place(level, state, *fact, average) for fact in facts]


def _at(column: Integers, rows: Integers) -> Integers:
    """A column at some rows, which are in order."""
    return column if len(rows) == len(column) else column[rows]


def _cell(place: Integers, leaf: Integers, leaves: int) -> Integers:
    cell = np.multiply(place, leaves, dtype=np.intp)
    cell += leaf
    return cell


def _together(tallies: Sequence[Tally]) -> Tally:
    return Tally.stacked(tallies) if len(tallies) > 1 else tallies[0]


def _over_places(tallies: Sequence[Tally], leaves: int) -> Tally:
    """Each leaf's sum over all the places of some tallies."""
    count = len((tally := _together(tallies)).moments.records)
    return tally if count == leaves else tally.summed(np.arange(count) % leaves, leaves)


def _check_replicates(layout: TableLayout, design: SampleDesign) -> None:
    if layout.table.replicates and layout.cells * len(design.coefficients) > MAX_REPLICATE_VALUES:
        raise InputError(
            f"its {layout.cells:,} cells in {len(design.coefficients):,} replicates pass the limit of "
            f"{MAX_REPLICATE_VALUES:,} replicate estimates. Remove `replicates`, a characteristic or a level."
        )
