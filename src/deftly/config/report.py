"""What the appendices say and how they look."""

from deftly.config.base import Section


class Report(Section):
    """The appendices."""

    publisher: str | None = None
    """The office that publishes the appendices."""
