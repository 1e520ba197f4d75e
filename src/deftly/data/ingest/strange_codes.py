"""Noticing values that a column should not have: those outside `expected_codes`, and the Census API's."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.source import code_ranges
from deftly.data.ingest import census_api
from deftly.data.ingest.request import ColumnRequest
from deftly.data.records.columns import coded, is_numeric, numbers
from deftly.words.codes import canonical, number_code, sort_key
from deftly.words.wording import counted

MAX_SHOWN = 6


class StrangeCodes:
    """Finds unexpected values in the columns that are in use, among the records that have a weight."""

    def __init__(self, request: ColumnRequest, expected: Mapping[str, list[str]]) -> None:
        self._request = request
        self._expected = {name.upper(): codes for name, codes in expected.items() if name.upper() in request.stored}
        known = {*census_api.LOWEST, *census_api.MOVING, *census_api.FACTORS}
        self._of_api = known & request.stored.keys() if request.weight in census_api.WEIGHTS else set()
        self._unexpected: dict[str, Counter[str]] = defaultdict(Counter)
        self._least: dict[str, float] = {}
        self._blank: set[str] = set()

    def add(self, records: pa.Table) -> None:
        """Count one batch."""
        for name, codes in self._expected.items():
            if not self._lies_within(records[name], codes):
                found = coded(records, name)
                live = found.index[(numbers(records, self._request.weight) > 0) & (found.index >= 0)]
                counts = zip(found.codes, np.bincount(live, minlength=len(found.codes)).tolist(), strict=True)
                self._unexpected[name].update({canonical(c): n for c, n in counts if n and not is_among(c, codes)})
        for name in self._of_api:
            self._blank |= {name} if records[name].null_count else set()
            if (least := _least(records, name)) is not None:
                self._least[name] = min(least, self._least.get(name, least))

    def cautions(self, file: str) -> Iterator[Caution]:
        """One for each kind of thing found."""
        if listing := "; ".join(phrase(name, codes) for name, codes in self._unexpected.items() if codes):
            yield Caution(
                "unexpected_codes",
                f"{file} has values outside `expected_codes`: {listing}. See what they mean in this year's "
                "documentation. Then list them under `missing`, or give them an item and expect them.",
            )
        found = {n: census_api.not_applicable(n, [least], n in self._blank) for n, least in sorted(self._least.items())}
        if entries := ", ".join(f"{name}: [{number_code(codes[0])}]" for name, codes in found.items() if codes):
            yield Caution(
                "api_numbers_for_blanks",
                f'{file} has numbers where the Census Bureau\'s bulk files are blank for "not applicable", as its API '
                f"gives them, and they are taken for values. Write `missing: {{{entries}}}`, or use `deftly init`.",
            )
        for name in self._request.divided_factors:
            if 0 < self._least.get(name, 0) < 10:
                yield Caution(
                    "factor_already_divided",
                    f"{file}: {name} is {self._least[name]:g}, already a plain factor as the Census Bureau's API "
                    "gives it, but an expression takes it for millionths. Remove the division by 1000000.",
                )

    def _lies_within(self, values: pa.ChunkedArray, codes: list[str]) -> bool:
        if not is_numeric(values) or values.null_count == len(values):
            return values.null_count == len(values)
        least, most = (bound.as_py() for bound in pc.min_max(values).values())
        return any(low <= least and most <= high for low, high in code_ranges(tuple(codes)))


def is_among(code: str, expected: list[str]) -> bool:
    """Whether a code is one of some codes and ranges. True and false are 1 and 0."""
    code = {"true": "1", "false": "0"}.get(canonical(code), code)
    try:
        return any(low <= float(code) <= high for low, high in code_ranges(tuple(expected)))
    except ValueError:
        return canonical(code) in map(canonical, expected)


def phrase(name: str, codes: Mapping[str, int]) -> str:
    """Some of a column's codes, and how many records have them."""
    shown = ", ".join(sorted(codes, key=sort_key)[:MAX_SHOWN]) + ", ..." * (len(codes) > MAX_SHOWN)
    return f"{name} {shown} ({counted(sum(codes.values()), 'record')})"


def _least(records: pa.Table, name: str) -> float | None:
    if is_numeric(records[name]):
        return pc.min(records[name]).as_py()
    return min((float(code) for code in coded(records, name).codes if is_among(code, ["-1e99..1e99"])), default=None)
