"""What a sample's periods and imputations call for, beyond what the guards find within each."""

import re
from collections.abc import Iterator

import numpy as np

from deftly.cautions import Caution
from deftly.data.records.columns import coded, numbers
from deftly.design.assign.layers import LayerIndex
from deftly.design.variance.clusters import cluster_ids
from deftly.words.codes import canonical

LARGE_FRACTION = 0.1
"""At a sampling fraction f, random groups can understate the variance of a change by up to that share."""
_PARTS_OF_A_YEAR = {4: r"(\d{4})\D*([1-4])", 12: r"(\d{4})\D*(0[1-9]|1[0-2])"}


def of_layers(layers: LayerIndex) -> Iterator[Caution]:
    """Each caution that applies."""
    if len(layers.periods) > 1:
        for check in (_order, _spacing, _scale, _states, _overlap, _fraction):
            yield from check(layers)
    if layers.imputations > 1:
        yield from _factors(layers)
        yield from _implicate_gaps(layers) if layers.sample.implicate else _imputation_gaps(layers)


def _order(layers: LayerIndex) -> Iterator[Caution]:
    sample, periods = layers.sample, layers.periods
    are_whole = all(re.fullmatch(r"-?\d+", canonical(code)) for code in periods)
    shapes = {re.sub(r"\d", "0", code) for code in periods}
    are_dated = len(shapes) == 1 and re.fullmatch(r"\D*0+\D*|\D*0000(\D+0+)+", min(shapes))
    if not (sample.periods or are_whole or are_dated):
        yield Caution(
            "period_order",
            f"The periods of {sample.period} were put in the order {', '.join(periods[:12])}, which decides what a "
            "change is taken from and which is the last. List them from first to last under `periods`.",
        )


def _spacing(layers: LayerIndex) -> Iterator[Caution]:
    sample, periods, steps = layers.sample, layers.periods, np.diff(_times(layers))
    least = 1 if sample.periods else steps.min(initial=np.iinfo(int).max)
    if (steps > least).any() and any(estimate.change or estimate.span for estimate in sample.requested.values()):
        before, after = periods[(gap := int(steps.argmax())) : gap + 2]
        yield Caution(
            "period_missing",
            f"{sample.period} goes from {before} straight to {after}. Changes and moving averages count only the "
            "periods that have records, so they reach further back there. Add what is missing, or, if nothing is, "
            "list the periods under `periods`.",
            f"There is no period between {before} and {after}, so a change across them spans a longer time.",
        )


def _times(layers: LayerIndex) -> list[int]:
    """Each period's place in the list, or its count of quarters, months or years; none if the codes do not tell."""
    codes = list(map(canonical, layers.periods))
    if layers.sample.periods:
        return list(map(list(map(canonical, layers.sample.periods)).index, codes))
    for count, pattern in _PARTS_OF_A_YEAR.items():
        found = [match for code in codes if (match := re.fullmatch(pattern, code))]
        if len(found) == len(codes):
            return [count * int(parsed[1]) + int(parsed[2]) for parsed in found]
    return list(map(int, codes)) if all(re.fullmatch(r"\d{1,4}", code) for code in codes) else []


def _scale(layers: LayerIndex) -> Iterator[Caution]:
    sample, count = layers.sample, len(layers.periods)
    if np.isclose(sample.weight_scale * count, 1, rtol=0.02):
        yield Caution(
            "periods_divided",
            f"`weight_scale` divides the weights by {count}, the number of periods, but each {sample.period} is "
            "estimated by itself, so its totals are too small. Remove `weight_scale`, and ask for an `average`.",
            "The weights were divided by the number of periods, so each period's totals are too small.",
        )


def _states(layers: LayerIndex) -> Iterator[Caution]:
    sample = layers.sample
    if not (sample.state and any(estimate.is_over_periods for estimate in sample.requested.values())):
        return
    states = coded(layers.records.select([sample.state.upper()]), sample.state)
    each = [
        set(np.unique(states.index[layers.weighted_rows(period)]).tolist()) for period in range(len(layers.periods))
    ]
    everywhere = set().union(*each)
    for period, present in zip(layers.periods, each, strict=True):
        if lacking := everywhere - present:
            yield Caution(
                "periods_differ_in_states",
                f"{sample.state} {states.codes[min(lacking)]} has no records in {sample.period} {period}, so the "
                "nation's changes and averages compare different territories. Add its file, or leave it out with "
                "`keep`.",
                "Some states are absent from some periods, so figures for all states together cover different "
                "territories in different periods.",
            )
            return


