"""What the reader sees of a table besides its figures: its title, its universe, its lines and its places."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from deftly.config.estimates import Estimate
from deftly.config.sample import Sample
from deftly.config.tables import AREA, STATE, Measure
from deftly.data.labels import characteristic_label, item_labels, value_labels
from deftly.data.readers.codebook import Codebook
from deftly.numerics.arrays import Booleans, Integers
from deftly.tables.cells import Place, roughly
from deftly.tables.classifying import OTHER
from deftly.tables.layout import Level, TableLayout
from deftly.tables.outline import Outline
from deftly.words.codes import ALL, CROSS, canonical
from deftly.words.wording import in_words

_SUMMARY_LEVELS = {ALL: "010", STATE: "040", AREA: "795", "county": "050"}
"""The Census Bureau's, with which a GEOID begins. Any other column takes one from 901 up."""
_OF_OTHERS = {
    "difference": "Difference: {} less {}",
    "quotient": "Quotient: {} over {}",
    "change": "Change in {}",
    "average": "Average of {}",
}
_RARE = "(rare {})"


class Line(NamedTuple):
    """A line of a table. A subtotal comes before its parts."""

    order: int
    """From 1, which is the total."""
    code: str
    """Such as `poverty=poor;age=child`; empty for the total."""
    label: str
    """That of its last item alone."""
    depth: int
    parent: int | None
    """The position, from 0, of the line that it is a part of."""
    base: int
    """The position of the line that its percentage is taken of."""
    has_parts: bool


