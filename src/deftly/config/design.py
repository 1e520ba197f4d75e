"""How a sample's variances are estimated."""

from typing import Literal

from pydantic import Field

from deftly.config.base import Column, OneOrMore, Section, Use, Uses

GROUP_METHODS = ("ratio_random_groups", "random_groups", "group_jackknife")


class Design(Section):
    """The variance method and its settings."""

    method: Literal["ratio_random_groups", "random_groups", "group_jackknife", "sdr"] = "ratio_random_groups"
    """The variance method."""
    groups: int = Field(25, ge=2, le=10_000)
    """The number of random groups in each area."""
    group_column: Column | None = None
    """A whole number for each unit; its group is that number modulo `groups`."""
    order: OneOrMore[Column] = Field(default_factory=list)
    """Columns by which an area's units are sorted before they are dealt out. The default is the unit id."""
    as_printed: bool = False
    """Divide by k − 1 alone, as Losinger's paper prints it. Only for reproducing his Table 2."""
    fpc: bool = True
    """Whether random groups take the finite population correction 1 − n/N."""
    center: Literal["estimate", "mean"] = "estimate"
    """Whether replicates are centred on the full-sample estimate or on their own mean."""
    replicate_prefix: str | None = None
    """Read replicate weights from the columns named by this prefix and 1 to `replicates`."""
    replicates: int | None = Field(None, ge=2)
    """The number of replicates."""

    @property
    def replicate_columns(self) -> list[str]:
        """The columns of supplied replicate weights; none if the method builds its own."""
        if self.replicate_prefix is None:
            return []
        return [f"{self.replicate_prefix}{number}" for number in range(1, (self.replicates or 0) + 1)]

    @property
    def replicate_coefficients(self) -> list[float]:
        """For supplied weights, each replicate's c in the variance Σ c (replicate − centre)²."""
        return [4 / len(self.replicate_columns)] * len(self.replicate_columns)

    @property
    def kernel(self) -> Literal["groups", "weights", "general"]:
        """How area estimates are made: from group totals, from supplied weights, or by the whole design."""
        if self.replicate_columns:
            return "weights"
        return "groups" if self.method in GROUP_METHODS else "general"

    def uses(self) -> Uses:
        """The columns that the design reads, and how."""
        yield from ((name, Use.NUMBER) for name in self.replicate_columns)
        yield from ((name, Use.CODE) for name in self.order)
        if self.group_column:
            yield self.group_column, Use.NUMBER
