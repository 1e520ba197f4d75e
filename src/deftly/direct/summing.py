"""Direct estimates state by state, and the nation's as their sum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from deftly.data.ingest.checks import check_population
from deftly.data.records.keys import Keys
from deftly.design.sample_data import SampleData
from deftly.design.weighted_records import WeightedRecords
from deftly.direct.estimator import Estimator, check_domains
from deftly.direct.places import KINDS_WITH_PLACES, Selection, by_definition, place_of, place_sizes
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Estimates

HELD_VALUES = 1 << 26
"""When the nation's tallies outgrow this, the largest is let go, and its estimate is made from the whole sample."""
_WAITING_STATES = 8

Scope = tuple[str, bool]
"""An estimate's name, and whether it is made within each state."""


@dataclass
class StatePart:
    """What one state gives. Its figures and places have the state as their first key, if the sample has states."""

    records: int
    weight: float
    controls: bool = False
    """Whether its weights can fix the totals of its tallies."""
    figures: dict[str, Estimates] = field(default_factory=dict)
    tallies: dict[str, tuple[Keys, Tally]] = field(default_factory=dict)
    places: dict[Selection, tuple[Keys, Tally]] = field(default_factory=dict)


class Summing:
    """The estimates of one layer. With `for_states`, each is also made within each state. `names` may choose some."""

    def __init__(
        self, data: SampleData, estimator: Estimator, for_states: bool, names: Iterable[str] | None = None
    ) -> None:
        sample, estimates = data.sample, estimator.estimates
        self._data, self._estimator, self._names = data, estimator, list(estimates if names is None else names)
        self._within, self._for_states = [sample.state] if sample.state else [], for_states and bool(sample.state)
        self._nested = set(filter(self._is_nested, self._names))
        self._places = {
            name: place_of(estimates[name], sample)
            for name in self._names
            if not estimates[name].operands and estimator.quantity(name).kind in KINDS_WITH_PLACES
        }

    def results(self) -> dict[Scope, Estimates]:
        """Do every state, and sum them."""
        if not all(name in self._nested or self._estimator.adds_up(name) for name in self._names):
            _ = self._data.records  # they are needed twice, and are read once
        return self._data.over_states(self.of_state, self.summed, for_guards=not self._estimator.classifiers)

    def of_state(self, records: WeightedRecords) -> StatePart:
        """A state's part."""
        estimator, design = self._estimator, records.design
        part = StatePart(int(np.count_nonzero(records.weights)), float(records.weights.sum()))
        for name in (name for name in self._names if part.records and not estimator.needs_nation(name)):
            tallied = estimator.tally(name, records, self._within) if estimator.adds_up(name) else None
            if self._for_states or name in self._nested:
                part.figures[name] = (
                    estimator.of_tally(name, *tallied, design)
                    if tallied
                    else estimator.of_records(name, records, self._within)
                )
            if tallied and name not in self._nested:
                part.tallies[name] = self._without_state(tallied[0]), tallied[1]
                part.controls = design.controls
        part.places = {place: place.tally(records, self._within) for place in dict.fromkeys(self._places.values())}
        return part

    def summed(self, parts: Iterable[StatePart]) -> dict[Scope, Estimates]:
        """The results, from every state's part."""
        estimator, states = self._estimator, list[StatePart]()
        tallies: dict[str, list[tuple[Keys, Tally]]] = {name: [] for name in self._names}
        for part in filter(lambda part: part.records, parts):
            tallies = {name: _added(held, part.tallies[name]) for name, held in tallies.items() if name in part.tallies}
            sizes = {name: sum(tally.size for _, tally in held) for name, held in tallies.items()}
            while sum(sizes.values()) > HELD_VALUES:
                del tallies[largest := max(sizes, key=sizes.__getitem__)], sizes[largest]
            states.append(replace(part, tallies={}))
        records, weight = sum(state.records for state in states), sum(state.weight for state in states)
        check_population(self._data.sample, weight, is_final=True)
        design, results = self._data.design_of_sums(any(state.controls for state in states)), {}
        for name in self._names:
            each = [state.figures.pop(name) for state in states if name in state.figures]
            if name in self._nested:
                national = Estimates.stacked([replace(x, keys=self._without_state(x.keys)) for x in each]).in_order()
            elif name in tallies:
                national = estimator.of_tally(name, *_merged(tallies.pop(name)), design)
            else:
                national = estimator.of_records(name, self._data.whole, [])
            check_domains(national.keys, estimator.by(name))
            results[name, False] = national
            if self._for_states:
                each = (
                    [estimator.of_records(name, self._data.whole, self._within)]
                    if estimator.needs_nation(name)
                    else each
                )
                results[name, True] = Estimates.stacked(each).in_order()
        for (name, by_state), figures in results.items():
            if (place := self._places.get(name)) is not None:
                within, estimate = self._within * by_state, estimator.estimates[name]
                first = len(figures.keys.columns) - len(estimate.by)
                wanted = figures.keys.only(
                    [*range(len(within)), *(first + estimate.by.index(x) for x in place.columns)]
                )
                in_states = [(*state.places[place], state.weight / state.records) for state in states]
                figures = figures.in_places(place_sizes(in_states, weight / records, wanted, design))
                if figures.quantity.kind != "total" and first == len(within):
                    figures = by_definition(figures, estimate, self._data, within)
            results[name, by_state] = figures.against_srs(records, weight)
        return results

    def _is_nested(self, name: str) -> bool:
        """Whether each of the estimate's domains lies within one state."""
        operands = self._estimator.operands(name)
        is_nested = all(state.upper() in map(str.upper, operand.by) for state in self._within for operand in operands)
        return is_nested and not self._estimator.needs_nation(name)

    def _without_state(self, keys: Keys) -> Keys:
        return Keys(keys.columns[len(self._within) :], keys.count)


def _merged(parts: Sequence[tuple[Keys, Tally]]) -> tuple[Keys, Tally]:
    """The sum of several states' tallies, in which domains that have the same codes are one."""
    keys, into = Keys.stacked([keys for keys, _ in parts]).grouped()
    return keys, Tally.stacked([tally for _, tally in parts]).summed(into, keys.count)


def _added(held: list[tuple[Keys, Tally]], new: tuple[Keys, Tally]) -> list[tuple[Keys, Tally]]:
    """Tallies wait until they outweigh the sum so far, since under a design of clusters that sum keeps growing."""
    is_due = len(held) >= _WAITING_STATES and sum(tally.size for _, tally in held[1:]) >= held[0][1].size
    return [_merged([*held, new])] if is_due else [*held, new]
