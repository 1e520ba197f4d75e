"""Is an order being trusted as the order of selection, when it follows the answers?

Dealt groups and successive differences compare each unit with its neighbours. If neighbours are alike because the
file was sorted afterwards, or because they are one household, the standard error is too small. So the differences
between neighbours are set against those between random pairs from the same area.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.sample import Sample, columns_of
from deftly.data.records.columns import coded, column, is_numeric, numbers
from deftly.data.records.identifiers import identifier_keys
from deftly.design.assign.arrange import places
from deftly.design.guards.guarded_records import GuardedRecords, Summary, evenly
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import ranks, stable_order
from deftly.schema import expression
from deftly.schema.section import remembered

PAIRS = 4000
"""How many of a portion's records are compared with their neighbours."""
ALIKE, SORTED = 0.6, 0.15
"""Neighbours' differences over those of random pairs, below which the order of a file, or of ids, is doubted. Ids
that follow the map make neighbours alike, and rightly so; they get more room."""
BEYOND_CHANCE = 4


def columns(sample: Sample) -> list[str]:
    subjects = _subjects(sample)
    return [*subjects, *filter(None, [sample.area, sample.unit])] if subjects else []


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    """For each column, the sums of the near and far differences in rank, and of their squares."""
    firsts = evenly(len(guarded.rows) - 1, PAIRS)
    positions = np.union1d(firsts, firsts + 1)
    if not len(positions):
        return {}
    table = guarded.take(columns(sample), guarded.rows[positions])
    area = places(table, sample.area).index
    one: Integers = np.searchsorted(positions, firsts)
    other = one + 1
    if sample.unit:
        identity, key = identifier_keys(table, sample.unit)
        order = stable_order(area, key)
        one, other = order[:-1], order[1:]
        apart = (identity[one] != identity[other]) & (area[one] == area[other])
        one, other = one[apart], other[apart]
    partner = _partners(area[one])
    paired = one[partner] != one
    found = {}
    for name in _subjects(sample):
        values = _mean_ranks(table, name)
        near, far = (np.abs(values[one] - values[second])[paired] for second in (other, one[partner]))
        found[name] = [float(near.sum()), float(far.sum()), float(near @ near + far @ far)]
    return found


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    alike = []
    for name in _subjects(sample):
        near, far, squares = np.sum([summary.get(name, [0, 0, 0]) for summary in summaries], axis=0)
        if near < (SORTED if sample.unit else ALIKE) * far and far - near > BEYOND_CHANCE * np.sqrt(squares):
            alike.append(sample.spellings[name])
    if not alike:
        return
    listed = ", ".join(alike[:5]) + (f" and {len(alike) - 5} more" if len(alike) > 5 else "")
    cause = (
        f"The ids in {sample.unit} follow {listed}, and their order is taken for the order of selection."
        if sample.unit
        else f"Neighbours in the file are alike in {listed}, and with no `unit` the file's order is taken for the "
        "order of selection."
    )
    households = "" if sample.unit else " If neighbours were sampled together, as a household is, name their `unit`."
    yield Caution(
        "order_follows_answers",
        f"{cause} If the records were sorted afterwards, standard errors are too small: name the true `order`, or "
        f"use `taylor`.{households}",
        "Standard errors take the order of the records to be the order in which they were selected. If it is not, "
        "they are too small.",
    )


@remembered
def _subjects(sample: Sample) -> list[str]:
    """The columns whose standard errors rest on an order that nobody has stated."""
    design = sample.design
    is_ordered = design.has_groups or (design.method == "sdr" and design.replicate_prefix is None)
    if not is_ordered or design.order or design.group_column:
        return []
    texts = [text for estimate in sample.requested.values() for text in estimate.variables]
    names = {name.upper() for text in texts for name, _ in expression.uses(text)}
    if not sample.unit:
        for characteristic in sample.characteristics.values():
            names |= columns_of(characteristic.model_copy(update={"universe": None}).uses()).keys()
    places = {name.upper() for name in (sample.weight, sample.state, sample.area, sample.unit) if name}
    return sorted((names & columns_of(sample.uses()).keys()) - places) if names else []


def _partners(area: Integers) -> Integers:
    """For each position, a random one in the same area."""
    partner = np.empty(len(area), np.intp)
    partner[stable_order(area)] = stable_order(area, np.random.default_rng(0).permutation(len(area)))
    return partner


def _mean_ranks(table: pa.Table, name: str) -> Floats:
    """From 0 to 1, with missing values together at one end."""
    index = ranks(numbers(table, name) if is_numeric(column(table, name)) else coded(table, name).index)
    counts = np.bincount(index)
    return ((np.cumsum(counts) - counts / 2) / len(index))[index]
