"""The place that a model was looked up for, and whether the error of its size counts."""

from dataclasses import dataclass
from typing import Any

SIZE_MATTERS = 1.1


@dataclass(frozen=True)
class Place:
    """The place that a model was looked up for."""

    size: float
    size_cv: float
    """c: the coefficient of variation of its sum of weights, where a total has to add that."""
    is_typical: bool = False
    """Whether it is some area of which only the sampling rate is known. Its size is then only the usual one."""
    within: Any = None
    """For a state, the model of a typical area in it."""


def size_matters(size_cv: float, b: float, size: float) -> bool:
    """Whether the error of a place's size adds a tenth or more to that of a total which is half of the place."""
    return size_cv**2 * size > (SIZE_MATTERS**2 - 1) * b
