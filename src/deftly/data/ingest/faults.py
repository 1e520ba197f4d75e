"""Collecting what is wrong with a file, so that the user hears all of it at once."""

from dataclasses import dataclass, field

from deftly.errors import InputError

MAX_KINDS = 25


@dataclass
class Faults:
    """The first instance of each kind of fault, and how many records share it."""

    _first: dict[tuple[str, str], str] = field(default_factory=dict)
    _counts: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, column: str, what: str, count: int, advice: str) -> None:
        """Note `count` faulty records. `what` gives the place and cause of the first."""
        self._first.setdefault((column, advice), what)
        self._counts[column, advice] = self._counts.get((column, advice), 0) + count

    def messages(self) -> list[str]:
        """A message for each kind of fault."""
        messages = []
        for kind, what in list(self._first.items())[:MAX_KINDS]:
            more = f" ({self._counts[kind]:,} such records)" if self._counts[kind] > 1 else ""
            messages.append(f"{what}{more}.\n{kind[1]}")
        if len(self._first) > MAX_KINDS:
            messages.append(f"... and faults in {len(self._first) - MAX_KINDS} more columns.")
        return messages

    def raise_any(self) -> None:
        """Stop if anything was noted."""
        if self._first:
            raise InputError("\n".join(self.messages()))
