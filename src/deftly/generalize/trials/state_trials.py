"""One state's trial cells, from its characteristics as they are estimated."""

import math
import zlib
from functools import cached_property
from pathlib import Path

import numpy as np

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.records.expressions import holds
from deftly.data.records.stored import Records
from deftly.design.assign.areas import Areas
from deftly.estimation.sample_design import SampleDesign
from deftly.generalize.areas.area_cells import AreaCells
from deftly.generalize.areas.state import StateEstimator, is_local
from deftly.generalize.trials import drawing
from deftly.generalize.trials.drawing import Axis, draw_table
from deftly.generalize.trials.trial_file import TrialCells, TrialItems, TrialPlaces
from deftly.generalize.trials.validation_estimator import (
    CELLS_AT_ONCE,
    CachedReplicates,
    ValidationEstimator,
    degrees_of_freedom,
)
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import sums
from deftly.words.codes import canonical

CROSSED_AREA_CELLS = 16_000
"""About the most figures of crossed cells in areas that are measured in one state."""
ITEM_RECORDS = 30_000_000
"""The items that are tried of one characteristic, times the records, stay under this."""
CORRELATED_ITEMS = 20


class StateTrials:
    """Draws and measures a state's trial cells. `add` each characteristic in turn, and then `write`."""

    def __init__(self, estimator: StateEstimator, records: Records, sample: Sample, seed: int, least: int) -> None:
        """A cell is tried if it has `least` records, and as many more are in its base."""
        self._estimator, self._records, self._sample, self._least = estimator, records, sample, least
        areas, self._variables, self._levels = estimator.areas, list[list[Axis]](), list[Floats]()
        self._random = np.random.default_rng([seed % 2**32, zlib.crc32(canonical(areas.places[0][0]).encode())])
        self._usable = np.isfinite(estimator.size_se[:-1]) if sample.characteristics else np.zeros(0, bool)
        self._areas: Integers = np.arange(len(areas.places))
        self._expansion: Floats | None = None
        if is_local(sample) and sample.design.has_groups and sample.characteristics:
            self._areas, self._expansion = drawing.draw_areas(areas.records, areas.squared_weight, self._usable)
        counts = areas.records[self._areas]
        self._area = np.repeat(self._areas, counts)
        shifts = np.cumsum(areas.records)[self._areas] - np.cumsum(counts)
        self._positions = np.arange(counts.sum()) + np.repeat(shifts, counts)
        self._unit_variance, self._partitions = unit_variances(areas, sample.design), dict[str, Axis]()

    def add(self, name: str, cells: AreaCells) -> None:
        """Keep what the drawn records are in."""
        assert cells.members is not None
        first = sum(len(level) for level in self._levels)
        layers = drawing.disjoint_layers(cells.members, self._positions) if len(self._positions) else []
        self._levels.append(np.ones((len(cells.items), 2)))
        if not layers:
            return
        is_partition = len(layers) == 1 and len(layers[0][0]) > 1
        universe = layers[0][1] >= 0 if is_partition else self._universe(name)
        self._variables.append([])
        for items, index in layers:
            box = np.add(index, 1, dtype=np.intp)
            records = np.bincount(box, minlength=len(items) + 1)[1:]
            weight, *squares = (sums(box, moment, len(items) + 1)[1:] for moment in self._moments)
            enough = (records >= self._least) & (weight > 0)
            self._levels[-1][items[enough]] = np.maximum(np.transpose(squares)[enough] / weight[enough, None], 1e-4)
            self._variables[-1].append(Axis(first + items, records, index, universe))
        if is_partition and len(cells.items) <= CORRELATED_ITEMS:
            self._partitions[name] = self._variables[-1][0]

    def write(self, folder: Path) -> None:
        """Measure the cells, and write them with the facts of their places and items."""
        for table in self.tables():
            table.write(folder)

    def tables(self) -> tuple[TrialCells, TrialPlaces, TrialItems]:
        """What `write` writes."""
        areas = self._estimator.areas
        weight = np.append(areas.weight, areas.weight.sum())
        size_se = np.nan_to_num(self._estimator.size_se) if self._sample.characteristics else np.zeros(len(weight))
        places = TrialPlaces(
            weight,
            size_se / weight,
            np.append(self._unit_variance, self._unit_variance @ areas.weight / weight[-1]),
            np.append(np.ones(len(areas.places), bool), self._expansion is None or bool((self._expansion == 1).all())),
        )
        cells = self._cells() if self._variables else TrialCells.none()
        return cells, places, TrialItems(*np.vstack([np.zeros((0, 2)), *self._levels]).T.copy())

    def correlations(self) -> dict[str, list[list[float]]]:
        """The correlations of the items' totals, for the few characteristics that worked examples may combine.

        They are the two amounts whose classes reach highest, and the first other one, with three items if any has.
        """
        breaks = {name: self._sample.characteristics[name].breaks for name in self._partitions}
        amounts = sorted(
            ((-cuts[-1], n, name) for n, (name, cuts) in enumerate(breaks.items()) if cuts and cuts[0] > 0)
        )
        others = sorted((name for name in breaks if not breaks[name]), key=lambda n: len(self._partitions[n].items) < 3)
        chosen = [*(name for _, _, name in amounts[:2]), *others[:1]]
        return {name: self._bench(1).correlations(self._partitions[name]).tolist() for name in chosen}

    @cached_property
    def _design(self) -> tuple[SampleDesign, Integers, Floats]:
        """The design to measure with, the drawn records' rows in it, and each place's degrees of freedom."""
        design, rows = self._estimator.design_of(self._positions)
        df = degrees_of_freedom(design, rows, self._area, len(self._usable))
        if self._expansion is not None:
            df[-1] = df[self._areas].sum()
        return *CachedReplicates.if_quicker(design, rows), df

    def _bench(self, most: int) -> ValidationEstimator:
        """One on which the drawn areas stand apart; or, where every record is read, at most so many areas."""
        design, rows, df = self._design
        apart = drawing.spaced(np.flatnonzero(self._usable), most) if self._expansion is None else self._areas
        slot = np.full(len(self._usable), len(apart))
        slot[apart] = np.arange(len(apart))
        return ValidationEstimator(design, rows, slot[self._area], apart, df, self._expansion)

    def _cells(self) -> TrialCells:
        state, least, random = len(self._usable), self._least, self._random
        alone, crossed = self._bench(drawing.AREAS_APART), self._bench(drawing.CROSSED_AREAS_APART)
        most = max(min(CELLS_AT_ONCE // alone.slots, ITEM_RECORDS // len(alone.rows)), drawing.CELLS_OF_A_CROSSING)
        singles = (draw_table([layer], most, least, random) for layers in self._variables for layer in layers)
        crossings = list(drawing.draw_crossings(self._variables, int(self._estimator.areas.records.sum()), random))
        tables = (draw_table(crossing, drawing.CELLS_OF_A_CROSSING, least, random) for crossing in crossings)
        cells = sum(
            min(math.prod([len(v.items) for v in crossing]), drawing.CELLS_OF_A_CROSSING) for crossing in crossings
        )
        spacing = 1 + int(3 * cells * crossed.slots) // (2 * CROSSED_AREA_CELLS)
        found = TrialCells.stacked([*alone.measure(singles, least), *crossed.measure(tables, least, spacing)])
        return found.take(found.place == state) if state == 1 else found

    def _universe(self, name: str) -> Booleans:
        """The base of items that do not make one up between them."""
        characteristic = self._sample.characteristics[name]
        if not characteristic.universe:
            return np.ones(len(self._positions), bool)
        inside = holds(characteristic.universe, self._records.select(self._sample.columns_for(characteristic)))
        return inside[self._estimator.assignment.rows[self._positions]]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """Each record's weight, and that times its part in its area's unit variance, and in the state's."""
        areas, weights = self._estimator.areas, self._estimator.weights[self._positions]
        relative = weights * (areas.weight / areas.squared_weight)[self._area]
        if self._expansion is not None:
            weights = weights * self._expansion[np.searchsorted(self._areas, self._area)]
        unit_variance = self._unit_variance[self._area]
        return (
            weights,
            weights * relative,
            weights * relative * unit_variance / (weights @ unit_variance / weights.sum() or 1),
        )


def unit_variances(areas: Areas, design: Design) -> Floats:
    """Each area's Σw² / Σw, less what the design takes off for a finite population."""
    mean_weight = areas.squared_weight / areas.weight
    in_groups = design.has_groups and design.method != "group_jackknife"
    if in_groups and design.fpc is True:
        return mean_weight * np.maximum(1 - areas.records / areas.size, 0)
    is_corrected = (in_groups and design.fpc) or design.population_size or design.method == "polya"
    return np.maximum(mean_weight - 1, 0) if is_corrected and mean_weight.max() > 1 else mean_weight
