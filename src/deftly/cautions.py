"""Cautions: what Deftly has noticed and the user should know, although it is no reason to stop.

A caution is made once, where it is noticed, and is passed up. A surface `settle`s those that reach it against
the office's acknowledgements, and then shows them with `show`, `warn` or `for_readers`.
"""

import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TextIO

UNNAMED = "input"
"""The name of a note that is only text, as those of results in format version 1 are."""


@dataclass(frozen=True)
class Caution:
    """A warning about the data or the design. It is made where it is noticed, and every surface shows it."""

    name: str
    """Its kind, such as `weights_not_population`. An office acknowledges it by this."""
    text: str
    """For the user: the place, the cause and the way out."""
    for_readers: str = ""
    """For the appendix, if it bears on the figures. It is published, so it holds no path, id or record's value."""
    sample: str = ""
    acknowledged: bool = False
    """Whether the office has seen it. It then stops no release and is not printed, but readers are still told."""

    def __str__(self) -> str:
        return self.text

    @property
    def line(self) -> str:
        """The text, with the name by which it can be acknowledged."""
        return f"{self.text} [{': '.join(filter(None, [self.sample, self.name]))}]"


class CautionWarning(UserWarning):
    """A caution, among Python's warnings. `caution.name` is its kind."""

    def __init__(self, caution: Caution) -> None:
        super().__init__(caution)
        self.caution = caution

    def __str__(self) -> str:
        return self.caution.line


def of_sample(sample: str, cautions: Iterable[Caution | str]) -> list[Caution]:
    """The cautions, marked as one sample's."""
    return [replace(caution, sample=sample) for caution in restored(cautions)]


def stored(cautions: Iterable[Caution | str]) -> list[dict[str, Any]]:
    """Cautions as JSON holds them."""
    return [asdict(caution) for caution in restored(cautions)]


def restored(entries: Iterable[Caution | Mapping[str, Any] | str]) -> list[Caution]:
    """Cautions from what `stored` gave, or from plain notes."""
    return [
        Caution(UNNAMED, entry) if isinstance(entry, str) else entry if isinstance(entry, Caution) else Caution(**entry)
        for entry in entries
    ]


def settle(cautions: Iterable[Caution], acknowledged: Mapping[str, Collection[str]]) -> list[Caution]:
    """Each caution once, and marked if its name is among those that are `acknowledged` for its sample."""
    marked = (
        replace(caution, acknowledged=caution.name in acknowledged.get(caution.sample, ())) for caution in cautions
    )
    return list(dict.fromkeys(marked))


def outstanding(cautions: Iterable[Caution]) -> list[Caution]:
    """The cautions that are not acknowledged."""
    return [caution for caution in cautions if not caution.acknowledged]


def show(cautions: Iterable[Caution], file: TextIO | None = None) -> None:
    """Print the outstanding cautions, by default to standard error."""
    for caution in outstanding(cautions):
        print(f"Note: {caution.line}", file=file or sys.stderr)


def warn(cautions: Iterable[Caution]) -> None:
    """Issue the outstanding cautions as Python's warnings, from the first line of the stack outside Deftly."""
    frame, level, package = sys._getframe(), 1, Path(__file__).parent
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    for caution in outstanding(cautions):
        warnings.warn(CautionWarning(caution), stacklevel=level)


def for_readers(cautions: Iterable[Caution], sample: str) -> list[str]:
    """What the appendix says of one sample's figures, whether or not the office has acknowledged it."""
    return list(
        dict.fromkeys(
            caution.for_readers for caution in cautions if caution.for_readers and caution.sample in ("", sample)
        )
    )
