"""Watching what a file's codes do to the figures: which take records out, and which are taken for amounts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.data.ingest.request import ColumnRequest
from deftly.data.ingest.subjects import Subject
from deftly.data.readers.codebook import Codebook
from deftly.data.readers.meanings import is_bound, special_codes
from deftly.data.records.arrow_arrays import is_present
from deftly.data.records.columns import coded, column, numbers
from deftly.data.records.expressions import evaluate, holds
from deftly.numerics.arrays import Booleans
from deftly.words.codes import canonical
from deftly.words.wording import counted

Counts = dict[Subject, Counter[tuple[str, str]]]
"""For each figure, its records by column and code."""


class CodeWatch:
    """Counts the records of each missing code. `codebook.missing` has those that the configuration did not name."""

    def __init__(self, request: ColumnRequest, codebook: Codebook, spellings: Mapping[str, str]) -> None:
        self._request, self._codebook, self._spellings = request, codebook, spellings
        self._lost: Counts = defaultdict(Counter)
        self._averaged: Counts = defaultdict(Counter)
        self._special = {name: special_codes(labels) for name, labels in codebook.values.items()}

    def add(self, records: pa.Table, unmasked: pa.Table) -> None:
        """Count one batch. `unmasked` is the same records as they would be if the codebook made nothing missing."""
        live, derived = numbers(records, self._request.weight) > 0, self._request.derived
        for subject in self._request.subjects:
            masked = sorted(subject.columns(derived) & self._codebook.missing.keys())
            special = sorted(name for name in subject.amounts(derived) if self._special.get(name))
            if not (masked or special):
                continue
            inside = live & _inside(subject, records)
            for name in masked:
                lost = live & ~inside & _inside(subject, unmasked) & ~is_present(column(records, name))
                self._lost[subject].update(_codes(unmasked, name, lost))
            for name in special:
                found = _codes(records, name, inside).items()
                self._averaged[subject].update({key: n for key, n in found if self._matters(subject, *key)})

    def cautions(self, file: str) -> Iterator[Caution]:
        """One for each estimate that is touched, and one for the characteristics together."""
        of_items = Counter[tuple[str, str]]()
        for subject, codes in self._lost.items():
            if subject.kind == "characteristic":
                of_items |= codes
            elif codes:
                yield self._left_out(file, f"{subject.name} leaves out", codes)
        if of_items:
            yield self._left_out(file, "the characteristics have no item for", of_items)
        for subject, codes in self._averaged.items():
            if codes:
                name = min(codes)[0]
                listed = [
                    *self._codebook.missing.get(name, []),
                    *(code for column, code in sorted(codes) if column == name),
                ]
                yield Caution(
                    "special_code_as_amount",
                    f"{file}: {subject.name} takes a special code for an amount in {self._listing(codes)}. If that "
                    f"is not meant, write `missing: {{{self._spelled(name)}: [{', '.join(listed)}]}}`, or recode it "
                    "in a `derived` column.",
                )

    def _matters(self, subject: Subject, name: str, code: str) -> bool:
        """A top code is in the right order, which is all that a quantile asks of it."""
        label = self._special[name].get(code)
        return label is not None and not (subject.kind in ("quantile", "median") and is_bound(label))

    def _left_out(self, file: str, who: str, codes: Counter[tuple[str, str]]) -> Caution:
        name = self._spelled(min(codes)[0])
        return Caution(
            "codebook_codes_left_out",
            f"{file}: {who} {self._listing(codes)}, which the codebook reads as missing. If they belong, as when N/A "
            f"means no, write `missing: {{{name}: []}}`. If not, list the codes there, or leave them out with a "
            "condition.",
        )

    def _listing(self, codes: Counter[tuple[str, str]]) -> str:
        def phrase(name: str, code: str) -> str:
            label = self._codebook.values.get(name, {}).get(code)
            return f"{counted(codes[name, code], 'record')} with {self._spelled(name)} {code}" + f' ("{label}")' * bool(
                label
            )

        return "; ".join(phrase(*key) for key in sorted(codes))

    def _spelled(self, name: str) -> str:
        return self._spellings.get(name, name)


def _inside(subject: Subject, records: pa.Table) -> Booleans:
    """The records that a figure rests on. A count rests only on those that it counts."""
    values = [evaluate(text, records) for text in subject.variables]
    inside = np.ones(records.num_rows, bool) if subject.where is None else holds(subject.where, records)
    if values and subject.kind in ("total", "characteristic"):
        inside = inside & np.any(np.abs(values) > 0, axis=0)
    elif values:
        inside = inside & ~np.isnan(values).any(axis=0)
    for name in subject.by:
        inside = inside & is_present(column(records, name))
    return inside


def _codes(records: pa.Table, name: str, chosen: Booleans) -> dict[tuple[str, str], int]:
    found = coded(records.select([name]).filter(pa.array(chosen)), name) if chosen.any() else None
    if found is None:
        return {}
    counts = np.bincount(found.index[found.index >= 0], minlength=len(found.codes)).tolist()
    return {(name, canonical(code)): count for code, count in zip(found.codes, counts, strict=True)}
