"""Worked examples of a difference, a ratio, a mean and a median, each made from the totals of one characteristic.

Their direct standard errors are √(g′Σg), for the covariances Σ of those totals and the figure's slopes g.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations, pairwise

import numpy as np

from deftly import calculator
from deftly.calculator.answer import figure
from deftly.calculator.standard_errors import class_midpoints
from deftly.errors import InputError
from deftly.publish.report import tree
from deftly.publish.report.examples import Example, model_of, printed_factor, worked
from deftly.publish.report.factor_tables import factor_places
from deftly.publish.report.printing import as_printed
from deftly.publish.report.results import WHOLE, Part, Row
from deftly.publish.report.tree import Node
from deftly.words.codes import canonical
from deftly.words.numbers import fixed, places_for

WELL_FILLED, MOST_ITEMS = 30, 20
WIDEST_CLASS = 1 / 3
"""A median's class may hold this share of the base. Interpolation in a wider one would contradict the direct median."""
AMOUNTS = 200
"""Classes that reach this high are taken to be of money or the like, for which the rule for an open class was made."""


class _Subject:
    """A characteristic whose items do not overlap, and their totals in the whole state."""

    def __init__(self, part: Part, name: str, items: list[Row], correlations: list[Row]) -> None:
        self.part, self.name, self.items = part, name, items
        self.counts = [round(float(item["estimate"])) for item in items]
        self.breaks = part.sample.characteristics[name].breaks or []
        self.has_direct, self._errors = bool(correlations), np.array([float(item["se"] or 0) for item in items])
        self._correlation, at = np.eye(len(items)), {canonical(item["item"]): n for n, item in enumerate(items)}
        for row in correlations:
            i, j = at.get(canonical(row["item"])), at.get(canonical(row["item2"]))
            if i is not None and j is not None:
                self._correlation[i, j] = self._correlation[j, i] = float(row["correlation"] or 0)

    def direct(self, slopes: Sequence[float]) -> float | None:
        """The direct standard error of a figure that moves so much with each total."""
        deviations = self._errors * slopes
        return float(np.sqrt(max(deviations @ self._correlation @ deviations, 0))) if self.has_direct else None

    def words(self, factor: float) -> Example:
        places = factor_places(self.part, {"design_factor": str(factor)})
        return {"characteristic": self.part.labels[self.name], "factor": fixed(factor, places)}


