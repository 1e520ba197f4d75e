"""What every section of the configuration shares: strictness, and the types of its values."""

import unicodedata
import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterator
from enum import Flag, auto
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    model_validator,
)

T = TypeVar("T")
Part = TypeVar("Part", bound=BaseModel)
UNDECIDED = "DECIDE"
"""What `deftly init` writes for a value that only the user can know."""


class Section(BaseModel):
    """A part of the configuration. The docstring under each key is its entry in the reference page."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        validate_default=True,  # so that settings dump alike whether a default was written out or not
        defer_build=True,
    )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in type(self).model_fields:  # not an AttributeError, which a default could swallow
                raise LookupError(f"This stage does not declare that it reads `{name}` of {type(self).__name__}")
            return super().__getattr__(name)

    @model_validator(mode="before")
    @classmethod
    def _blank_keys_take_their_defaults(cls, settings: Any) -> Any:
        if not isinstance(settings, dict):
            return settings
        return {key: value for key, value in settings.items() if value is not None or key not in cls.model_fields}


def remembered(work: Callable[[Part], T]) -> Callable[[Part], T]:
    """A function of a section that is worked out once. Unlike a cached property, it is not carried into a copy."""
    known: dict[int, T] = {}

    @wraps(work)
    def recall(section: Part) -> T:
        if id(section) not in known:
            known[id(section)] = work(section)
            weakref.finalize(section, known.pop, id(section), None)
        return known[id(section)]

    return recall


class Use(Flag):
    """How a column is read. One column may be used in several ways."""

    CODE = auto()
    ID = auto()
    NUMBER = auto()


Uses = Iterator[tuple[str, Use]]


class ReadsColumns(Section):
    """A section that names columns."""

    @abstractmethod
    def uses(self) -> Uses:
        """The columns that it reads, and how."""


def locate(path: Path, info: ValidationInfo) -> Path:
    """`path` made absolute, starting from the folder of the configuration file."""
    folder = (info.context or {}).get("folder", Path.cwd())
    located = Path(folder, path.expanduser())
    return located.parent.resolve() / located.name


def _existing(path: Path, info: ValidationInfo) -> Path:
    located = locate(path, info)
    if not located.exists():
        raise ValueError(f"{located} does not exist. Paths start from the configuration file's folder")
    return located


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _fraction(value: Any) -> Any:
    if not (isinstance(value, str) and "/" in value):
        return value
    try:
        return float(Fraction(value.replace(" ", "")))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f'"{value}" is not a number or a fraction such as 1/6') from None


def _column_name(value: str) -> str:
    if value == UNDECIDED:
        raise ValueError("this is still to be decided")
    return unicodedata.normalize("NFC", value)


def _ascending(values: list[float]) -> list[float]:
    if sorted(set(values)) != values:
        raise ValueError("the values must rise from first to last, with no repeats")
    return values


Column = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), AfterValidator(_column_name)]
InputPath = Annotated[Path, AfterValidator(_existing)]
"""A file or folder that the run reads. Every `Path` in the configuration is hashed into the manifest."""
OneOrMore = Annotated[list[T], BeforeValidator(_listed)]
Rate = Annotated[float, BeforeValidator(_fraction), Field(gt=0, lt=1)]
Factor = Annotated[float, BeforeValidator(_fraction), Field(gt=0)]
Level = Annotated[float, Field(ge=0.5, lt=1)]
Ascending = Annotated[list[float], AfterValidator(_ascending)]
