"""Guessing what an unknown file's columns are. A name suggests a role, and the values must bear it out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pyarrow as pa

from deftly.data.records.columns import coded, numbers
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed

FEWEST_IN_SERIES = 10
MAX_CODES = 30
NAMES = {
    "weight": r"WEIGHT|WGH?T|^WT|WT$|^PW$|^W$|^POND|^PESO|^FACTOR$|^GEWICHT",
    "state": r"^(ST|STATE|STATEFIP|PROVINCE|COUNTRY)$",
    "area": r"AREA|PUMA|COUNTY|DISTRICT",
    "unit": r"SERIAL|HH_?ID|HOUSEHOLD|^HH$|^HID$",
    "strata": r"STRAT|STRA$",
    "cluster": r"PSU|CLUST|^VAR_?UNIT$|^SECU$|^(SCHOOL|VILLAGE|SEGMENT|EA)_?(ID)?$",
    "period": r"^(YEAR|YR|WAVE|ROUND|CYCLE|MONTH|QUARTER|(SURVEY|SRVY)_?(YEAR|YR))$",
    "population_size": r"^FPC\d?$|^POP(ULATION)?_?(SIZE)?$",
}
LABELS = {
    "weight": r"\b(SAMPL\w+|SURVEY|DESIGN|FINAL|BASE|ANALY\w+|PERSON|HOUSEHOLD|CASE|RAKED)\b.*\bWEIGHTS?\b",
    "unit": r"\bHOUSEHOLD (ID|IDENTIFIER|SERIAL)",
    "strata": r"\bSTRAT(UM|A)\b",
    "cluster": r"\b(PSU|CLUSTER|PRIMARY SAMPLING UNIT|VARIANCE UNIT)\b",
}
"""What suggests a role in a column's label, where its name is only a number such as V200010B."""
_ID_LABEL = re.compile(r"\b(ID|IDENTIFIER|(CASE|SERIAL|SEQUENCE|RECORD) NUMBER)\b")
_ID = re.compile(
    r"(^|[_. ])(ID|NO|NR|KEY|UUID|ROW|INDEX)\d*$|^ID[_. ]|SERIAL|SEQ(N|NO|NUM)?$|^(PER|LINE_?)N(O|UM)$"
    r"|(CASE|RESP|PERSON|PERS|HH|SCHOOL|STU|CLASS|REC|USER|UNIT|FAM|^P|^S|^U)ID$|^FPC|^UNNAMED"
)
_SAMPLED = re.compile(r"SCHOOL|PUPIL|STUDENT|PERSON|RESPONDENT|CASE|FAMILY|DWELLING|VILLAGE|FIRM|HOSPITAL")