class DerivedExamples:
    """The worked examples of derived figures. Each is None if the state's figures allow none of its kind."""

    def __init__(self, part: Part) -> None:
        self._part, self._level = part, part.results.config.level
        correlations = part.by_characteristic("item_correlations")
        calibrations = [step.calibrate for step in part.sample.weighting if step.calibrate]
        merged = {name for step in calibrations if step.merge for name in step.margins}  # which no factor suits
        subjects = [
            _Subject(part, name, items, correlations[name])
            for name, items in part.by_characteristic("items").items()
            if part.sample.characteristics[name].variable and 1 < len(items) <= MOST_ITEMS
            if printed_factor(part, name, WHOLE) and name not in merged
        ]
        self.difference, self.ratio = self._pair(
            [subject for subject in subjects if subject.has_direct] or subjects[:3]
        )
        self.classes, self.mean, self.median = self._grouped(subjects)

    def _pair(self, subjects: list[_Subject]) -> tuple[Example | None, Example | None]:
        """The two items whose difference is predicted neither better nor worse than most."""
        options = [option for subject in subjects for option in self._differences(subject)]
        if not options:
            return None, None
        _, subject, pair, errors, correlation = sorted(options, key=lambda option: option[0])[len(options) // 2]
        (x, y), first, second = (subject.counts[n] for n in pair), *np.eye(len(subject.items))[list(pair)]
        labels = [self._part.item_name(subject.name, subject.items[n]["item"]) for n in pair]
        words = subject.words(printed_factor(self._part, subject.name, WHOLE)) | {"correlation": fixed(correlation, 2)}
        for side, label, count, se in zip("xy", labels, (x, y), errors, strict=True):
            words[side] = {"item": label, "estimate": fixed(count), "se": figure(se, grouped=True)}
        difference = calculator.difference(x, y, *errors, correlation=correlation, level=self._level)
        ratio = calculator.ratio(x, y, *errors, correlation=correlation, level=self._level)
        return (
            words | worked(difference, 0, subject.direct(first - second)),
            words | worked(ratio, places_for(ratio.se), subject.direct((first - x / y * second) / y)),
        )

    def _differences(self, subject: _Subject) -> list[tuple[float, _Subject, tuple[int, int], list[float], float]]:
        size, counts = round(self._part.size), subject.counts
        model = model_of(self._part, printed_factor(self._part, subject.name, WHOLE), self._part.totals)
        usable = [
            n for n, item in enumerate(subject.items) if int(item["records"]) >= WELL_FILLED and 0 < counts[n] < size
        ]
        errors = {n: calculator.total(counts[n], size=size, model=model).se for n in usable}
        errors = {n: as_printed(se, places_for(se, 3)) for n, se in errors.items()}
        # Two totals compete for the same records, and rise and fall together with the size.
        together = (model.place.size_cv**2 if model.place else 0) - model.factor**2 * (1 / model.rate - 1) / size
        found, each = [], np.eye(len(counts))
        for i, j in combinations(sorted(usable, key=lambda n: -counts[n])[:6], 2):
            correlation = min(max(round(counts[i] * counts[j] * together / (errors[i] * errors[j]), 2), -1), 1)
            se = (errors[i] ** 2 + errors[j] ** 2 - 2 * correlation * errors[i] * errors[j]) ** 0.5
            direct = subject.direct(each[i] - each[j])
            if direct != 0:
                found.append((abs(se / (direct or se) - 1), subject, (i, j), [errors[i], errors[j]], correlation))
        return found

    def _grouped(self, subjects: list[_Subject]) -> tuple[Node | None, Example | None, Example | None]:
        """From the classes that reach highest, which are most often of money."""
        for subject in sorted(
            filter(_is_a_scale, subjects), key=lambda candidate: (not candidate.has_direct, -candidate.breaks[-1])
        ):
            factor, counts = printed_factor(self._part, subject.name, WHOLE, for_percent=True), subject.counts
            start = re.match(r"(\d+) to ", subject.items[0]["label"])  # as in a survey of adults
            bounds = [float(start[1]) if start else 0, *subject.breaks]
            model = model_of(self._part, factor, self._part.totals)
            with suppress(InputError):
                median = calculator.grouped_median(counts, bounds, model=model, level=self._level)
                mean = calculator.grouped_mean(counts, bounds, model=model, level=self._level)
                midpoints, base = class_midpoints(bounds, bounds[1:]), sum(counts)
                of_mean = subject.direct([(midpoint - mean.estimate) / base for midpoint in midpoints])
                of_median = subject.direct(_median_slopes(counts, bounds, median.estimate))
                words = subject.words(factor) | {"base": fixed(base), "start": figure(bounds[0])}
                has_mean = bounds[-1] >= AMOUNTS
                has_median = counts[np.searchsorted(np.cumsum(counts), base / 2)] <= WIDEST_CLASS * base
                if not (has_mean or has_median):
                    continue
                return (
                    _class_table(subject, midpoints if has_mean else []),
                    words | worked(mean, places_for(mean.se), of_mean) if has_mean else None,
                    words | worked(median, places_for(median.se), of_median) if has_median else None,
                )
        return None, None, None


def _is_a_scale(subject: _Subject) -> bool:
    """Whether every class is published, and holds a range of amounts: not a single count, nor a span of years."""
    breaks = subject.breaks
    if len(subject.items) != len(breaks) + 1 or breaks[0] <= 0:
        return False
    return all(high - low != 1 for low, high in pairwise([0, *breaks])) and not 1500 <= breaks[0] <= breaks[-1] <= 2200


def _median_slopes(counts: list[int], bounds: list[float], median: float) -> list[float]:
    """The median falls as the share below it rises, by that over the density in its class."""
    below = [min(max((median - low) / (high - low), 0), 1) for low, high in pairwise(bounds)] + [0]
    middle = next(n for n, high in enumerate(bounds[1:]) if median <= high)
    return [(0.5 - share) * (bounds[middle + 1] - bounds[middle]) / counts[middle] for share in below]


def _class_table(subject: _Subject, midpoints: list[float]) -> Node:
    counts, rows = subject.counts, []
    for n, (item, count) in enumerate(zip(subject.items, counts, strict=True)):
        shares = fixed(count / sum(counts), 4), fixed(100 * sum(counts[: n + 1]) / sum(counts), 2)
        rows.append(
            [
                item["label"],
                fixed(count),
                *shares,
                *(figure(midpoint, grouped=True) for midpoint in midpoints[n : n + 1]),
            ]
        )
    columns = [subject.part.labels[subject.name], "Estimate", "Share", "Cumulative percent"]
    return tree.table("", columns + ["Midpoint"] * bool(midpoints), rows)
