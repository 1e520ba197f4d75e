"""Direct estimates state by state, and the nation's as their sum."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import filterfalse

import numpy as np

from deftly.data.ingest.checks import check_population
from deftly.design.sample_data import SampleData, WeightedRecords, check_domains
from deftly.direct.estimator import Estimator, Result
from deftly.estimation.domains import Keys
from deftly.estimation.tally import Tally, merged
from deftly.inference.estimates import SampleSize

HELD_VALUES = 1 << 26
"""When the nation's tallies outgrow this, the largest is let go, and its estimate is made from the whole sample."""
_WAITING_STATES = 8


@dataclass
class StatePart:
    """What one state gives. Its results have the state as their first key, if the sample has states."""

    records: int
    weight: float
    controls: bool = False
    """Whether its weights can fix the totals of its tallies."""
    results: dict[str, Result] = field(default_factory=dict)
    tallies: dict[str, tuple[Keys, Tally]] = field(default_factory=dict)


@dataclass(frozen=True)
class DirectResults:
    """Each estimate by name, for the nation and within each state."""

    size: SampleSize
    national: dict[str, Result]
    by_state: dict[str, Result]


class Summing:
    """With `for_states`, every estimate is also made within each state. `names` may choose some of them."""

    def __init__(self, nation: SampleData, level: float, for_states: bool, names: Iterable[str] | None = None) -> None:
        sample = nation.sample
        self._names = list(sample.estimates if names is None else names)
        self.estimator = Estimator(sample.estimates, level, sample.design.empty_replicates == "rescale")
        self._nation, self._within = nation, [sample.state] if sample.state else []
        self._for_states = for_states and bool(sample.state)
        self._nested = set(filter(self._is_nested, self._names))
        self._of_states = list(filterfalse(self.estimator.needs_nation, self._names))

    def results(self) -> DirectResults:
        """Do every state, and sum them."""
        if not all(name in self._nested or self.estimator.adds_up(name) for name in self._names):
            _ = self._nation.records  # they are needed twice, and are read once
        return self._nation.over_states(self.of_state, self.summed)

    def of_state(self, portion: WeightedRecords) -> StatePart:
        """A state's share."""
        estimator, design = self.estimator, portion.design
        share = StatePart(int(np.count_nonzero(portion.weights)), float(portion.weights.sum()))
        for name in self._of_states if share.records else ():
            tallied = estimator.tally(name, portion, self._within) if estimator.adds_up(name) else None
            if self._for_states or name in self._nested:
                share.results[name] = (
                    estimator.of_tally(name, *tallied, design)
                    if tallied
                    else estimator.of_records(name, portion, self._within)
                )
            if tallied and name not in self._nested:
                share.tallies[name] = self._without_state(tallied[0]), tallied[1]
                share.controls = design.controls
        return share

    def summed(self, shares: Iterable[StatePart]) -> DirectResults:
        """The results, from every state's share."""
        estimator, records, weight, controls = self.estimator, 0, 0.0, False
        results: dict[str, list[Result]] = {name: [] for name in self._names}
        tallies: dict[str, list[tuple[Keys, Tally]]] = {name: [] for name in self._names}
        for share in filter(lambda share: share.records, shares):
            records, weight, controls = records + share.records, weight + share.weight, controls or share.controls
            for name, result in share.results.items():
                results[name].append(result)
            tallies = {name: _added(own, share.tallies[name]) for name, own in tallies.items() if name in share.tallies}
            sizes = {name: sum(tally.size for _, tally in own) for name, own in tallies.items()}
            while sum(sizes.values()) > HELD_VALUES:
                del tallies[largest := max(sizes, key=sizes.__getitem__)], sizes[largest]
        check_population(self._nation.sample, weight, is_final=True)
        design, national = self._nation.design_of_sums(controls), {}
        for name in self._names:
            if name in self._nested:
                national[name] = Result.stacked(
                    [Result(self._without_state(own.keys), own.figures) for own in results[name]]
                )
            elif name in tallies:
                national[name] = estimator.of_tally(name, *merged(tallies.pop(name)), design)
            else:
                national[name] = estimator.of_records(name, self._nation.whole, [])
            check_domains(national[name].keys, estimator.by(name))
            if not self._for_states:
                del results[name]
            elif estimator.needs_nation(name):
                results[name] = [estimator.of_records(name, self._nation.whole, self._within)]
        by_state = {name: Result.stacked(own) for name, own in results.items()}
        return DirectResults(SampleSize(records, weight, design.structure.df), national, by_state)

    def _is_nested(self, name: str) -> bool:
        """Whether each of the estimate's domains lies within one state."""
        operands = self.estimator.operands(name)
        is_nested = all(column.upper() in map(str.upper, own.by) for column in self._within for own in operands)
        return is_nested and not self.estimator.needs_nation(name)

    def _without_state(self, keys: Keys) -> Keys:
        return Keys(keys.columns[len(self._within) :], keys.count)


def _added(held: list[tuple[Keys, Tally]], new: tuple[Keys, Tally]) -> list[tuple[Keys, Tally]]:
    """Tallies wait until they outweigh the sum so far, since under a design of clusters that sum keeps growing."""
    is_due = len(held) >= _WAITING_STATES and sum(own.size for _, own in held[1:]) >= held[0][1].size
    return [merged([*held, new])] if is_due else [*held, new]
