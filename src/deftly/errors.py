"""The faults that Deftly reports in plain words, each with its exit status."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class DeftlyError(Exception):
    """A run that could not be finished. The message gives the place, the cause and the way out."""

    exit_status = 1


class InputError(DeftlyError, ValueError):
    """Bad configuration or bad data."""

    exit_status = 2


class BusyError(DeftlyError):
    """Another run is using the results folder."""


class GateError(DeftlyError):
    """The results were computed, but a gate stopped their publication."""


def explain_os_error(error: OSError) -> DeftlyError:
    """A failure of the system, such as a full disk, in plain words."""
    place = f" ({error.filename})" if error.filename else ""
    return DeftlyError(
        f"A file could not be read or written: {error.strerror or error}{place}. "
        "Earlier results are whole. Mend the cause, and the same command will finish the job."
    )


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that suggests the nearest known name; or nothing."""
    spellings = {option.lower(): option for option in known}
    near = get_close_matches(name.lower(), spellings, n=1, cutoff=0.55)
    return f" Did you mean {spellings[near[0]]}?" if near else ""


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Say where any fault in the input was met, such as in which table."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def require(condition: bool, message: str) -> None:
    """Refuse input that does not meet the condition."""
    if not condition:
        raise InputError(message)
