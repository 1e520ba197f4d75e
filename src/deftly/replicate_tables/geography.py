"""Places by their GEOIDs, and which of them lie within others."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from deftly.words.codes import ALL

_GEOID = re.compile(r"(\w{3})\w{2}(?:\w{2})?US(.*)", re.DOTALL)
NATION, STATE = "010", "040"
_ACROSS_STATES = frozenset({"020", "030", "250", "310", "314", "330", "350", "400", "860"})
"""Summary levels whose codes do not start with a state's, such as regions and ZIP code areas."""
_WITHIN = {"050": ("060", "140", "150"), "140": ("150",)}
"""Summary levels whose codes start with that of a county, or of a tract."""


@dataclass(frozen=True)
class PublishedPlace:
    """A place of a replicate table. The facts from `state` on are known only of Deftly's own tables."""

    geoid: str
    name: str
    level: str
    """The Bureau's summary level, such as `050` for counties."""
    code: str
    """What follows `US`: the state's code and then the place's own."""
    state: str | None = None
    population: float = math.nan
    average_weight: float = math.nan
    df: float = math.nan
    records: int = 0

    def __str__(self) -> str:
        return f"{self.name} ({self.geoid})" if self.name else self.geoid

    @property
    def own_code(self) -> str:
        """The code within the state."""
        if self.level in (NATION, STATE, *_ACROSS_STATES):
            return self.code
        return self.code.removeprefix(self.state or self.code[:2]).removeprefix("-")

    def holds(self, other: "PublishedPlace") -> bool:
        """Whether the other place is known to be a part of this one."""
        if self.level == other.level:
            return False
        if self.level == STATE and other.level not in (NATION, *_ACROSS_STATES):
            return other.state != ALL and other.code.startswith(self.code) and not self._is_short_for(other)
        return self.level == NATION or (other.level in _WITHIN.get(self.level, ()) and other.code.startswith(self.code))

    def _is_short_for(self, other: "PublishedPlace") -> bool:
        """Whether this state's code only happens to start that of the other's state, as 1 does 12."""
        return other.state is not None and len(other.state) > len(self.state or self.code)

    def may_overlap(self, other: "PublishedPlace") -> bool:
        """Whether the two may share people although neither is known to hold the other, as a county and a city may."""
        levels = {self.level, other.level}
        if len(levels) == 1 or any(levels <= {outer, *inner} for outer, inner in _WITHIN.items() if outer in levels):
            return False
        if levels & _ACROSS_STATES or ALL in (self.state, other.state):
            return True
        return STATE not in levels and (self.state or self.code[:2]) == (other.state or other.code[:2])


def place_of(geoid: str, name: str, facts: Mapping[str, Any]) -> PublishedPlace:
    """A place from its GEOID, in the form `05000US16001` or `0500000US16001`. Any other is a bare code.

    Where Deftly's states have codes of unequal widths, a hyphen follows the state's. A place across states starts
    with the hyphen.
    """
    parts = _GEOID.fullmatch(geoid)
    level, code = parts.groups() if parts else ("", geoid)
    known = {
        key: facts[key]
        for key in ("state", "population", "average_weight", "df", "records")
        if facts.get(key) is not None
    }
    if level != STATE and "-" in code:
        known.setdefault("state", code.partition("-")[0] or ALL)
    return PublishedPlace(geoid, name, level, code, **known)
