"""The faults that Deftly reports in plain words, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class DeftlyError(Exception):
    """A run that could not be finished. The message gives the place, the cause and the way out."""

    exit_status = 1


class InputError(DeftlyError, ValueError):
    """Bad configuration or bad data."""

    exit_status = 2


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that suggests the nearest known name; or nothing."""
    spellings = {option.lower(): option for option in known}
    near = get_close_matches(name.lower(), spellings, n=1, cutoff=0.55)
    return f" Did you mean {spellings[near[0]]}?" if near else ""
