"""Classes of records, and the places within which a step works."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.config.weighting import Scope
from deftly.data.records.columns import coded
from deftly.data.records.identifiers import identifier_keys
from deftly.design.assign.arrange import place_name
from deftly.numerics.arrays import Integers
from deftly.numerics.ordering import crossed, first_rows
from deftly.words.codes import ALL

BLANK = "(blank)"


@dataclass(frozen=True)
class Class:
    """The records of a state and area, either of which may be `all`, that have some other codes in common."""

    state: str = ALL
    area: str = ALL
    codes: tuple[tuple[str, str], ...] = ()
    """Each other column, and its code."""

    @property
    def label(self) -> str:
        """The other codes as tables write them, such as `SEX=1;RACE=2`."""
        return ";".join(f"{column}={code}" for column, code in self.codes)

    def __str__(self) -> str:
        place = place_name(self.state, self.area)
        return f"the class {self.label} of {place}" if self.codes else place


@dataclass(frozen=True)
class Classes:
    """The class of each record, and what each class is."""

    index: Integers
    each: list[Class]

    def __len__(self) -> int:
        return len(self.each)


def classes_of(records: pa.Table, sample: Sample, columns: Sequence[str]) -> Classes:
    """The combinations of the columns' codes that occur. A blank is a code like any other."""
    codes = {name: coded(records, name) for name in nested(sample, columns)}
    index = crossed(np.zeros(records.num_rows, np.int8), *(code.index for code in codes.values()))
    firsts = first_rows(index)
    texts = {name: np.array([*code.codes, BLANK], object)[code.index[firsts]] for name, code in codes.items()}
    states, areas = (texts.pop(name or "", [ALL] * len(firsts)) for name in (sample.state, sample.area))
    others = [tuple((name, text[row]) for name, text in texts.items()) for row in range(len(firsts))]
    return Classes(index, list(map(Class, states, areas, others)))


def nested(sample: Sample, columns: Sequence[str]) -> list[str]:
    """The columns that make classes: the state of any area, the area, and then the others."""
    asked = {name.upper(): name for name in columns}
    area = sample.area if (sample.area or "").upper() in asked else None
    state = sample.state if area or (sample.state or "").upper() in asked else None
    first = {name.upper(): name for name in (state, area) if name}
    return [*first.values(), *(name for key, name in asked.items() if key not in first)]


def scope_columns(sample: Sample, scope: Scope) -> list[str]:
    """The columns that make the places of a scope."""
    return [name for name in {"area": (sample.state, sample.area), "state": (sample.state,), "all": ()}[scope] if name]


def code_keys(records: pa.Table, sample: Sample, columns: Sequence[str]) -> list[Integers]:
    """Whole numbers that tell those classes apart."""
    return [coded(records, name).index for name in nested(sample, columns)]


def units_of(records: pa.Table, sample: Sample) -> Integers:
    """The unit of each record, numbered in order of state and id. Without `unit`, each record is its own."""
    if not sample.unit:
        return np.arange(records.num_rows)
    return crossed(
        *code_keys(records, sample, scope_columns(sample, "state")), identifier_keys(records, sample.unit)[0]
    )
