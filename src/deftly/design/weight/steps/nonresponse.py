"""The step for nonresponse."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from scipy import sparse

from deftly.config.sample import Sample
from deftly.config.weighting import Nonresponse
from deftly.data.records.expressions import yes_or_no
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.classes import classes_of, code_keys
from deftly.design.weight.methods.blocks import indicators, times_rows
from deftly.design.weight.methods.influence import Tangent, diagonal, reciprocals
from deftly.design.weight.methods.response import INELIGIBLE, NONRESPONDENT, RESPONDENT, UNKNOWN, Outcomes, outcomes
from deftly.design.weight.steps.adjustment import Adjustment, Row
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers

_WORDS = ("respondent", "nonrespondent", "ineligible", "of unknown eligibility")


class NonresponseStep(Adjustment):
    """An adjustment by classes, in each of which respondents take the eligible weight over the responding weight."""

    kind = "nonresponse"

    def __init__(self, sample: Sample, settings: Nonresponse) -> None:
        self._sample, self._settings = sample, settings

    def keys(self, records: pa.Table) -> list[Integers]:
        return [*code_keys(records, self._sample, self._settings.classes), self._outcome_of(records)]

    def _outcome_of(self, records: pa.Table) -> Integers:
        settings = self._settings
        eligible = yes_or_no(settings.eligible or "1", records, "eligible")
        responded = yes_or_no(settings.responded, records, "responded") == 1
        unknown = np.isnan(eligible) | (yes_or_no(settings.unknown or "0", records, "unknown") == 1)
        return np.select(
            [unknown & ~responded, eligible == 0, responded], [UNKNOWN, INELIGIBLE, RESPONDENT], NONRESPONDENT
        )

    def _factors(self, cells: AdjustmentCells) -> Floats:
        self._classes = classes_of(cells.records, self._sample, self._settings.classes)
        self._outcome, index = self._outcome_of(cells.records), self._classes.index
        if not (self._outcome == RESPONDENT).any():
            raise InputError(
                f"no eligible record meets `responded: {self._settings.responded}`, so every class has no "
                "respondent. Check the condition against the codes in the data."
            )
        sums = outcomes(cells.weights, self._outcome, index, len(self._classes))
        self._sums = Outcomes(*(outcome[:, :1].copy() for outcome in sums))
        for column, number in np.argwhere(sums.stranded.T)[:1]:
            others = int(sums.stranded.any(axis=1).sum()) - 1
            milder = ", or use a method whose replicates keep every record, such as sdr or taylor" * bool(column)
            raise InputError(
                f"{self._classes.each[number]} has no respondent in {cells.name(column)}, so nobody can take the "
                f"weight of those who did not respond{f' ({others:,} more such classes)' * bool(others)}. "
                f"Join it with a like class in a `derived` column, or list fewer `classes`{milder}."
            )
        return cells.factors * sums.factor[index] * (self._outcome == RESPONDENT)[:, None]

    def tangents(self) -> list[Tangent]:
        """A class's two ratios a and b solve Σ w (a known − 1) = 0 and Σ w (b responded − eligible) = 0."""
        sums, index, h = self._sums, self._classes.index, self.before.factors[:, 0]
        a, b = sums.for_unknown[index, 0], sums.for_nonresponse[index, 0]
        responded, eligible, known = (self._outcome <= last for last in (RESPONDENT, NONRESPONDENT, INELIGIBLE))

        def by_class(first: Floats, second: Floats) -> sparse.csr_array:
            return sparse.hstack(
                [indicators(index, len(self._classes), slopes) for slopes in (first, second)], format="csr"
            )

        terms = by_class(a * known - 1, b * responded - eligible)
        inverse = reciprocals(np.append(sums.known, sums.respondents))
        slopes = by_class(h * responded * b, h * responded * a)
        return [Tangent(diagonal(responded * a * b), slopes, times_rows(terms, h), terms, inverse)]

    def labels(self) -> pa.Array:
        labels = [f"{word} in {one_class}" for one_class in self._classes.each for word in _WORDS]
        return pa.array(labels).take(self._classes.index * len(_WORDS) + self._outcome)

    def marks(self) -> dict[str, Floats]:
        counts = {
            name: self.before.counts * (self._outcome == outcome) for outcome, name in enumerate(Outcomes._fields)
        }
        responding = self.before.weights[:, 0] * (self._outcome == RESPONDENT)
        return counts | {
            "responding_weight": responding,
            "eligible_weight": self._eligible(self._sums, self.before.weights),
        }

    def _eligible(self, sums: Outcomes, weights: Floats) -> Floats:
        """What each cell adds to the eligible weight: an unknown one, the share that is eligible in its class."""
        share = np.divide(sums.eligible, sums.known, out=np.zeros_like(sums.known), where=sums.known != 0)
        unknown = (self._outcome == UNKNOWN) * share[self._classes.index, 0]
        return weights[:, 0] * ((self._outcome <= NONRESPONDENT) + unknown)

    def rows(self, final: Floats) -> Iterator[tuple[str, Row]]:
        counts = outcomes(self.before.counts[:, None] * 1.0, self._outcome, self._classes.index, len(self._classes))
        rates, factors = 1 / counts.factor[:, 0], self._sums.factor[:, 0]
        for number, one_class in enumerate(self._classes.each):
            numbers = {name: int(count[number, 0]) for name, count in counts._asdict().items()}
            figures = {
                "response_rate": rates[number],
                "weighted_response_rate": 1 / factors[number],
                "factor": factors[number],
            }
            yield (
                "weighting_classes",
                {
                    "state": one_class.state,
                    "area": one_class.area,
                    "class": one_class.label,
                    "records": sum(numbers.values()),
                }
                | numbers
                | {name: float(value) if numbers["respondents"] else None for name, value in figures.items()},
            )
