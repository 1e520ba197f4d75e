"""Dataclasses whose arrays lie side by side, like the columns of a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from deftly.numerics.arrays import Booleans, Integers


@dataclass(frozen=True)
class Columnar:
    """Each array has a row for each of the same things, or no rows if it has not been filled in.

    A field that is itself columnar is treated likewise. Any other field describes all the rows.
    """

    def __len__(self) -> int:
        return next(len(value) for value in vars(self).values() if isinstance(value, np.ndarray))

    def __bool__(self) -> bool:
        """True even with no rows, so that an optional field can be tested for its presence."""
        return True

    def each_array(self, function: Callable[[np.ndarray], np.ndarray]) -> Self:
        """A copy in which the function has been applied to every array that has rows."""
        changed: dict[str, Any] = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Columnar):
                changed[field.name] = value.each_array(function)
            elif isinstance(value, np.ndarray) and len(value):
                changed[field.name] = function(value)
        return replace(self, **changed)

    def take(self, chosen: Booleans | Integers) -> Self:
        """The rows at some positions, or where a mask holds."""
        if chosen.dtype == bool and chosen.all():
            return self
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return self.each_array(lambda values: values.take(rows, axis=0))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """The rows of several, end to end."""
        if len(parts) == 1:
            return parts[0]
        joined: dict[str, Any] = {}
        for field in fields(cls):
            values = [getattr(part, field.name) for part in parts]
            if isinstance(values[0], np.ndarray):
                joined[field.name] = np.concatenate(values)
            elif hasattr(values[0], "stacked"):
                joined[field.name] = type(values[0]).stacked(values)
        return replace(parts[0], **joined)


def not_filled() -> Any:
    """The default of an array that a later step fills in."""
    return np.zeros(0)
