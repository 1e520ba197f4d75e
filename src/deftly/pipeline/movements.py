"""Which design factors differ between two runs."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from deftly.data.storage.csv_tables import read_table
from deftly.words.codes import ALL, canonical


@dataclass(frozen=True)
class Movement:
    """A factor's two values. None stands for no factor."""

    sample: str
    state: str
    characteristic: str
    band: str
    old: float | None
    new: float | None

    @property
    def change(self) -> float:
        """As a share of the old value; infinite for a factor that came, went or left 0."""
        return self.new / self.old - 1 if self.old and self.new is not None else math.inf

    @property
    def is_among_controls(self) -> bool:
        """Whether both values are so small that they only measure how rounding fell on controlled totals."""
        return self.old is not None and self.new is not None and max(self.old, self.new) < 0.1

    def __str__(self) -> str:
        name = describe_factor(vars(self))
        if self.old is None or self.new is None:
            return f"{name} is new, at {self.new:.4f}" if self.old is None else f"{name} is gone; it was {self.old:.4f}"
        share = f" ({self.change:+.2%})" if self.old else ""
        return f"{name} moved from {self.old:.4f} to {self.new:.4f}{share}"


def describe_factor(row: Mapping[str, str]) -> str:
    """A factor's place in the table."""
    return f"{row['characteristic']} of {row['sample']}, state {row['state']}, band {row['band']}"


def movements(old: Path, new: Path, tolerance: float = 0) -> list[Movement]:
    """The factors that differ between two `tables` folders by more than a share `tolerance`, largest first."""
    before, after = _factors(old), _factors(new)
    found, states = [], Counter(sample for sample, _ in {key[:2] for key in before | after})
    for key, row in (before | after).items():
        values = [float(side[key]["design_factor"]) if key in side else None for side in (before, after)]
        if key[1] == ALL and states[key[0]] == 2:  # it repeats the sample's only state
            continue
        movement = Movement(row["sample"], row["state"], row["characteristic"], row["band"], *values)
        if movement.old != movement.new and abs(movement.change) > tolerance:
            found.append(movement)
    return sorted(found, key=lambda movement: -abs(movement.change))


def _factors(tables: Path) -> dict[tuple[str, ...], dict[str, str]]:
    rows = read_table(tables / "design_factors.csv")
    return {(r["sample"], canonical(r["state"]), r["characteristic"], r["band"]): r for r in rows if r["design_factor"]}
