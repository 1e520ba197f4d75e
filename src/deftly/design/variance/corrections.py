"""Does the finite population correction still hold after a weighting? It is taken from the design before it."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.design.guards.scale import is_corrected
from deftly.design.weight.chain import Weighting
from deftly.design.weight.classes import Classes, classes_of, scope_columns
from deftly.design.weight.steps.nonresponse import NonresponseStep
from deftly.errors import InputError
from deftly.numerics.arrays import Floats
from deftly.numerics.ordering import sums

MISSED_SHARE = 0.03
"""A correction that wrongly takes away more of the sample's variance than this gets a caution."""
MISSED_IN_ONE_PLACE = 0.2
"""So does one that takes more than this from a single stratum, area or state."""
MOSTLY_MISSED = 0.5
"""Base weights whose scale takes more than this are refused."""


def check_correction(
    weighting: Weighting, base: Floats, records: pa.Table, sample: Sample, design: Design
) -> list[Caution]:
    """The cautions about the correction, given each record's `base` weight."""
    rows, found = np.flatnonzero(base), list[Caution]()

    def classes(columns: list[str]) -> Classes:
        names = {*scope_columns(sample, "area"), *columns}
        needed = records.select([name for name in records.column_names if name in {*map(str.upper, names)}])
        return classes_of(needed.take(rows) if columns else pa.table({"": pa.nulls(len(rows))}), sample, columns)

    if is_corrected(sample, design):
        found += _of_scale(classes(scope_columns(sample, "state")), base[rows], weighting.factors.weights[rows], design)
    in_groups = design.has_groups and design.method != "group_jackknife" and design.fpc
    if design.population_size or in_groups:
        for step, live in weighting.steps:
            if isinstance(step, NonresponseStep):
                places = classes(design.strata if design.population_size else scope_columns(sample, "area"))
                marks, shares = step.marks(), np.zeros((2, len(weighting.factors.matrix)))
                shares[:, live] = np.array([marks["responding_weight"], marks["eligible_weight"]]) / step.before.counts
                responding, eligible = shares[:, weighting.factors.cell[rows]]
                found += _of_nonresponse(places, base[rows], responding, eligible, design)
    return list({caution.name: caution for caution in reversed(found)}.values())


def _of_scale(states: Classes, base: Floats, final: Floats, design: Design) -> Iterator[Caution]:
    """Base weights of 1, or relative ones, say that nearly everyone was sampled. The controls know better."""
    records, before, after = np.bincount(states.index), sums(states.index, base), sums(states.index, final)
    taken, right = 1 - records / before, 1 - records / np.maximum(after, records)
    missed = np.where(right > 1e-9, 1 - taken / np.maximum(right, 1e-9), 0)
    if missed[worst := missed.argmax()] > MISSED_IN_ONE_PLACE:
        remedy = "Use `bootstrap`" if design.method == "polya" else "Set `fpc: false`"
        text = (
            f"In {states.each[worst]}, the base weights of {records[worst]:,} records sum to {before[worst]:,.0f}, and "
            f"the final weights to {after[worst]:,.0f}. The finite population correction is taken from the base "
            f"weights, so variances would be {missed[worst]:.0%} too small. {remedy}, or bring the base weights to "
            "the population with `weight_scale`."
        )
        if missed[worst] > MOSTLY_MISSED:
            raise InputError(text)
        yield Caution(
            "weights_not_population",
            text,
            "Standard errors take the sample to be a larger part of the population than it is, and are too small.",
        )


def _of_nonresponse(
    places: Classes, base: Floats, responding: Floats, eligible: Floats, design: Design
) -> Iterator[Caution]:
    """Who responds is left to chance even in a census, but the correction 1 − f shrinks that variance too.

    A stratum that is taken whole can hold much of a total, however small a part of the sample it is.
    """
    each = [sums(places.index, amounts) for amounts in (np.ones(len(base)), base, responding, eligible)]
    records, size, answered, asked = (np.append(by_class.sum(), by_class) for by_class in each)
    with np.errstate(invalid="ignore", divide="ignore"):
        fraction, lost = np.minimum(records / size, 1), 1 - answered / asked
        missed = np.nan_to_num(np.where(lost > 1e-9, fraction * lost / (1 - fraction * (1 - lost)), 0))
    worst = 0 if missed[0] > MISSED_SHARE else int(missed.argmax())
    if missed[worst] > (MISSED_IN_ONE_PLACE if worst else MISSED_SHARE):
        key = "Remove `population_size`" if design.population_size else "Set `fpc: false`"
        yield Caution(
            "nonresponse_with_fpc",
            f"{f'In {places.each[worst - 1]}, the' if worst else 'The'} sample is {fraction[worst]:.0%} of the "
            f"population and {lost[worst]:.0%} of it did not respond. The finite population correction also shrinks "
            f"the variance that nonresponse adds, so variances may be {missed[worst]:.0%} too small. {key} to err on "
            "the safe side.",
            "The finite population correction is applied to the variation from nonresponse too, so the "
            "standard errors may be somewhat too small.",
        )