def _overlap(layers: LayerIndex) -> Iterator[Caution]:
    sample = layers.sample
    if any(estimate.is_over_periods for estimate in sample.requested.values()) and not sample.knows_overlap:
        yield Caution(
            "overlap_unknown",
            "The sample has no `unit` or `cluster`, so its periods are taken as independent. If units return, name "
            "the id that follows them from period to period.",
            "The samples of the periods were taken as independent. If they overlap, the standard errors of changes "
            "are likely to be too large, and those of averages too small.",
        )


def _fraction(layers: LayerIndex) -> Iterator[Caution]:
    """Groups correct the whole of a change by 1 − f, which is right only where every unit returns."""
    sample, design = layers.sample, layers.sample.design
    is_corrected = design.has_groups and design.method != "group_jackknife" and design.fpc
    if not (is_corrected and sample.unit and any(estimate.change for estimate in sample.requested.values())):
        return
    records = layers.records.select(
        sorted({column.upper() for column in (sample.weight, sample.state, sample.unit) if column})
    )
    first, last = layers.weighted_rows(0), layers.weighted_rows(len(layers.periods) - 1)
    fraction = len(last) / numbers(records, sample.weight)[last].sum()
    if fraction > LARGE_FRACTION:
        unit = cluster_ids(records, sample, [], np.arange(records.num_rows))
        before = layers.weighted_rows(len(layers.periods) - 2)
        if np.isin(unit[last], unit[before]).any() and np.isin(unit[last], unit[first]).mean() < 0.9:
            yield Caution(
                "rotation_at_a_high_rate",
                f"The sample is {fraction:.0%} of the population and only part of it returns, so the finite "
                f"population correction of {design.method} makes a change's standard error up to {fraction / 2:.0%} "
                "too small. Use taylor with `population_size`, or set `fpc: false`, which errs on the safe side.",
                f"The standard errors of changes may be too small, by up to about {100 * fraction / 2:.0f} percent.",
            )


def _factors(layers: LayerIndex) -> Iterator[Caution]:
    sample = layers.sample
    imputed = [name for name, characteristic in sample.characteristics.items() if sample.varies(characteristic.uses())]
    if sample.implicate:
        imputed = [name for name in imputed if _differs(layers, sample.columns_for(sample.characteristics[name]))]
    if imputed:
        yield Caution(
            "factors_from_one_imputation",
            f"The area estimates and design factors of {', '.join(imputed)} rest on the first imputation alone, and "
            "leave out the variance of imputation. Direct estimates and tables include it.",
            "The design factors of imputed characteristics leave out the variance of imputation, so they give standard "
            "errors that are too small. The direct estimates and the tables include it.",
        )


def _differs(layers: LayerIndex, columns: list[str]) -> bool:
    first, *others = (
        layers.layer(len(layers.periods) - 1, imputation).select(columns) for imputation in range(layers.imputations)
    )
    return not all(first.equals(other) for other in others)


_INCOMPLETE = "One of the imputations that were combined appears not to have been completed."


def _implicate_gaps(layers: LayerIndex) -> Iterator[Caution]:
    sample = layers.sample
    if canonical(layers.implicates[0]) == "0":
        names = sorted({name.upper() for estimate in sample.requested.values() for name, _ in estimate.uses()})
        first, second = (layers.layer(0, imputation).select(names) for imputation in (0, 1))
        if gappy := [name for name in names if first[name].null_count > second[name].null_count]:
            yield Caution(
                "implicate_not_completed",
                f"{gappy[0]} has more blanks where {sample.implicate} is 0 than in the next implicate, so that is "
                f"likely to be the file before imputation. Leave it out with `keep: {sample.implicate} > 0`.",
                _INCOMPLETE,
            )


def _imputation_gaps(layers: LayerIndex) -> Iterator[Caution]:
    sample = layers.sample
    stored = {name.upper() for name, _ in sample.as_stored(sample.uses())}
    for name, columns in sample.imputations.items():
        if stored.issuperset(map(str.upper, columns)):
            blanks = [column.null_count for column in layers.records.select(list(map(str.upper, columns))).columns]
            if min(blanks) < max(blanks):
                yield Caution(
                    "imputation_not_completed",
                    f"{columns[np.argmax(blanks)]} is missing in {max(blanks):,} records, and "
                    f"{columns[np.argmin(blanks)]} in {min(blanks):,}, so the imputations of {name} describe "
                    "different records. List only completed columns, and check their `missing` codes.",
                    _INCOMPLETE,
                )
                return
