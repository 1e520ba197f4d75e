"""A table state by state, and the places that cross states as the sum of their parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from deftly.config.sample import Sample
from deftly.config.tables import MAX_REPLICATE_VALUES
from deftly.data.records.columns import Coded, only_occurring
from deftly.design.sample_data import SampleData, WeightedRecords
from deftly.errors import InputError
from deftly.estimation.domains import Domains, combinations
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.tally import Tally
from deftly.numerics.arrays import Floats, Integers
from deftly.tables.grid import Grid, PlaceKey, Site
from deftly.tables.laying_out import Layout, Level
from deftly.tables.measuring import Measurer
from deftly.tables.sorting import Sorter
from deftly.words.codes import ALL, canonical, distinct


class Atoms(NamedTuple):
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
    atoms: Atoms
    grids: list[Grid] = field(default_factory=list)
    """Its own places."""
    tallies: dict[str, tuple[list[Site], Tally]] = field(default_factory=dict)
    """For each level that crosses states, its part of each place's leaves."""


class _Sorted(NamedTuple):
    rows: Integers
    leaf: Integers
    values: Floats


class Tabulator:
    """Makes any number of tables from one portion's records, whose weights are read only once."""

    def __init__(self, sample: Sample, state: str, portion: WeightedRecords) -> None:
        self._state, self._portion, self._sorter = state, portion, Sorter(sample, portion)
        self.records, self._weight = int(np.count_nonzero(portion.weights)), float(portion.weights.sum())
        self._places, self._sites, self._atom = (
            cache(self._find_places),
            cache(self._find_sites),
            cache(self._find_atoms),
        )

    def of_state(self, measurer: Measurer) -> StateTable:
        """The state's share of a table."""
        layout, design = measurer.layout, self._portion.design
        _check_replicates(layout, design)
        records = _Sorted(*self._sorter.sort(layout.table, layout.outline))
        share = StateTable(self.records, self._weight, design.controls, self._atoms(layout, records))
        if not measurer.adds_up:
            share.grids += self._from_records(measurer, records, [x for x in layout.levels if not x.crosses_states])
            return share
        whole: list[Tally] = []

        def tallies(level: Level) -> Iterator[tuple[list[Site], Tally]]:
            """A level's blocks. The first level that holds every record gives the whole state's tally, as its sum."""
            if whole and not level.column:
                yield self._sites(level), whole[0]
                return
            sums = []
            for sites, cells, values in self._blocks(layout, records, level):
                yield sites, (tally := measurer.tally(cells, values, design))
                sums += [] if whole else [_over_places([tally], layout.outline.leaves)]
            if sums and sum(own.moments.records.sum() for own in sums) == len(records.rows):
                whole.append(_over_places(sums, layout.outline.leaves))

        own = [level for level in layout.levels if not level.crosses_states]
        if 0 < sum(len(self._sites(level)) for level in own) * layout.outline.count <= design.cells_at_once:
            each = [tally for level in reversed(own) for _, tally in tallies(level)]  # a block for each level
            sites = [site for level in own for site in self._sites(level)]
            share.grids.append(measurer.of_tally(sites, _together(each[::-1]), design))
        else:
            for level in reversed(own):
                share.grids[:0] = [measurer.of_tally(*block, design) for block in tallies(level)]
        for level in filter(lambda level: level.crosses_states, layout.levels):
            if each := [tally for _, tally in tallies(level)]:
                share.tallies[level.name] = self._sites(level), _together(each)
        return share

    def across_states(self, measurer: Measurer) -> list[Grid]:
        """The places that cross states, straight from the nation's records."""
        layout = measurer.layout
        records = _Sorted(*self._sorter.sort(layout.table, layout.outline))
        return self._from_records(measurer, records, [level for level in layout.levels if level.crosses_states])

    def _from_records(self, measurer: Measurer, records: _Sorted, levels: Sequence[Level]) -> list[Grid]:
        blocks = (block for level in levels for block in self._blocks(measurer.layout, records, level))
        return [measurer.of_records(*block, self._portion.design) for block in blocks]

    def _blocks(self, layout: Layout, records: _Sorted, level: Level) -> Iterator[tuple[list[Site], Domains, Floats]]:
        """A level's places, as many at a time as the design can hold, with their leaves' records and values."""
        (rows, leaf, values), sites, leaves = records, self._sites(level), layout.outline.leaves
        place = _at(self._places(level.column)[0].index, rows)
        if place.min(initial=0) < 0:
            some = place >= 0
            rows, leaf, values, place = rows[some], leaf[some], values[some], place[some]
        cells = self._portion.placed(Domains(rows, _cell(place, leaf, leaves), len(sites) * leaves))
        step = max(self._portion.design.cells_at_once // layout.outline.count, 1)
        for first, (block, own) in zip(range(0, len(sites), step), cells.blocks(step * leaves), strict=False):
            yield sites[first : first + step], block, values[own]

    def _find_sites(self, level: Level) -> list[Site]:
        (places, records, populations), state = self._places(level.column), ALL if level.crosses_states else self._state
        codes = places.codes if level.column else [state]
        average = self._weight / self.records
        return [Site(level.name, state, *own, average) for own in zip(codes, records, populations, strict=True)]

    def _find_places(self, column: str | None) -> tuple[Coded, list[int], list[float]]:
        """The place of each record that has a weight, and each place's records and sum of weights."""
        weights = self._portion.weights
        found = self._portion.coded(column) if column else Coded(np.zeros(len(weights), np.int8), [ALL])
        places = only_occurring(Coded(np.where(weights != 0, found.index, -1), found.codes))
        after_none = places.index.astype(np.intp) + 1
        return places, np.bincount(after_none)[1:].tolist(), np.bincount(after_none, weights)[1:].tolist()

    def _find_atoms(self, levels: tuple[Level, ...]) -> tuple[Integers, list[list[PlaceKey | None]]]:
        columns = [self._places(level.column)[0] for level in levels]
        with_none = [Coded(own.index.astype(np.int32) + 1, ["", *own.codes]) for own in columns]
        keys, atom = combinations(with_none, len(self._portion.weights))
        named = [[None, *(site.key for site in self._sites(level))] for level in levels]
        within = [[names[place] for place in own.index] for names, own in zip(named, keys.columns, strict=True)]
        return atom, list(map(list, zip(*within, strict=True)))

    def _atoms(self, layout: Layout, records: _Sorted) -> Atoms:
        (atom, within), leaves = self._atom(tuple(layout.levels)), layout.outline.leaves
        counts = np.bincount(_cell(_at(atom, records.rows), records.leaf, leaves), minlength=len(within) * leaves)
        return Atoms(within, counts.reshape(-1, leaves).astype(np.int32))


def whole_table(measurer: Measurer, states: Sequence[StateTable], nation: SampleData) -> Grid:
    """Every place of a table: those that cross states, and then each state's own."""
    crossing = [level.name for level in measurer.layout.levels if level.crosses_states]
    if not crossing:
        grids = []
    elif measurer.adds_up:
        design = nation.design_of_sums(any(state.controls for state in states))
        grids = [grid for level in crossing for grid in _summed(measurer, states, level, design)]
    else:
        grids = Tabulator(nation.sample, ALL, nation.whole).across_states(measurer)
    if not (grids := grids + [grid for state in states for grid in state.grids]):
        raise InputError("no record has a code in the columns of its `places`. Add `all`, or name other columns.")
    return Grid.stacked(grids)


def _summed(measurer: Measurer, states: Sequence[StateTable], level: str, design: SampleDesign) -> Iterator[Grid]:
    parts = [state.tallies[level] for state in states if level in state.tallies]
    if not (sites := [site for own, _ in parts for site in own]):
        return
    codes, leaves = distinct(site.code for site in sites), measurer.layout.outline.leaves
    position = {key: place for place, key in enumerate(codes)}
    place = np.array([position[canonical(site.code)] for site in sites])
    into = (place[:, None] * leaves + np.arange(leaves)).ravel()
    tally = Tally.stacked([tally for _, tally in parts]).summed(into, len(codes) * leaves)
    records = np.bincount(place, [site.records for site in sites]).astype(int).tolist()
    populations = np.bincount(place, [site.population for site in sites]).tolist()
    average = sum(state.weight for state in states) / sum(state.records for state in states)
    places = [Site(level, ALL, *own, average) for own in zip(codes.values(), records, populations, strict=True)]
    yield measurer.of_tally(places, tally, design)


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


def _check_replicates(layout: Layout, design: SampleDesign) -> None:
    if layout.table.replicates and layout.cells * len(design.coefficients) > MAX_REPLICATE_VALUES:
        raise InputError(
            f"its {layout.cells:,} cells in {len(design.coefficients):,} replicates pass the limit of "
            f"{MAX_REPLICATE_VALUES:,} replicate estimates. Remove `replicates`, a characteristic or a level."
        )
