"""Do supplied replicate weights belong to the weight, and do they vary as the declared method says?

Call a record's replicate weights, divided by its weight, its factors f. Under every replicate method they average
1, and Σ c (f − 1)² is 1 too, less any finite population correction: that sum is the variance of the record's own
weighted count, over w². Where it is not, every variance is off by about as much. The shape of the factors then
tells which method made them.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.records.columns import is_numeric, numbers
from deftly.design.guards.guarded_records import GuardedRecords, Summary, pooled
from deftly.numerics.arrays import Booleans, Floats

RECORDS = 300
"""How many of a portion's records are looked at."""
STRAYS = 0.15
"""The share of records whose factors may fail to average 1, as those on a Hadamard matrix's first row do."""
CALIBRATION = 0.1
"""Calibrating each replicate can move a record's mean factor by this share of its spread, however many there are."""
ROUGH, EXACT = 1.45, 1.1
"""How far Σ c (f − 1)² may be from 1, either way: in general, and where the factors have a textbook's pattern."""
HALVES = 1.25
"""The kurtosis of factors is 1 for half-samples, 2 for successive differences, and near R for a jackknife."""
CORRECTED = 0.6
"""Stated coefficients may hold a finite population correction down to this."""
OFF_CENTRE = 0.02
"""The replicates' sums may average this far from the weight's sum, or as far as they are spread."""
_DOUBT = "The replicate weights do not seem to fit the stated weight and method, so standard errors may be far off."


def columns(sample: Sample) -> list[str]:
    return sample.design.replicate_columns


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    names = sample.design.replicate_columns
    keys = [guarded.weights, *(guarded.weighted(numbers(guarded.records, name)) for name in names[:2])]
    table = guarded.take([sample.weight, *names], guarded.by_content(keys, RECORDS))
    weights, replicates = numbers(table, sample.weight), _matrix(table.select([name.upper() for name in names]))
    factors = replicates / weights[:, None]
    squares, mean = (factors - 1) ** 2, factors.mean(axis=1)
    centred = (factors - mean[:, None]) ** 2
    spread = np.sqrt(centred.mean(axis=1))
    # Half-samples have two levels, and the middle of those owes nothing to chance.
    two_levels = (_kurtosis(centred) < HALVES) & (spread > 0) & (len(names) >= 8)
    is_high = factors > mean[:, None]
    middle = sum((factors * side).sum(axis=1) / side.sum(axis=1) for side in (is_high, ~is_high)) / 2
    found = {
        "weight": weights,
        "mean": np.where(two_levels, middle, mean),
        "spread": spread,
        "noise": spread * np.maximum(np.where(two_levels, 0.4, 1) / np.sqrt(len(names)), CALIBRATION),
        "gain": squares @ sample.design.supplied_coefficients,
        "squares": squares.sum(axis=1),
        "kurtosis": _kurtosis(squares),
        "largest": factors.max(axis=1),
        "lowest_at": factors.argmin(axis=1),
        "sums": factors.sum(axis=0),
        "peaks": factors.max(axis=0),
    }
    return {key: values.tolist() for key, values in found.items()}


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    found = {key: pooled(summaries, key) for key in summaries[0]}
    names = sample.design.replicate_columns
    levels = found.pop("sums").reshape(-1, len(names)).sum(axis=0) / len(found["weight"])  # each one's mean factor
    peaks = found.pop("peaks").reshape(-1, len(names)).max(axis=0)
    subject = f"The replicate weights {names[0]} to {names[-1]}"
    varied = found["spread"] > 0.01 * np.abs(found["mean"]) / np.sqrt(len(names))
    if not varied.any():
        cause = f"{subject} are all alike, so they can show no sampling error. Check `replicate_prefix`."
        yield Caution("replicates_do_not_vary", cause, _DOUBT)
        return
    moving = {key: values[varied] for key, values in found.items()}
    if misfit := (
        _odd_one(sample.design, levels, peaks)
        or _misfit(sample, subject, found, varied)
        or _off_centre(sample, subject, levels)
        or _wrong_method(sample.design, subject, moving)
    ):
        yield misfit


