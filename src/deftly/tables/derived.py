"""Tables whose measure is made from other estimates: a difference, a quotient, a change, an average, or poverty
against an estimated line. Each level and depth of such a table is a direct estimate by place and line.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from deftly.data.records.columns import Coded
from deftly.data.records.keys import Keys
from deftly.design.sample_data import SampleData
from deftly.design.weighted_records import WeightedRecords
from deftly.direct.estimator import Classifier, Estimator
from deftly.direct.layered import LayeredEstimates
from deftly.errors import InputError
from deftly.inference.estimates import Estimates
from deftly.tables.by_state import NO_PLACES, StateTable, Tabulator
from deftly.tables.cells import Place, TableCells
from deftly.tables.classifying import LineClassifier
from deftly.tables.estimator import TableEstimator
from deftly.tables.layout import Level
from deftly.words.codes import ALL

_MEASURE = "of its cells"


class DerivedTable:
    """The figures of one such table, in every period."""

    def __init__(self, estimator: TableEstimator, data: SampleData) -> None:
        self._layout, self._data, self._level = estimator.layout, data, estimator.level
        measure = self._layout.table.estimate
        self._estimates = measure.sources(data.sample.estimates) | {_MEASURE: measure}
        self._lines = [str(line) for line in range(self._layout.outline.count)]
        self._is_one_average = measure.kind == "average" and not measure.span
        depths = range(len(self._layout.outline.shape) + 1)
        self._slices = {(level, depth): self._slice(level, depth) for level in self._layout.levels for depth in depths}

    def periods(self) -> Iterator[tuple[int, str]]:
        """The position and code of each period that it has. An average of them all stands in the last one's places."""
        codes, last = self._data.periods, len(self._data.periods) - 1
        if self._is_one_average:
            yield last, f"{codes[0]}-{codes[-1]}"
            return
        is_dated = [x for x in self._slices.values() if self._data.sample.period and len(x)]
        first = min((int(figures.keys.columns[0].index.min()) for figures in is_dated), default=0)
        yield from list(enumerate(codes))[first:]

    def cells(self, period: int, states: Sequence[StateTable]) -> TableCells:
        """One period's cells."""
        layout, sample = self._layout, self._data.sample
        nation = Tabulator(sample, ALL, self._data.layer(period).whole)
        places = [place for level in layout.levels if level.crosses_states for place in nation.places(level)]
        if not (places := places + [place for state in states for place in state.places]):
            raise InputError(NO_PLACES)
        parts, positions = [], []
        for (level, depth), figures in self._slices.items():
            rows = np.array([row for row, place in enumerate(places) if place.level == level.name], int)
            lines = np.flatnonzero(layout.outline.depths == depth)
            parts.append(
                figures.at(figures.keys.positions(self._keys(period, level, [places[row] for row in rows], lines)))
            )
            positions.append((rows[:, None] * layout.outline.count + lines).ravel())
        return TableCells(places, Estimates.stacked(parts).take(np.argsort(np.concatenate(positions)))).in_places()

    def _slice(self, level: Level, depth: int) -> Estimates:
        sample = self._data.sample
        classifiers: dict[str, Classifier] = {
            f"({column})": partial(WeightedRecords.coded, name=column) for column in self._columns(level).values()
        }
        estimator = Estimator(
            sample, self._level, self._estimates, classifiers | {"(line)": partial(self._line, depth)}
        )
        all_vary = sample.varies(sample.table_uses(self._layout.table))
        figures = LayeredEstimates(self._data, estimator, all_vary=all_vary).results()[_MEASURE, False]
        return replace(figures, places=None, woodruff=None, strata_df=np.zeros(0, int))

    def _columns(self, level: Level) -> dict[str, str]:
        """The columns that tell a level's places apart, by the field of a place that each gives."""
        columns = {"state": None if level.crosses_states else self._data.sample.state, "code": level.column}
        return {part: column for part, column in columns.items() if column}

    def _line(self, depth: int, records: WeightedRecords) -> Coded:
        outline, index = self._layout.outline, np.full(len(records.weights), -1, np.int16)
        rows, leaf, _ = LineClassifier(self._data.sample, records).classify(self._layout.table, outline)
        index[rows] = outline.above[leaf, depth]
        return Coded(index, self._lines)

    def _keys(self, period: int, level: Level, places: list[Place], lines: np.ndarray) -> Keys:
        """Those of some lines in some places, as a slice has them."""
        place, line = np.divmod(np.arange(len(places) * len(lines)), len(lines))
        columns = [Coded(place, [getattr(one, part) for one in places]) for part in self._columns(level)]
        columns.append(Coded(lines[line], self._lines))
        if self._data.sample.period and not self._is_one_average:
            columns.insert(0, Coded(np.full(len(line), period), self._data.periods))
        measure = self._layout.table.estimate
        if any(terms := measure.terms(self._estimates)):
            columns.append(Coded(np.full(len(line), measure.chosen_term(terms)), list(terms)))
        return Keys(tuple(columns), len(line))