def series_in(columns: list[str]) -> dict[str, list[str]]:
    """The long runs of columns that differ only by a number at their end, by what comes before it."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for name in columns:
        if match := re.fullmatch(r"(.*\D)(\d+)", name):
            found[match[1]][int(match[2])] = name
    numbered = {prefix: [numbers[n] for n in sorted(numbers) if n] for prefix, numbers in found.items()}
    return {prefix: names for prefix, names in numbered.items() if len(names) >= FEWEST_IN_SERIES}


def suggests(role: str, name: str, labels: Mapping[str, str]) -> bool:
    """Whether a column is named or labelled for a role."""
    return bool(
        re.search(NAMES[role], name) or (role in LABELS and re.search(LABELS[role], labels.get(name, "").upper()))
    )


class Guesses:
    """What the first records say of the columns that stand alone, and of the `series`."""

    def __init__(
        self, records: pa.Table, single: list[str], series: dict[str, list[str]], labels: Mapping[str, str]
    ) -> None:
        self._records, self._single, self._series, self._labels = records, single, series, labels

    def likely(self, role: str) -> list[str]:
        """The columns that are named or labelled for a role, and could fill it."""
        return [name for name in self._single if suggests(role, name, self._labels) and self._could_be(role, name)]

    @cached_property
    def weights(self) -> list[str]:
        """The likely weights; only those that some replicates follow, if there are any."""
        named = self.likely("weight")
        followed = [
            name for name in named if any(self._ratios(series, name) is not None for series in self._series.values())
        ]
        return followed or named

    def replicate_designs(self) -> Iterator[str]:
        """A design for each series that varies about a weight, with the method that its pattern suggests."""
        for prefix, names in self._series.items():
            if int(names[-1].removeprefix(prefix)) != len(names):
                continue
            for weight in [*self.weights, None]:
                if (ratios := self._ratios(names, weight)) is not None and (weight or self.weights):
                    keys = f"replicate_prefix: {prefix}, replicates: {len(names)}" + ", multipliers: true" * (
                        not weight
                    )
                    yield f"{{method: {_method(ratios)}, {keys}}}"
                    break

    def nested(self) -> tuple[str | None, str | None]:
        """Strata and clusters, such that most strata have two clusters or more."""
        for strata in self.likely("strata"):
            for cluster in self.likely("cluster"):
                pairs = crossed(self._index(strata), self._index(cluster))
                sizes = np.bincount(self._index(strata)[np.unique(pairs, return_index=True)[1]])
                if cluster != strata and np.mean(sizes > 1) > 0.5:
                    return strata, cluster
        clusters = self.likely("cluster")
        return (None, clusters[0]) if clusters else (next(iter(self.likely("strata")), None), None)

    def is_identifier(self, name: str) -> bool:
        """By its name, or by values that number things: each its own, in runs, in sequence, or long and alike."""
        codes, index = coded(self._records, name).codes, self._index(name)
        if _ID.search(name) or (name.endswith(("ID", "NUM")) and len(codes) > MAX_CODES / 2):
            return True
        if _ID_LABEL.search(self._labels.get(name, "").upper()) and len(codes) > MAX_CODES / 2:
            return True
        if len(codes) == len(index) and not self._has_fractions(name):
            return True
        values, steps = self._numbers(name), np.diff(index)
        if self._has_fractions(name) or (values is None and len(codes) <= MAX_CODES) or len(codes) < 6:
            return False
        repeats = len(index) > 1.5 * len(codes)
        in_runs = (np.count_nonzero(steps) < 1.2 * len(codes) and repeats) or bool((steps >= 0).all())
        if len(codes) <= MAX_CODES:
            return bool(_SAMPLED.fullmatch(name)) or (in_runs and len(codes) > MAX_CODES / 2)
        in_sequence = values is not None and len(codes) > max(120, 0.8 * float(np.nanmax(values) - np.nanmin(values)))
        is_even = np.bincount(index[index >= 0]).max() <= max(20, 4 * len(index) / len(codes))
        are_alike = len(set(map(len, codes))) == 1 and len(codes[0]) >= 6
        return bool(values is None or in_runs or (in_sequence and is_even and np.nanmin(values) <= 1) or are_alike)

    def _could_be(self, role: str, name: str) -> bool:
        if role == "weight":
            values = self._numbers(name)
            if values is None or np.isnan(values).mean() > 0.5:
                return False
            is_flag = np.isin(values, [0, 1, 2]).all() and np.ptp(values) > 0
            return bool(np.nanmin(values) >= 0 < np.nanmax(values) and not is_flag)
        index = self._index(name)
        if role == "population_size":  # no fewer than the records that share it
            values = self._numbers(name)
            return values is not None and index.min() >= 0 and bool((values >= np.bincount(index)[index]).all())
        count, records = int(index.max()) + 1, len(index)
        if index.min() < 0 or self._has_fractions(name):
            return False
        if role == "unit":
            return records / 30 <= count < records
        return (role in ("state", "period") or count > 1) and count <= records / 2

    def _ratios(self, names: list[str], weight: str | None) -> Floats | None:
        """Each replicate over the weight, if they average it record by record, as replicate weights do."""
        columns = [self._numbers(name) for name in names]
        weights = self._numbers(weight) if weight else np.ones(self._records.num_rows)
        if weights is None or any(column is None for column in columns):
            return None
        ratios = (
            np.column_stack([column for column in columns if column is not None])[weights > 0]
            / weights[weights > 0, None]
        )
        if not ratios.size or np.isnan(ratios).any() or not ratios.std(axis=1).any():
            return None
        is_centred = abs(ratios.mean() - 1) < 0.1 and np.median(np.abs(ratios.mean(axis=1) - 1)) < 0.25
        return ratios if is_centred else None

    def _index(self, name: str) -> Integers:
        return coded(self._records, name).index.astype(np.intp)

    def _numbers(self, name: str) -> Floats | None:
        try:
            values = numbers(self._records, name)
        except InputError:
            return None
        return None if np.isnan(values).all() else values

    def _has_fractions(self, name: str) -> bool:
        values = self._numbers(name)
        return values is not None and bool((values % 1 > 0).any())


def _method(ratios: Floats) -> str:
    """Jackknife weights mostly stay put, half-samples never do, and successive differences do half the time."""
    unmoved, low = np.mean(np.abs(ratios - 1) < 0.2), ratios[ratios < 0.8]
    if unmoved > 0.75:
        return "jackknife"
    if unmoved < 0.15 and len(low):
        return "brr" if np.median(low) < 0.1 else f"brr, fay: {np.median(low):.1f}"
    return "sdr" if np.mean(ratios < 0.05) < 0.1 else "bootstrap"