def _odd_one(design: Design, levels: Floats, peaks: Floats) -> Caution | None:
    """A column whose mean factor is far from all the others'. Only factors that are bounded can be judged closely."""
    middle = float(np.median(levels))
    gaps, is_bounded = np.abs(levels - middle), design.method in ("brr", "sdr")
    limit = max((0.2 if is_bounded else 0.6) * middle, (7 if is_bounded else 12) * 1.48 * float(np.median(gaps)))
    if len(levels) < 8 or design.method.endswith("random_groups") or gaps.max() <= limit or abs(middle - 1) > 0.2:
        return None
    if is_bounded and abs(peaks[gaps.argmax()] / np.median(peaks) - 1) < 0.2:
        return None  # a half-sample that takes the larger cluster of every pair
    return Caution(
        "replicate_unlike_the_rest",
        f"The replicate weight {design.replicate_columns[gaps.argmax()]} is about "
        f"{_roughly(levels[gaps.argmax()] / middle)} times the others, which makes the standard errors of totals far "
        "too large. Check that column, and in fixed-width text its position and decimals.",
        _DOUBT,
    )


def _off_centre(sample: Sample, subject: str, levels: Floats) -> Caution | None:
    """A few records whose replicates all lie to one side of their weight add their whole gap to a total's error."""
    if len(levels) < 16 or abs(levels.mean() - 1) <= max(OFF_CENTRE, levels.std()):
        return None
    return Caution(
        "replicates_of_another_weight",
        f"{subject} average {_roughly(levels.mean())} times {sample.weight}, since some records' do not fit it, and "
        "the standard errors of totals are then too large. Look for records whose weight was changed without its "
        "replicates, or whose replicates were lost in a merge.",
        _DOUBT,
    )


def _misfit(sample: Sample, subject: str, found: dict[str, Floats], varied: Booleans) -> Caution | None:
    """Factors that do not average 1. Half-samples on a Hadamard matrix's first row never do, and never vary."""
    counts = varied if sample.design.method == "brr" else slice(None)
    weight, mean = found["weight"][counts], found["mean"][counts]
    noise = found["noise"][counts]
    scale, strays = _level(mean, noise)
    if scale == 1 and not strays:
        return None
    own_scale, own_strays = _level(mean * weight, noise * weight)
    if own_scale == 1 and not own_strays:
        return Caution(
            "replicates_are_multipliers",
            f"{subject} average 1 whatever {sample.weight} is, so they are multipliers and not weights, and standard "
            "errors are wrong. Set `multipliers: true` in the design.",
            _DOUBT,
        )
    if not strays:
        return Caution(
            "replicates_on_another_scale",
            f"{subject} are about {_roughly(scale)} times {sample.weight}, so the standard errors of totals are "
            "wrong. If only the weight was rescaled, name the original `weight` and rescale them together with "
            "`weight_scale`, such as `weight_scale: 1/3`. In fixed-width text, check the implied decimals of both.",
            _DOUBT,
        )
    return Caution(
        "replicates_of_another_weight",
        f"{subject} do not average {sample.weight}, even on another scale. They seem to belong to another weight, "
        "in some records or in all, and standard errors are then wrong. Name the `weight` that they were made for, or "
        "the `replicate_prefix` that goes with this one.",
        _DOUBT,
    )


def _level(means: Floats, noise: Floats) -> tuple[float, bool]:
    """The typical mean, as 1 if chance can explain the difference; and whether too many means stray from it."""
    middle = float(np.median(means))
    gaps = np.abs(means - middle)
    far, near = gaps > np.maximum(0.1 * abs(middle), 3.5 * noise), gaps > np.maximum(0.05 * abs(middle), 2 * noise)
    strays = far.mean() > STRAYS or (near.mean() > 2 * STRAYS and len(np.unique(means[near].round(6))) >= 10)
    usual = means[gaps <= np.quantile(gaps, 0.9)]
    clusters = min(len(np.unique(usual.round(6))), 30)  # records of one cluster share their luck
    chance = min(5 * usual.std() / np.sqrt(clusters), 3 * float(np.median(noise)))
    return 1 if abs(usual.mean() - 1) <= 0.015 + chance else float(usual.mean()), bool(strays)


