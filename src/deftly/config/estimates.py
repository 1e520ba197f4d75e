"""Direct estimates that a sample asks for."""

from deftly.config.base import Section, Uses


class Estimate(Section):
    """One statistic, for the whole sample or by domains."""

    label: str | None = None
    """Its name in reports."""

    def uses(self) -> Uses:
        """The columns that the estimate reads, and how."""
        yield from ()
