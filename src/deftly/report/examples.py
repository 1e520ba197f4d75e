"""Worked examples: the calculator applied to a state's own figures, with its factors as they are printed."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from deftly import calculator
from deftly.calculator import Answer, DesignFactor
from deftly.calculator.answer import figure
from deftly.calculator.estimates import class_midpoints
from deftly.errors import InputError
from deftly.report import document
from deftly.report.document import Node
from deftly.report.factor_tables import factor_places
from deftly.report.printing import as_printed, band_labels, fixed, places_for
from deftly.report.results import Part, Row

Example = dict[str, Any]


@dataclass(frozen=True)
class _Subject:
    """A characteristic that has a factor, and its items."""

    name: str
    label: str
    model: DesignFactor
    factor: str
    items: list[Row]
    exclusive: bool
    """Whether no record can be in two items."""


class Examples:
    """The examples that one sample's figures allow. Each is None if they allow none of its kind."""

    def __init__(self, part: Part) -> None:
        config, bands = part.results.config, part.results.bands
        self.part, self._level, self._least = part, config.level, config.report.min_records
        self.size = round(part.size)
        filled = [band for band in bands if any(part.factors[name, band]["design_factor"] for name in part.labels)]
        own = bands.index(part.totals["band"])
        band = min(filled, key=lambda band: abs(bands.index(band) - own), default=bands[own])
        self.band_is_own, self.band = (
            band == bands[own],
            band_labels(config.generalize.bands)[bands.index(band)].lower(),
        )
        subjects = list(self._find_subjects(band))
        self._subjects = [own for own in subjects if own.name not in part.misleading or len(subjects) < 5] or subjects
        self.total, self.percentage = self._total(), self._percentage()
        self.difference, self.ratio = self._pair(calculator.difference), self._pair(calculator.ratio)
        self.classes, self.mean, self.median = self._grouped()

    def _find_subjects(self, band: str) -> Iterator[_Subject]:
        part = self.part
        for name, items in part.by_characteristic("items").items():
            row = part.factors[name, band]
            if float(row["design_factor"] or 0) > 0:
                places = factor_places(part, row)
                model = DesignFactor(
                    as_printed(row["design_factor"], places), part.results.config.generalize.reference_rate
                )
                exclusive = bool(part.sample.characteristics[name].variable)
                yield _Subject(name, part.labels[name], model, fixed(model.factor, places), items, exclusive)

    def _usable(self, subject: _Subject) -> list[Row]:
        """The items that may be published, and whose complement may be."""
        most = int(self.part.totals["records"]) - self._least
        return [
            item
            for item in subject.items
            if self._least <= int(item["records"]) <= most and 0 < _count(item) < self.size
        ]

    def _total(self) -> Example | None:
        """An item of modest size, in the characteristic with the largest factor, so that the factor matters."""
        options = [(subject, item) for subject in self._subjects for item in self._usable(subject)]
        if not options:
            return None
        subject, item = max(options, key=lambda o: (o[0].model.factor, -abs(_count(o[1]) / self.size - 0.15)))
        answer = calculator.total(_count(item), size=self.size, model=subject.model, level=self._level)
        return _example(subject, answer, 0) | {"item": item["label"]}

    def _percentage(self) -> Example | None:
        """By choice, in a characteristic that applies to only part of the population, so that its base matters."""
        options = []
        for subject in self._subjects:
            base = round(sum(float(item["estimate"]) for item in subject.items)) if subject.exclusive else self.size
            options += [(subject, item, base) for item in self._usable(subject) if _count(item) < base]
        if not options:
            return None
        subject, item, base = min(
            options, key=lambda o: (not 0.3 < o[2] / self.size < 0.9, abs(_count(o[1]) / o[2] - 0.25))
        )
        answer = calculator.percentage(
            round(100 * _count(item) / base, 1), base=base, model=subject.model, level=self._level
        )
        return _example(subject, answer, 1) | {
            "item": item["label"],
            "base": fixed(base),
            "of_all": not subject.exclusive,
        }

    def _pair(self, combine: Callable[..., Answer]) -> Example | None:
        """Two items of one characteristic, which are correlated because a record in one is not in the other."""
        options = [s for s in self._subjects if len(self._usable(s)) > 1]
        if not options:
            return None
        subject = max(
            options,
            key=lambda s: (s.exclusive, not self.part.sample.characteristics[s.name].breaks, len(self._usable(s)) > 2),
        )
        largest = sorted(self._usable(subject), key=_count, reverse=True)
        items = largest[1:3] if len(largest) > 2 else largest
        x, y = map(_count, items)
        errors = [calculator.total(value, size=self.size, model=subject.model).se for value in (x, y)]
        errors = [as_printed(se, places_for(se, 3)) for se in errors]
        correlation = (
            max(-round(math.sqrt(x * y / ((self.size - x) * (self.size - y))), 2), -1) if subject.exclusive else 0
        )
        answer = combine(x, y, *errors, correlation=correlation, level=self._level)
        sides = [
            {"item": item["label"], "estimate": fixed(_count(item)), "se": figure(se, grouped=True)}
            for item, se in zip(items, errors, strict=True)
        ]
        places = 0 if combine is calculator.difference else places_for(answer.se)
        return _example(subject, answer, places) | {"x": sides[0], "y": sides[1], "correlation": fixed(correlation, 2)}

    def _grouped(self) -> tuple[Node | None, Example | None, Example | None]:
        """The characteristic with the largest `breaks`: most often money, for which the open-class rule was made."""
        candidates = [
            subject
            for subject in self._subjects
            if (self.part.sample.characteristics[subject.name].breaks or [0])[0] > 0
            and all(int(item["records"]) >= self._least for item in subject.items)
        ]
        for subject in sorted(candidates, key=lambda s: -max(self.part.sample.characteristics[s.name].breaks or [0])):
            counts, bounds = (
                [float(item["estimate"]) for item in subject.items],
                [0, *(self.part.sample.characteristics[subject.name].breaks or [])],
            )
            with suppress(InputError):
                median = calculator.grouped_median(counts, bounds, model=subject.model, level=self._level)
                mean = calculator.grouped_mean(counts, bounds, model=subject.model, level=self._level)
                first, second = (
                    _example(subject, a, places_for(a.se)) | {"base": fixed(sum(counts))} for a in (mean, median)
                )
                return _class_table(subject, counts, bounds), first, second
        return None, None, None


def _count(item: Row) -> int:
    return round(float(item["estimate"]))


def _example(subject: _Subject, answer: Answer, places: int) -> Example:
    steps = [
        {"label": step.label} | document.math(f"{step.formula} == {figure(step.value)}", display=True)
        for step in answer.steps
    ]
    figures = {key: fixed(getattr(answer, key), places) for key in ("estimate", "lower", "upper")}
    return figures | {
        "se": fixed(answer.se, max(places, places_for(answer.se))),
        "characteristic": subject.label,
        "factor": subject.factor,
        "significant": answer.significant,
        "working": {"kind": "working", "steps": steps},
    }


def _class_table(subject: _Subject, counts: list[float], bounds: list[float]) -> Node:
    midpoints = class_midpoints(bounds, bounds[1:])
    rows = [
        [
            item["label"],
            fixed(count),
            fixed(count / sum(counts), 4),
            fixed(100 * sum(counts[: n + 1]) / sum(counts), 2),
            figure(midpoint, grouped=True),
        ]
        for n, (item, count, midpoint) in enumerate(zip(subject.items, counts, midpoints, strict=True))
    ]
    return document.table("", [subject.label, "Estimate", "Share", "Cumulative percent", "Midpoint"], rows)
