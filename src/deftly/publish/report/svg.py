"""A canvas of lines, dots and text, and the scales that place figures on it. Lengths are in points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

from deftly.publish.report.printing import plain
from deftly.publish.report.tree import Node
from deftly.words.numbers import fixed, places_for

INK, ACCENT, LIGHT, RULE, GRID = "#1c2430", "#1d4e79", "#9db8d2", "#667085", "#e4e7ec"
WIDTH = 468
Point = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    """Takes the values from `low` to `high` to the positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float
    is_log: bool = False

    @classmethod
    def around(cls, values: Iterable[float], start: float, end: float) -> "Scale":
        """A scale that holds the values, with a little room at each end."""
        ordered = sorted(values)
        is_level = math.isclose(ordered[0], ordered[-1], rel_tol=1e-7)  # as a controlled total is, but for rounding
        room = (0.1 * abs(ordered[0]) or 1) if is_level else 0.06 * (ordered[-1] - ordered[0])
        return cls(ordered[0] - room, ordered[-1] + room, start, end)

    def __call__(self, value: float) -> float:
        low, high, position = (math.log(v) if self.is_log else v for v in (self.low, self.high, max(value, self.low)))
        return self.start + (self.end - self.start) * (position - low) / (high - low)

    def ticks(self, most: int) -> dict[float, str]:
        """At most so many round values, with their labels."""
        if self.is_log:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)))
            values = [v for p in powers for step in (1, 2, 5) if self.low <= (v := step * 10.0**p) <= self.high]
            if len(values) > most:
                values = [10.0**p for p in powers if self.low <= 10.0**p][:: 1 + len(powers) // (most + 1)]
            return {value: _short(value, places_for(value, 1)) for value in values}
        least = (self.high - self.low) / most
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(least))) >= least)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return {n * step: _short(n * step, places_for(step, 1)) for n in multiples}


def _short(value: float, places: int) -> str:
    return f"{value / 1e6:,.10g}m".replace("-", "−") if abs(value) >= 1e6 and not value % 1e4 else fixed(value, places)


class Canvas:
    """A drawing as wide as the page."""

    def __init__(self, height: float) -> None:
        self.height, self._marks = height, list[str]()

    def lines(self, paths: Iterable[Iterable[Point]], color: str = RULE, width: float = 0.6) -> None:
        """A line through each run of points."""
        steps = " ".join("M" + " L".join(f"{x:.1f} {y:.1f}" for x, y in path) for path in paths)
        self._marks += [f'<path d="{steps}" fill="none" stroke="{color}" stroke-width="{width}"/>'] * bool(steps)

    def dots(self, points: Iterable[Point], color: str = ACCENT, radius: float = 2) -> None:
        """A dot at each point."""
        arcs = f"a{radius} {radius} 0 1 0 {2 * radius} 0 a{radius} {radius} 0 1 0 {-2 * radius} 0"
        steps = " ".join(f"M{x - radius:.1f} {y:.1f} {arcs}" for x, y in points)
        self._marks += [f'<path d="{steps}" fill="{color}"/>'] * bool(steps)

    def text(
        self, x: float, y: float, words: str, anchor: str = "middle", most: int = 90, turned: bool = False
    ) -> None:
        """Words that are centred on the height `y`, and cut to the `most` characters."""
        words = escape(plain(words if len(words) <= most else words[: most - 1].rstrip() + "…"))
        turn = f' transform="rotate(-90 {x:.1f} {y:.1f})"' * turned
        self._marks.append(f'<text x="{x:.1f}" y="{y + 3:.1f}" text-anchor="{anchor}"{turn}>{words}</text>')

    def x_axis(self, scale: Scale, y: float, ticks: dict[float, str]) -> None:
        """A level axis, with its labels below."""
        self.lines([[(scale.start, y), (scale.end, y)], *([(scale(at), y), (scale(at), y + 3)] for at in ticks)])
        for at, label in ticks.items():
            self.text(scale(at), y + 10, label, most=12)

    def y_axis(self, scale: Scale, across: Scale, ticks: dict[float, str]) -> None:
        """Grid lines over the length of `across`, with their labels on the left."""
        self.lines(([(across.start, scale(at)), (across.end, scale(at))] for at in ticks), GRID, 0.5)
        for at, label in ticks.items():
            self.text(across.start - 4, scale(at), label, "end")

    def figure(self, title: str, description: str, note: str) -> Node:
        """The drawing as a node of the document. Its `description` is for readers who cannot see it."""
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {self.height:.0f}" fill="{INK}" '
            f"""font-size="8.5" font-family="'Libertinus Serif', Georgia, serif">{"".join(self._marks)}</svg>"""
        )
        words = {"title": plain(title), "description": plain(description), "note": plain(note)}
        return {"kind": "figure", "id": "", "label": "", "svg": svg} | words
