"""The places that direct estimates are made in.

A count takes its place's degrees of freedom, and a zero its place's size. The place is what the geographic columns of
`by` and `where` make, so that a count is the same whichever of its other conditions are written there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deftly.config.estimates import Estimate
from deftly.config.sample import Sample
from deftly.data.records.keys import Keys
from deftly.design.sample_data import SampleData
from deftly.design.weighted_records import WeightedRecords
from deftly.estimation.sample_design import SampleDesign
from deftly.estimation.status import CONTROLLED, UNANIMOUS
from deftly.estimation.tally import Tally
from deftly.inference.estimates import Estimates
from deftly.inference.zeros import PlaceSizes
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import sums
from deftly.schema import expression

KINDS_WITH_PLACES = ("count", "total", "proportion")


class Selection(NamedTuple):
    """The weighted records that meet some conditions, divided by some columns."""

    conditions: tuple[str, ...]
    columns: tuple[str, ...]

    def tally(self, records: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Tally]:
        """The size of each of its parts in one state. The columns `within` come before its own."""
        domains, keys, _ = records.select(
            None, self.conditions, [records.coded(name) for name in (*within, *self.columns)]
        )
        return keys, Tally.of_sizes(records.design, domains)


def place_of(estimate: Estimate, sample: Sample) -> Selection:
    """The geographic part of an estimate's domains."""
    conditions = [text for text in _conditions(estimate.where) if _is_geographic(text, sample)]
    return Selection(tuple(conditions), tuple(name for name in estimate.by if name.upper() in sample.geography))


def place_sizes(
    states: Sequence[tuple[Keys, Tally, float]], average_weight: float, wanted: Keys, design: SampleDesign
) -> PlaceSizes:
    """The sizes of the `wanted` places, from their parts in each state, which come with that state's average weight.

    A state's keys have the state first. The wanted ones may leave it out.
    """
    keys = Keys.stacked([keys for keys, _, _ in states])
    keys, into = keys.only(range(len(keys.columns) - len(wanted.columns), len(keys.columns))).grouped()
    parts = Tally.stacked([tally for _, tally, _ in states])
    tally, at, holds_some = parts.summed(into, keys.count + 1), keys.positions(wanted), parts.moments.records > 0
    of_state = np.repeat([weight for _, _, weight in states], [keys.count for keys, _, _ in states])
    in_one_state = sums(into, holds_some, keys.count + 1) == 1
    average = np.where(in_one_state, sums(into, of_state * holds_some, keys.count + 1), average_weight)
    df = design.structure.degrees_of_freedom(tally.cluster_counts)
    return PlaceSizes(tally.moments.records, tally.moments.weight, df, average).take(at)


def by_definition(figures: Estimates, estimate: Estimate, data: SampleData, within: Sequence[str]) -> Estimates:
    """The counts or shares, with the status `unanimous` for any that only happens to equal a controlled one.

    So it does when one of its conditions, or of its columns under `by`, leaves out none of the records that the others
    choose. Geography does not count, and nor does a `where` or a `by` that leaves out no record of the whole sample.
    """
    controlled = np.flatnonzero(figures.status == CONTROLLED)
    sample, keys = data.sample, figures.keys.take(controlled)
    counted = [] if expression.is_one(estimate.variables[0]) else _conditions(estimate.variables[0])
    whole = Selection((*counted, *_conditions(estimate.where)), tuple(estimate.by))
    columns = range(len(keys.columns) - len(whole.columns), len(keys.columns))
    wider: list[tuple[Selection, Keys, Selection | None]] = []
    for position, text in enumerate(whole.conditions):
        if not _is_geographic(text, sample):
            alone = Selection((text,), ()) if position >= len(counted) else None
            wider.append((whole._replace(conditions=_without(whole.conditions, position)), keys, alone))
    for position, (name, column) in enumerate(zip(whole.columns, columns, strict=True)):
        if name.upper() not in sample.geography and len(np.unique(figures.keys.columns[column].index)) > 1:
            others = keys.only(_without(range(len(keys.columns)), column))
            wider.append((whole._replace(columns=_without(whole.columns, position)), others, None))
    if not (len(controlled) and wider) or estimate.line or estimate.standardize:
        return figures
    everyone = Selection((), ())
    wanted = {whole, everyone, *(selection for one in wider for selection in (one[0], one[2]) if selection is not None)}
    states = data.over_states(lambda records: {one: _sizes(one, records, within) for one in wanted}, list)

    def records_in(selection: Selection, domains: Keys) -> Floats:
        found, into = Keys.stacked([state[selection][0] for state in states]).grouped()
        sizes = sums(into, np.concatenate([state[selection][1] for state in states]), found.count + 1)
        return sizes[found.positions(domains)]

    def all_records(selection: Selection) -> int:
        return sum(state[selection][1].sum() for state in states)

    status, records = figures.status.copy(), records_in(whole, keys)
    for selection, domains, alone in wider:
        if alone is None or all_records(alone) < all_records(everyone):
            status[controlled[records_in(selection, domains) == records]] = UNANIMOUS
    return replace(figures, status=status)


def _sizes(selection: Selection, records: WeightedRecords, within: Sequence[str]) -> tuple[Keys, Integers]:
    keys, tally = selection.tally(records, within)
    return keys, tally.moments.records


def _conditions(text: str | None) -> list[str]:
    return expression.conjuncts(text) if text else []


def _is_geographic(condition: str, sample: Sample) -> bool:
    return {name.upper() for name, _ in expression.uses(condition)} <= sample.geography


def _without(items: Sequence, position: int) -> tuple:
    return (*items[:position], *items[position + 1 :])