def _wrong_method(design: Design, subject: str, found: dict[str, Floats]) -> Caution | None:
    count = len(design.replicate_columns)
    kurtosis, mean_square = float(np.median(found["kurtosis"])), float(np.median(found["squares"])) / count
    drops_one = count >= 6 and kurtosis > 0.35 * count and (count >= 20 or np.median(found["largest"]) < 2.3)
    in_halves = kurtosis < HALVES
    middle = float(np.median(found["gain"]))
    gain = float(np.minimum(found["gain"], 4 * middle).mean()) if drops_one or in_halves else middle
    is_plain = drops_one or (in_halves and np.ptp(np.quantile(found["gain"], [0.1, 0.9])) < 0.3 * middle)
    is_exact = is_plain and count >= 8 and design.method not in ("multiphase_jackknife", "bootstrap")
    limit = EXACT if is_exact else ROUGH
    if (CORRECTED if design.coefficients or design.method == "bootstrap" else 1 / limit) <= gain <= limit:
        return None
    if in_halves:
        fay = round(1 - np.sqrt(mean_square), 2)
        setting = f"`method: brr` and `fay: {fay:g}`" if fay > 0.02 else "`method: brr`, with no `fay`"
        shape = f"half-samples with Fay's factor {fay:g}" if fay > 0.02 else "plain half-samples"
    elif kurtosis > 0.35 * count and np.median(found["largest"]) > 0.7 * count:
        shape, setting = "random groups", "`method: random_groups`"
    elif drops_one:
        shape, setting = _jackknife(count, found)
    elif kurtosis < 3.2 and 1 / ROUGH < 4 * mean_square < ROUGH:
        shape, setting = "successive differences", "`method: sdr`"
    elif 1 / ROUGH < mean_square < ROUGH:
        shape, setting = "a bootstrap", "`method: bootstrap`"
    else:
        shape = "a damped method, such as Fay's or a mean bootstrap" if mean_square < 1 else "another method"
        setting = f"`coefficients`, which should be near {1 / (count * mean_square):.2g}"
    stated = "the stated `coefficients`" if design.coefficients else design.method
    return Caution(
        "replicates_fit_another_method",
        f"{subject} vary like {shape}. Under {stated}, standard errors come out about {np.sqrt(gain):.2g} times their "
        f"right size. Check the publisher's documentation, and set {setting}.",
        _DOUBT,
    )


def _jackknife(count: int, found: dict[str, Floats]) -> tuple[str, str]:
    """A record that is dropped from a stratum of n clusters has Σ (f − 1)² = n / (n − 1), which is 1 / c."""
    coefficients = 1 / found["squares"]
    low, high = np.quantile(coefficients, [0.05, 0.95]).round(2)
    if high - low < 0.03 and abs(np.median(coefficients) - (count - 1) / count) < 0.02:
        return "a jackknife without strata", "`method: jackknife`, with no `coefficients`"
    if high - low < 0.03:
        each = f"{np.median(coefficients):.2g}"
    elif count <= 200 and len(np.unique(found["lowest_at"])) == count:
        medians = (np.median(coefficients[found["lowest_at"] == replicate]) for replicate in range(count))
        each = f"[{', '.join(f'{value:.3g}' for value in medians)}]"
    else:
        rule = f"(n − 1)/n for each replicate, where its stratum has n clusters: from {low:g} to {high:g} here"
        return "a stratified jackknife", f"`method: jackknife`, with `coefficients` of {rule}"
    return "a stratified jackknife", f"`method: jackknife` and `coefficients: {each}`"


def _kurtosis(squares: Floats) -> Floats:
    return np.nan_to_num((squares * squares).mean(axis=1) / squares.mean(axis=1) ** 2)


def _roughly(ratio: float) -> str:
    """With no more digits than a subsample can vouch for."""
    return f"{float(f'{ratio:.2g}'):,g}" if abs(ratio - 1) > 0.2 else f"{ratio:.2f}"


def _matrix(table: pa.Table) -> Floats:
    if all(map(is_numeric, table.columns)):
        return np.asarray(table.to_batches()[0].to_tensor(null_to_nan=True), float)
    return np.column_stack([numbers(table, name) for name in table.column_names])
