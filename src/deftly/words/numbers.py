"""Numbers as readers see them. This is the only place where a figure is rounded for print."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

NOT_AVAILABLE = "–"
_WIDE = Context(prec=400)


def fixed(value: float | str | None, places: int = 0) -> str:
    """With so many decimal places, halves rounded up, and thousands grouped."""
    if value is None or value == "" or not math.isfinite(float(value)):
        return NOT_AVAILABLE
    if abs(scaled := float(value) * 10**places) < 1e12 and abs(scaled % 1 - 0.5) > 1e-3:  # no half is near
        return f"{float(value):z,.{places}f}".replace("-", "−")
    exact = Decimal(repr(float(value))).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, _WIDE)
    return f"{exact + 0 if exact else abs(exact):,f}".replace("-", "−")


def places_for(value: float | str, digits: int = 2) -> int:
    """The decimal places that show so many significant digits of a value."""
    size = abs(float(value or 0))
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), 12) if 0 < size < math.inf else 0
