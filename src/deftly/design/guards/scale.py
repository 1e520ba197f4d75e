"""Are the weights on a population's scale? The correction 1 − n/N, and every total, take it that they are."""

from collections.abc import Iterator

import numpy as np

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.words.codes import ALL

NEARLY_ALL = 2 / 3
"""No survey samples this share of its population, but weights that were made to average 1 say so."""
DOUBTFUL = 0.4
"""Above this sampling fraction, weights that are neither whole nor equal are more often relative than real."""
NOTICEABLE = 0.1
"""Below this sampling fraction, the correction changes a standard error by 5 percent at most."""
BELOW_ONE = 0.02
"""The share of weights under 1, which no chance of selection gives, that calibration can explain."""
UNEQUAL = 1.1
"""Kish's 1 + L at which it matters that weights are ignored."""


def columns(sample: Sample) -> list[str]:
    applies = is_corrected(sample, sample.design) or _has_totals(sample) or sample.design.method == "polya"
    return [sample.weight] if applies else []


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    weights = guarded.weights
    total = float(weights.sum())
    is_light = len(weights) > NOTICEABLE * total
    return {
        "state": guarded.state,
        "records": len(weights),
        "weight": total,
        "squares": float(weights @ weights),
        "below_one": int(np.count_nonzero(weights < 1 - 1e-9)) if is_light else 0,
        "fractional": int(np.count_nonzero(weights != np.rint(weights))) if is_light else 0,
    }


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    whole = _summed(summaries)
    if sample.design.method == "polya" and not sample.design.weighted and _kish(whole) > UNEQUAL:
        yield Caution(
            "weights_ignored",
            f"With `weighted: false` the Polya posterior ignores {sample.weight}, which is far from equal (Kish's "
            f"1 + L is {_kish(whole):.2f}), so estimates may be biased and their errors too small. Remove that key.",
            "The estimates take no account of the sample's unequal weights.",
        )
    if sample.expected_population:
        return
    by_state: dict[str, list[Summary]] = {}
    for summary in summaries:
        by_state.setdefault(summary["state"], []).append(summary)
    states = {state: _summed(state_sums) for state, state_sums in sorted(by_state.items())}
    if is_corrected(sample, sample.design) and (
        doubted := [state for state, state_sums in states.items() if _is_relative(state_sums)]
    ):
        total = _summed([states[state] for state in doubted])
        where = "" if len(doubted) == len(states) or doubted == [ALL] else f" in state {', '.join(doubted[:5])}"
        remedy = "use `bootstrap`" if sample.design.method == "polya" else "set `fpc: false`"
        yield Caution(
            "weights_not_population",
            f"The weights in {sample.weight} average {total['weight'] / total['records']:.3g}{where}, so the "
            f"sample is taken to be {min(total['records'] / total['weight'], 1):.0%} of the population, and "
            "the finite population "
            f"correction shrinks every standard error to match. If they are relative weights, {remedy}, or "
            "bring them to the population with `weight_scale`. If they are right, give `expected_population`.",
            "Standard errors take the sample to be a large part of the population, as its weights say. If the weights "
            "are only relative, the errors are too small.",
        )
    elif _has_totals(sample) and not sample.counts and whole["weight"] < 0.95 * whole["records"]:
        yield Caution(
            "weights_not_population",
            f"The weights in {sample.weight} average {whole['weight'] / whole['records']:.3g}, so totals do not count "
            "the population. If they are chances of selection, derive the weight as 1 over them. Otherwise bring them "
            "to the population with `weight_scale`, or confirm them with `expected_population`.",
            "The weights sum to less than the size of the sample, so totals do not estimate numbers in the population.",
        )
    elif _has_totals(sample) and not sample.counts and _averages_one(whole):
        yield Caution(
            "weights_not_population",
            f"The weights in {sample.weight} average 1, so totals count the sample and not the population. Means and "
            "shares are not affected. Bring the weights to the population with `weight_scale`.",
            "The weights sum to the size of the sample, so totals do not estimate numbers in the population.",
        )


def is_corrected(sample: Sample, design: Design) -> bool:
    """Whether a finite population correction is taken from the weights, as they are before any weighting."""
    if design.has_groups and design.method != "group_jackknife":
        return bool(design.fpc) and (design.fpc is not True or not sample.counts)
    return design.method == "polya"


def _has_totals(sample: Sample) -> bool:
    """Whether totals rest on the scale of these weights, and not on that of a calibration's controls."""
    if any(step.calibrate for step in sample.weighting):
        return False
    return bool(sample.characteristics) or any(estimate.total for estimate in sample.requested.values())


def _is_relative(sums: Summary) -> bool:
    fraction = sums["records"] / sums["weight"]
    is_uneven = sums["fractional"] > sums["records"] / 2 and _kish(sums) > 1 + 1e-9
    is_impossible = sums["below_one"] > BELOW_ONE * sums["records"]
    return fraction > (NOTICEABLE if is_impossible else DOUBTFUL if is_uneven else NEARLY_ALL)


def _averages_one(sums: Summary) -> bool:
    return abs(sums["weight"] / sums["records"] - 1) < 0.05 and sums["below_one"] > 0


def _kish(sums: Summary) -> float:
    return sums["records"] * sums["squares"] / sums["weight"] ** 2


def _summed(summaries: list[Summary]) -> Summary:
    return {key: sum(summary[key] for summary in summaries) for key in summaries[0] if key != "state"}
