"""Applying a reliability rule: the first condition that holds gives a figure its verdict and its reason."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from deftly.config.reliability import Condition, Reliability
from deftly.data.records.arrow_arrays import from_numpy
from deftly.data.records.expressions import decided
from deftly.data.storage.schemas import all_alike, repeated
from deftly.estimation.status import CONTROLLED, STATUSES, UNANIMOUS, ZERO
from deftly.estimation.variance import critical_value
from deftly.inference.estimates import Estimates
from deftly.inference.intervals import Bounds, clopper_pearson, logarithmic, student
from deftly.inference.verdicts import SHOW, VERDICTS, Verdicts
from deftly.numerics.arrays import Floats
from deftly.schema import expression

NCHS_LEVEL = 0.95
NO_ESTIMATE = Condition(when="missing(estimate)", verdict="suppress", reason="There is no estimate.")
NO_SOUND_ERROR = Condition(
    when="missing(se) or status in ['no_variance', 'unsound', 'not_converged']",
    verdict="caution",
    reason="The sample gives no sound standard error.",
)
UNDECIDED = Condition(when="missing(cv)", verdict="caution", reason="The sample gives too little to judge it by.")
"""What becomes of a figure that meets no condition, if a blank kept one from being tested."""


class Criteria:
    """What a rule may ask of some figures, each worked out when it is first needed.

    The effective sample sizes and intervals are those of the National Center for Health Statistics (Parker and others,
    2017 and 2023). They take 95 percent, whatever the run's level.
    """

    def __init__(self, figures: Estimates) -> None:
        self._figures, self.kind, self.status = figures, figures.quantity.kind, repeated(STATUSES, figures.status)
        self.estimate, self.se, self.df, self.records = figures.estimate, figures.se, figures.df, figures.records
        self.contributing = figures.diagnostics.contributing

    @property
    def cv(self) -> Floats:
        """The coefficient of variation."""
        return self._figures.cv

    @cached_property
    def deff(self) -> Floats:
        """The design effect. It is 1 where the sample shows no variation to measure it by, as in a zero."""
        reference = self._figures.srs_variance if len(self._figures.srs_variance) else np.nan
        is_flat = np.isin(self._figures.status, [ZERO, UNANIMOUS]) | np.isnan(reference)
        return np.where(is_flat & ~np.isnan(self.estimate), 1, self.se**2 / reference)

    @cached_property
    def effective_records(self) -> Floats:
        """For a count, (Σ w)² / Σ w². For a proportion p, min(n, p (1 − p) / SE² × (t(n − 1) / t(df))²), or n at 0
        and 1. For any other figure, min(n, n / deff).
        """
        p, n = self.estimate, self.records
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.kind == "count":
                return np.where(n > 0, self.estimate**2 / self._figures.diagnostics.squares, 0)
            if self.kind != "proportion":
                return np.minimum(n, n / self.deff)
            t_ratio = critical_value(NCHS_LEVEL, n - 1) / critical_value(NCHS_LEVEL, self.df)
            return np.where((p > 0) & (p < 1), np.fmin(n, p * (1 - p) / self.se**2 * t_ratio**2), n)

    @cached_property
    def interval(self) -> Bounds:
        """On the effective size: a count's in its logarithm, and a proportion's exact one. Otherwise Student's."""
        if self.kind == "count":
            bounds = logarithmic(self.estimate, self.se, self.effective_records - 1, NCHS_LEVEL)
        elif self.kind == "proportion":
            bounds = clopper_pearson(self.estimate, self.effective_records, NCHS_LEVEL)
        else:
            bounds = student(self.estimate, self.se, self.df, NCHS_LEVEL)
        cases = [self._figures.status == CONTROLLED, np.isfinite(bounds[1] + self.se)]
        lower, upper = (np.select(cases, [self.estimate, bound], np.nan) for bound in bounds)
        return lower, upper

    @property
    def width(self) -> Floats:
        """The width of the interval."""
        return self.interval[1] - self.interval[0]


def conditions_of(rule: Reliability) -> list[Condition]:
    """A rule's conditions in order, between the two that every rule has."""
    return [NO_ESTIMATE, *rule.in_order, NO_SOUND_ERROR]


def reason_for(condition: Condition) -> str:
    """What readers are told of a figure that meets a condition."""
    return condition.reason or ("" if condition.verdict == "show" else condition.when)


def apply_rule(rule: Reliability, criteria: Criteria, level: pa.Array | str, state: pa.Array | str) -> Verdicts:
    """The figures' verdicts. `level` and `state` say where they all are, or where each is."""
    count, conditions, columns = len(criteria.estimate), conditions_of(rule), {}
    for name in {name.lower() for condition in conditions for name, _ in expression.uses(condition.when)}:
        value = level if name == "level" else state if name == "state" else getattr(criteria, name)
        value = from_numpy(value) if isinstance(value, np.ndarray) else value
        columns[name.upper()] = all_alike(value, count) if isinstance(value, str) else value
    asked, met, is_open = pa.table(columns), [], np.zeros(count, bool)
    for condition in conditions:
        truth = decided(condition.when, asked)
        met.append((truth == 1) & ~(is_open & (condition.verdict == "show")))
        is_open |= np.isnan(truth) & (condition.verdict != "show")
    conditions, met = [*conditions, UNDECIDED], [*met, is_open]
    texts = list(map(reason_for, conditions))
    reasons = list(dict.fromkeys(["", *texts]))
    verdict = np.select(met, [VERDICTS.index(condition.verdict) for condition in conditions], SHOW)
    return Verdicts(verdict.astype(np.int8), np.select(met, list(map(reasons.index, texts))).astype(np.int16), reasons)
