"""Rates, bands and text as an appendix prints them."""

import re
from collections.abc import Sequence

from deftly.words.numbers import NOT_AVAILABLE, fixed, places_for
from deftly.words.wording import interval_labels

THIN = 0.5
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


def as_printed(value: float | str, places: int) -> float:
    """The number that a reader sees."""
    return float(fixed(value, places).replace(",", "").replace("−", "-"))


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
