"""A stage's view of the configuration. It holds only what the stage declares, and all that it holds is hashed.

So no result can rest on a setting that is not in its hash: reading any other raises an error.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

Reads = Mapping[str, Any]
"""For each key or name that may be read: True for all of it, the `Reads` of its parts, or what stands in for it."""
T = TypeVar("T")


def keys(names: str) -> dict[str, Any]:
    """The `Reads` of some whole keys, whose names are parted by spaces."""
    return dict.fromkeys(names.split(), True)


def restricted(settings: T, reads: Reads | Callable[[Any], Any] | bool) -> T:
    """A copy of a section, or of sections by name, that has only what may be read."""
    if callable(reads):
        return reads(settings)
    if not isinstance(reads, Mapping):
        return settings
    if isinstance(settings, dict):
        return {name: restricted(part, reads[name]) for name, part in settings.items() if name in reads}  # type: ignore[return-value]
    assert isinstance(settings, BaseModel)
    view = settings.model_copy()
    vars(view).clear()
    vars(view).update(
        {key: restricted(getattr(settings, key), reads[key]) for key in type(view).model_fields if key in reads}
    )
    return view


def dumped(settings: Any, identify: Callable[[Path], Any]) -> Any:
    """All that some settings hold, as JSON can hold it, with each path as `identify` gives it."""
    match settings:
        case str() | int() | float() | None:
            return settings
        case Path():
            return identify(settings)
        case date() | Enum():
            return str(settings)
        case BaseModel():
            return dumped(vars(settings), identify)
        case Mapping():
            return {key: dumped(part, identify) for key, part in settings.items()}
    if is_dataclass(settings):
        return {field.name: dumped(getattr(settings, field.name), identify) for field in fields(settings)}
    return [dumped(part, identify) for part in settings]
