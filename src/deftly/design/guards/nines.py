"""Is a code such as 9999999 averaged as an amount? With no codebook, only its distance from the rest shows it."""

import re
from collections.abc import Iterator

import numpy as np

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.records.columns import numbers
from deftly.design.guards.guarded_records import GuardedRecords, Summary
from deftly.schema import expression
from deftly.words.codes import number_code
from deftly.words.wording import counted

NEAR, APART = 0.99, 3
"""Codes such as 9999998 lie within `NEAR` of the nines, and the nines are `APART` times any real amount."""


def columns(sample: Sample) -> list[str]:
    """The columns that an estimate takes as they stand, with no condition on them and no entry under `missing`."""
    names = set()
    for estimate in sample.requested.values():
        tested = {name.upper() for name, _ in expression.uses(estimate.where)} if estimate.where else set()
        if estimate.kind in ("mean", "total", "ratio"):
            names |= {text.upper() for text in estimate.variables if text.isidentifier()} - tested
    return sorted(names - set(map(str.upper, sample.missing)) - sample.imputed)


def summarize(sample: Sample, guarded: GuardedRecords) -> Summary:
    """For each column its largest value and, if that is all nines, how many have it and the largest amount."""
    found = {}
    for name in columns(sample):
        values = guarded.weighted(numbers(guarded.records, name))
        top = float(np.fmax.reduce(values, initial=0))
        is_code = re.fullmatch(r"9{3,}", number_code(top))
        amount = float(values.max(where=values < NEAR * top, initial=0)) if is_code else top
        found[name] = [top, int((values == top).sum()) if is_code else 0, amount]
    return found


def judge(sample: Sample, summaries: list[Summary]) -> Iterator[Caution]:
    for name in columns(sample):
        parts = [summary[name] for summary in summaries]
        top = max(part[0] for part in parts)
        count = sum(part[1] for part in parts if part[0] == top)
        amount = max((value for part in parts for value in part[::2] if value < NEAR * top), default=0)
        if count > 1 and top > APART * amount > 0:
            column, code = sample.spellings[name], number_code(top)
            yield Caution(
                "nines_as_amount",
                f"{column} is {code} in {counted(count, 'record')}, far above its amounts, which reach {amount:,.0f}. "
                f"If that is a code for no value, write `missing: {{{column}: [{code}]}}`, and if not, `[]`.",
            )
