"""What a figure measures, and in what units. That decides its interval, the rules that judge it, and how it prints."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """A statistic declares one, and a difference, a change or an average derives its own from its operands'."""

    kind: str
    """Its name in reliability rules, such as `count`, `proportion` or `mean`."""
    is_total: bool = False
    """Whether it rests on totals, to which the records outside its domain add 0."""
    adds_up: bool = False
    """Whether the figures of places and lines can be added."""
    in_logarithms: bool = False
    """Whether its interval is symmetric in the logarithm."""
    in_percent: bool = False
    """Whether it is kept from 0 to 1, and printed as a percentage."""
    in_points: bool = False
    """Whether it is a difference of such figures, and so is printed in percentage points."""
    is_tested: bool = False
    """Whether it is tested against 0."""
    per: float | None = None
    """The base of a rate, by which its published figures are multiplied."""
    units: str = ""

    @property
    def print_scale(self) -> int:
        """What a published figure is multiplied by for a reader."""
        return 100 if (self.in_percent or self.in_points) and not self.per else 1

    @property
    def printed_units(self) -> str:
        """The units of the figures that a reader sees.

        >>> Quantity("proportion", in_percent=True, per=1000, units="births").printed_units
        'births per 1,000'
        """
        if self.per:
            return self.units if "per " in self.units else f"{self.units} per {self.per:,.10g}".strip()
        if self.in_points:
            return "percentage points"
        if self.in_percent and "percent" not in self.units:
            return f"percent of {self.units}" if self.units else "percent"
        return self.units

    @property
    def stored_units(self) -> str:
        """The units of the figures in result files."""
        return "proportion" if self.print_scale == 100 else self.printed_units

    def less(self, other: "Quantity", kind: str = "difference") -> "Quantity":
        """The quantity of a difference, which keeps the units that its operands share."""
        return Quantity(
            kind,
            is_total=self.is_total or other.is_total,
            adds_up=self.adds_up and other.adds_up,
            in_points=self.print_scale == other.print_scale == 100,
            is_tested=True,
            per=self.per,
            units=self.units if self.units == other.units else "",
        )


COUNT = Quantity("count", is_total=True, adds_up=True)
PROPORTION = Quantity("proportion", in_percent=True)
