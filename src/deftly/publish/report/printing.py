"""Numbers and bands as they are printed. This is the only place where a figure is rounded."""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

from deftly.words.wording import interval_labels

NOT_AVAILABLE = "–"
THIN = 0.5
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]+")
_WIDE = Context(prec=400)


def fixed(value: float | str | None, places: int = 0) -> str:
    """With so many decimal places, halves rounded up, and thousands grouped."""
    if value is None or value == "" or not math.isfinite(float(value)):
        return NOT_AVAILABLE
    if abs(scaled := float(value) * 10**places) < 1e12 and abs(scaled % 1 - 0.5) > 1e-3:  # no half is near
        return f"{float(value):z,.{places}f}".replace("-", "−")
    exact = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, _WIDE)
    return f"{exact + 0 if exact else abs(exact):,f}".replace("-", "−")


def as_printed(value: float | str, places: int) -> float:
    """The number that a reader sees."""
    return float(fixed(value, places).replace(",", "").replace("−", "-"))


def places_for(value: float | str, digits: int = 2) -> int:
    """The decimal places that show so many significant digits of a value."""
    size = abs(float(value or 0))
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), 12) if size else 0


def significant(value: float | str, digits: int = 3) -> str:
    """With at least so many significant digits."""
    return fixed(value, places_for(value, digits))


def percent(share: float | str, places: int = 0) -> str:
    """A share, from 0 to 1, as a number of percent."""
    return fixed(100 * float(share), places) if share != "" else NOT_AVAILABLE


def sampled(percent_in_sample: float | str) -> str:
    """How much of a population is in the sample: `16.7 percent`, or for a thin sample `1 in 16,000`."""
    value = float(percent_in_sample)
    return f"1 in {fixed(f'{100 / value:.2g}')}" if 0 < value < THIN else f"{fixed(value, 1)} percent"


def band_labels(edges: Sequence[float]) -> list[str]:
    """The heading of each percent-in-sample band."""
    return list(interval_labels(edges).values()) or ["Design factor"]


def plain(text: object) -> str:
    """Text with no control characters, which XML and PDF cannot hold."""
    return _CONTROLS.sub(" ", str(text))
