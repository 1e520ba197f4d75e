"""The one formatter, through which the terminal, `combine`, pages, PDFs and workbooks print an estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from deftly.estimation.quantity import PROPORTION, Quantity
from deftly.numerics.arrays import Floats
from deftly.words.numbers import NOT_AVAILABLE, fixed, places_for


@dataclass(frozen=True)
class Formatter:
    """Prints figures, which it takes as result files hold them, in their units and to `decimals` places."""

    quantity: Quantity
    decimals: int

    @classmethod
    def fitting(cls, quantity: Quantity, estimate: ArrayLike, se: ArrayLike) -> Self:
        """For one figure or a column of them: enough places for two digits of a middling standard error.

        A count or a percentage shows one digit, and a percentage has at least one place. With no error to go by, the
        estimate shows four digits.
        """
        errors, sizes = (np.abs(np.asarray(values, float)) * quantity.print_scale for values in (se, estimate))
        errors, sizes, is_percent = errors[errors > 0], sizes[sizes > 0], quantity.print_scale == 100
        is_coarse = is_percent or quantity.kind == "count"
        if len(errors):
            decimals = places_for(float(np.median(errors)), 1 if is_coarse else 2)
        else:
            decimals = places_for(float(np.median(sizes)), 4) if len(sizes) and not is_coarse else 0
        return cls(quantity, max(decimals, int(is_percent)))

    @property
    def spreadsheet_format(self) -> str:
        """The number format that shows `scaled` figures to the same places."""
        return "#,##0" + f".{'0' * self.decimals}" * bool(self.decimals)

    def error_format(self, is_margin: bool) -> str:
        """The formatter of a standard error or a margin, which shows none as 0 unless it is."""
        form, least = '"±"' * is_margin + self.spreadsheet_format, 0.5 * 10.0**-self.decimals
        return f'[=0]{form};[<{least:.{self.decimals + 1}f}]"{self._too_small}";{form}'

    @property
    def _too_small(self) -> str:
        return f"<{fixed(0, self.decimals)[:-1]}1"

    def scaled(self, values: ArrayLike) -> Floats:
        """Figures in the units that a reader sees, with all their digits."""
        return np.asarray(values, float) * self.quantity.print_scale

    def number(self, value: float) -> str:
        """An estimate or a bound."""
        return fixed(value * self.quantity.print_scale, self.decimals)

    def error(self, value: float) -> str:
        """A standard error or a margin."""
        return self.errors([value])[0]

    def interval(self, lower: float, upper: float) -> str:
        """Two bounds. One that the sample does not give is a question mark."""
        bounds = ["?" if np.isnan(bound) else self.number(bound) for bound in (lower, upper)]
        return NOT_AVAILABLE if bounds == ["?", "?"] else " to ".join(bounds)

    def numbers(self, values: ArrayLike) -> list[str]:
        """`number` for many. Python's own rounding serves those that are plain, since a nation has millions."""
        scaled, form = self.scaled(values).ravel(), f",.{self.decimals}f"
        texts = [format(value, form) for value in scaled.tolist()]
        with np.errstate(invalid="ignore"):
            is_plain = (scaled >= 0) & (np.abs(scaled * 10.0**self.decimals % 1 - 0.5) > 1e-3) & ~np.signbit(scaled)
        for position in np.flatnonzero(~is_plain).tolist():
            texts[position] = fixed(scaled[position], self.decimals)
        return texts

    def errors(self, values: ArrayLike) -> list[str]:
        """None is printed as 0 unless it is. One too small for the places is under the least that they can show."""
        texts, nothing = self.numbers(values), fixed(0, self.decimals)
        is_some = (np.ravel(values) > 0).tolist()
        return [
            self._too_small if some and text == nothing else text for text, some in zip(texts, is_some, strict=True)
        ]


CV = Formatter(PROPORTION, 1)
"""That of a coefficient of variation."""


def with_units(label: str, quantity: Quantity) -> str:
    """A figure's name, and then its units in brackets if it has any."""
    return f"{label} ({units})" if (units := quantity.printed_units) else label


def p_value_text(p_value: float) -> str:
    """A p-value, to three places."""
    return "<0.001" if p_value < 0.001 else fixed(p_value, 3)
