"""What the label of a code says about it. The wordings are those of real IPUMS codebooks.

A label is only a hint. Those that plainly say "no value" make a code missing, and whatever else is not an
amount is left as it is and pointed out.
"""

import re

_ABSENT = r"na|n\.a|n\.?i\.?u|not in universe|not applicable|not asked|missing( data)?|unknown|blank|did not report"
_UNANSWERED = (
    r"refused( to answer)?|do(n'?t| not) know|dk|no response|not (ascertained|reported|available|classified)"
    r"|illegible|suppressed"
)
_REMARK = re.compile(r"\(([^()]*)\)")
_BETWEEN = re.compile(r"\s*(?:[/,;-]|\bor\b|\band\b)\s*")
_NO_AMOUNT = re.compile(
    rf"\b({_ABSENT}|{_UNANSWERED}|var(y|ies|iable)|included in|no (charge|regular)|not identif\w+)\b"
)
_BOUND = re.compile(r"(top|bottom).?cod|\bor (more|older|over|greater)\b|\band (over|older|greater)\b|\d\+(?! in )")
_AMOUNT = re.compile(r"(?<![\w.])(-?)\$?(\d[\d,]*(?:\.\d+)?)")
_NINES = re.compile(r"9+\d?(\.9*\d)?")


def means_missing(label: str, of_amount: bool = False) -> bool:
    """Whether a label says only that there is no value. For an amount, an answer that was not given is none.

    >>> [means_missing(label) for label in ("NIU (Not in Universe) or Missing.", "Blank (No)", "N/A or no schooling")]
    [True, False, False]
    """
    label = _plain(label)
    phrases = [phrase.strip(". ") for phrase in _BETWEEN.split(_REMARK.sub("", label)) if phrase.strip(". ")]
    for remark in _REMARK.findall(label):
        if remark.startswith("or ") or phrases == ["blank"]:  # the remark gives the code a second meaning
            phrases.append(remark.removeprefix("or "))
    known = f"{_ABSENT}|{_UNANSWERED}"
    is_absent = of_amount or any(re.fullmatch(_ABSENT, phrase) for phrase in phrases)
    return bool(phrases) and is_absent and all(re.fullmatch(known, phrase) for phrase in phrases)


def is_bound(label: str) -> bool:
    """Whether a code stands for every amount beyond some limit, as a top code does."""
    return bool(_BOUND.search(_plain(label)))


def special_codes(labels: dict[str, str]) -> dict[str, str]:
    """The labelled numbers of a column that are not the amounts that they seem to be."""

    def is_special(code: str, label: str) -> bool:
        if _NO_AMOUNT.search(_plain(label)) or is_bound(label):
            return True
        if re.search(r"\d", label):
            return _names_another_amount(float(code), label)
        if code.startswith("-"):
            return bool(label) and "0" not in labels  # not the lower half of a scale
        stands_apart = code.isdigit() and str(int(code) - 1) not in labels
        return bool(_NINES.fullmatch(code) and (stands_apart or len(code) > 2))

    numbered = {code: label for code, label in labels.items() if re.fullmatch(r"-?\d+(\.\d+)?", code)}
    return {code: label for code, label in numbered.items() if is_special(code, label)}


def _names_another_amount(code: float, label: str) -> bool:
    """As the code 3 does with the label `2 children`, or 2 with `14-26 weeks`."""
    label = _REMARK.sub("", label).strip()
    amounts = [float(sign + digits.replace(",", "")) for sign, digits in _AMOUNT.findall(label)]
    return bool(_AMOUNT.match(label)) and not min(amounts) <= code <= max(amounts)


def _plain(label: str) -> str:
    return " ".join(label.lower().replace("n/a", "na").replace("’", "'").split())
