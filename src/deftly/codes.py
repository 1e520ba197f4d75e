"""Codes: text that keeps its leading zeros, where `06` and `6` are nevertheless the same."""

import re

ALL = "all"
"""Every state or characteristic together, the single band, or a state or area not configured."""

_WHOLE_NUMBER = re.compile(r"(-?)0*([0-9]+?)(?:\.0*)?")


def canonical(code: str) -> str:
    """The form in which two spellings of a code are equal: `006`, `6` and `6.0` all give `6`."""
    code = code.strip()
    whole = _WHOLE_NUMBER.fullmatch(code)
    return whole[1] + whole[2] if whole else code


def sort_key(code: str) -> tuple[bool, int, str]:
    """Whole numbers in numerical order, and then any other codes in the order of their characters."""
    code = canonical(code)
    return (False, int(code), "") if _WHOLE_NUMBER.fullmatch(code) else (True, 0, code)


def fullest(*spellings: str) -> str:
    """The spelling to show when a code has several: the one with its leading zeros."""
    return max(spellings, key=lambda spelling: ("." not in spelling, len(spelling), spelling))