@dataclass(frozen=True)
class Labels:
    """The words of a table. `states` has the name of every state, and of `all`."""

    sample: Sample
    layout: TableLayout
    codebook: Codebook
    states: Mapping[str, str]

    @property
    def title(self) -> str:
        """The configured one, or else such as `Mean of PINCP by sex by age`."""
        table = self.layout.table
        parts = [self._label(name) for name in table.lines]
        if table.measure:
            parts.insert(0, self._described(table.measure))
        first, *others = parts or [in_words(self._noun)]
        return table.title or " by ".join([first, *map(_in_a_sentence, others)])

    def universe(self, leaves_out: bool) -> str:
        """Who is in the table. `leaves_out` says whether any weighted record is not."""
        table = self.layout.table
        inner = (self.sample.characteristics[name].universe for name in table.lines)
        conditions = list(dict.fromkeys(filter(None, [*table.conditions, *inner])))
        words = in_words(self._noun) + (f" for which {'; and '.join(conditions)}" if conditions else "")
        if leaves_out and not conditions:
            needed = [
                *(_in_a_sentence(self._label(name)) for name in table.lines),
                *(table.measure.variables[:1] if table.measure else ()),
            ]
            words += f" with a value of {' and '.join(needed)}"
        return table.universe_label or words

    def lines(self, kept: Booleans, item_records: Sequence[Integers], min_records: int) -> list[Line]:
        """The `kept` lines. A code that few records have, and that has no label, may be an id, and is not shown."""
        outline, position = self.layout.outline, (np.cumsum(kept) - 1).tolist()
        items = {
            name: self._items(name, codes, (records > 0) & (records < min_records))
            for (name, codes), records in zip(outline.items.items(), item_records, strict=True)
        }
        outline = Outline({name: list(item) for name, item in items.items()})
        labels = [list(item.values()) for item in items.values()]
        bases, with_parts = outline.bases(self.layout.table.percent_of), set(outline.parents[1:][kept[1:]].tolist())
        return [
            Line(
                order=position[line] + 1,
                code=outline.code(line),
                label=labels[len(path) - 1][path[-1]] if path else "Total",
                depth=len(path),
                parent=position[outline.parents[line]] if path else None,
                base=position[bases[line]],
                has_parts=line in with_parts,
            )
            for line, path in enumerate(outline.paths)
            if kept[line]
        ]

    @cached_property
    def level_labels(self) -> dict[str, str]:
        """What each level is called."""
        usual = {ALL: self.states[ALL], STATE: "State", AREA: "Area"}
        return {
            level.name: usual.get(level.name)
            or self.codebook.variables.get(level.name.upper())
            or level.name.capitalize()
            for level in self.layout.levels
        }

    def places(self, places: Sequence[Place], is_hidden: Booleans, min_records: int) -> list[Place]:
        """The places. A population would give away a total that `is_hidden`, and so would an exact average weight."""
        levels = {level.name: level for level in self.layout.levels}
        labels = {name: value_labels(level.column or "", self.sample, self.codebook) for name, level in levels.items()}
        states_with = Counter((place.level, canonical(place.code)) for place in places)
        for (level, code), states in states_with.items():
            if states > 1:  # a file has one label for a code, which cannot name a different place in each state
                labels[level].pop(code, None)
        rare, columns = count(1), self.layout.table.place_columns
        places = [
            place._replace(code=_RARE.format(next(rare)))
            if place.level in columns
            and place.records < min_records
            and canonical(place.code) not in labels[place.level]
            else place
            for place in places
        ]
        return [
            place._replace(
                name=self._name(place, labels[place.level]),
                geoid=self._geoid(place, levels[place.level]),
                records=0 if (is_untold := hidden or place.records < min_records) else place.records,
                population=np.nan if is_untold else place.population,
                average_weight=float(roughly(place.average_weight)) if is_hidden.any() else place.average_weight,
            )
            for place, hidden in zip(places, is_hidden, strict=True)
        ]

    @property
    def _noun(self) -> str:
        return self.sample.label or "records"

    def _described(self, estimate: Estimate) -> str:
        """An estimate's label, or else such as `Gini coefficient of household income`."""
        if estimate.label:
            return estimate.label
        if estimate.operands:
            named = (_in_a_sentence(self.sample.estimates[x].label or in_words(x)) for x in estimate.operands)
            return _OF_OTHERS[estimate.kind].format(*named)
        subjects = [estimate.statistic.of] if isinstance(estimate.statistic.of, str) else estimate.statistic.of
        of = " and ".join(self.codebook.variables.get(text.upper(), text) for text in subjects)
        if isinstance(estimate, Measure) and any(terms := estimate.statistic.terms):
            of += f": {terms[estimate.chosen_term(terms)]}"
        if estimate.statistic.quantity.kind == "proportion" and not estimate.line:
            return f"{self.measure_name(estimate)} for which {of}"
        if estimate.line:
            return f"{self.measure_name(estimate)}: {of} against the poverty line {estimate.line}"
        return f"{self.measure_name(estimate)} of {of}" + f" at {estimate.p:g}" * (estimate.kind == "quantile")

    def measure_name(self, estimate: Estimate | None) -> str:
        """The heading of a column of its figures."""
        if estimate is None:
            return "Number"
        quantity = estimate.quantity(self.sample.estimates)
        if estimate.operands:
            return estimate.kind.capitalize()
        return "Rate" if quantity.per else "Percent" if quantity.in_percent else estimate.statistic.name

    def _label(self, name: str) -> str:
        return characteristic_label(name, self.sample.characteristics[name], self.codebook)

    def _items(self, name: str, codes: Sequence[str], is_rare: Booleans) -> dict[str, str]:
        """Each item's label, by the code that the public sees."""
        characteristic, rare, items = self.sample.characteristics[name], count(1), {}
        labels = item_labels(name, codes, self.sample, self.codebook)
        for code, label, has_few in zip(codes, labels, is_rare, strict=True):
            shows_code = (
                characteristic.variable
                and not characteristic.breaks
                and not set(code.split(CROSS)).isdisjoint(label.split(", "))
            )
            if shows_code and has_few and canonical(code) not in map(canonical, characteristic.labels):
                number = next(rare)
                items[_RARE.format(number)] = f"Rare code {number}"
            elif shows_code and label.isdigit():
                items[code] = f"{self._label(name)} {label}"
            else:
                items[code] = "All others" if code == OTHER else label
        return items

    def _name(self, place: Place, labels: Mapping[str, str]) -> str:
        if place.level in (ALL, STATE):
            return self.states[place.state]
        return labels.get(canonical(place.code)) or f"{self.level_labels[place.level]} {place.code}"

    def _geoid(self, place: Place, level: Level) -> str:
        number = _SUMMARY_LEVELS.get(level.name.lower()) or str(901 + self.layout.table.place_columns.index(level.name))
        state = "" if place.state == ALL else place.state
        if not level.column:
            return f"{number}00US{state}"
        return f"{number}00US{state}{'' if state and self._states_are_alike else '-'}{place.code}"

    @cached_property
    def _states_are_alike(self) -> bool:
        """Whether their codes have one length, so that a place's code can follow with nothing between."""
        return len({len(code) for code in self.states if code != ALL}) == 1


def _in_a_sentence(label: str) -> str:
    return label[:1].lower() + label[1:] if label[1:2].islower() else label
