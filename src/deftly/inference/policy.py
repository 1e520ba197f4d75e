"""Where every estimate is finished: its interval, margin, test, verdict and units."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy.special import stdtr

from deftly.config.reliability import Reliability
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.estimation.statistics import association
from deftly.estimation.status import CONTROLLED, UNANIMOUS, UNSOUND, ZERO
from deftly.inference import intervals, zeros
from deftly.inference.estimates import NUMBERS, Estimates
from deftly.inference.intervals import Bounds
from deftly.inference.reliability import NCHS_LEVEL, Criteria, apply_rule
from deftly.inference.verdicts import Verdicts
from deftly.numerics.arrays import Floats
from deftly.words.codes import ALL

_OF_RECORDS = ("count", "proportion")
"""The kinds of figure for which a sample that finds no case still sets a bound. None bounds an amount so."""


@dataclass(frozen=True)
class Policy:
    """The rules by which a run's figures are finished."""

    level: float = 0.9
    zeros: str = "bound"
    rule: Reliability | None = None
    is_the_bureaus: bool = False
    """Whether every interval is the estimate ∓ its margin, as in the Census Bureau's own tables."""

    @classmethod
    def of(cls, settings: RunSettings, sample: Sample) -> "Policy":
        """The policy of a sample in a run."""
        return cls(settings.level, settings.zeros, sample.reliability)

    def has_nchs_interval(self, kind: str) -> bool:
        """Whether figures of a kind take the rule's own interval, in place of the run's."""
        return self.rule is not None and self.rule.preset == "nchs" and kind in _OF_RECORDS

    def finish(self, figures: Estimates, level: pa.Array | str = ALL, state: pa.Array | str = ALL) -> Estimates:
        """The figures as they are published. `level` and `state` tell the rule where they all are, or where each is.

        A rule judges a zero by what the sample shows, before its margin is modelled.
        """
        kind, status, estimate = figures.quantity.kind, figures.status, figures.estimate
        is_flat = (status == ZERO) | (status == UNANIMOUS)
        se = np.where(is_flat, 0 if kind in _OF_RECORDS else np.nan, figures.se)
        criteria = Criteria(figures := replace(figures, se=se))
        is_judged = len(figures) and kind != "association"
        verdicts = apply_rule(self.rule, criteria, level, state) if self.rule and is_judged else Verdicts.none(len(se))
        is_nchs = self.has_nchs_interval(kind)
        lower, upper = criteria.interval if is_nchs else self._interval(figures)
        moe, se = intervals.margin_multiple(self.level, figures.df) * se, se.copy()
        if figures.woodruff:  # a margin must tell what the interval tells
            moe = np.where(np.isnan(moe), np.nan, np.fmax(moe, (upper - lower) / 2))
        if kind in _OF_RECORDS and is_flat.any():
            flat = figures.take(is_flat)
            se[is_flat], moe[is_flat] = self.unseen(flat, self.level)
            reach = self.unseen(flat, NCHS_LEVEL)[1] if is_nchs else moe[is_flat]
            bounds = (
                np.maximum(flat.estimate - reach, 0),
                np.minimum(flat.estimate + reach * ((flat.status == ZERO) | self.is_the_bureaus), flat.most),
            )
            has_nchs_bounds = is_nchs & (kind == "proportion") & np.isin(flat.estimate, [0, 1])
            for whole, bound in zip((lower, upper), bounds, strict=True):
                whole[is_flat] = np.where(has_nchs_bounds, whole[is_flat], bound)
        with np.errstate(invalid="ignore", divide="ignore"):
            deff = figures.se**2 / figures.srs_variance if len(figures.srs_variance) else figures.deff
        finished = replace(
            figures,
            se=se,
            moe=np.where(status == CONTROLLED, 0, moe),
            lower=lower,
            upper=upper,
            level=NCHS_LEVEL if is_nchs else self.level,
            modelled=is_flat & ~np.isnan(se),
            deff=np.where(is_flat, np.nan, deff) if len(deff) else deff,
            p_value=_p_values(figures) if figures.quantity.is_tested else np.full(len(estimate), np.nan),
            verdicts=verdicts,
        )
        per = figures.quantity.per
        return replace(finished, **{name: per * getattr(finished, name) for name in NUMBERS}) if per else finished

    def unseen(self, flat: Estimates, level: float) -> tuple[Floats, Floats]:
        """The modelled standard error and margin of counts or shares whose sample holds no case, or no exception."""
        is_count, places = flat.quantity.kind == "count", flat.places
        if self.zeros == "acs":
            assert places is not None
            if is_count:
                se = zeros.acs_count_se(places.average_weight, places.population)
            else:
                se = zeros.acs_share_se(places.average_weight, flat.diagnostics.weight)
            return se, intervals.normal_critical_value(level) * se
        if is_count:
            assert places is not None
            margin = zeros.missed_count(places, level)
        else:
            margin = zeros.missed_share(flat.diagnostics.records, flat.df, level)
        return margin / intervals.margin_multiple(level, flat.df), margin

    def _interval(self, figures: Estimates) -> Bounds:
        estimate, se, df, woodruff = figures.estimate, figures.se, figures.df, figures.woodruff
        if self.is_the_bureaus:
            margin = intervals.normal_critical_value(self.level) * se
            lower, upper = estimate - margin, estimate + margin
        elif figures.quantity.kind == "proportion":
            lower, upper = intervals.korn_graubard(estimate, se, figures.diagnostics.records, df, self.level)
        elif figures.quantity.in_logarithms:
            lower, upper = intervals.logarithmic(estimate, se, df, self.level)
        else:
            lower, upper = intervals.student(estimate, se, df, self.level)
        lower, upper = (np.clip(bound, figures.least, figures.most) for bound in (lower, upper))
        if woodruff:
            lower = np.where(woodruff.stands_alone, woodruff.lower, np.fmin(lower, woodruff.lower))
            upper = np.where(woodruff.stands_alone, woodruff.upper, np.fmax(upper, woodruff.upper))
        has_one, exact = figures.status <= UNSOUND, np.where(figures.status == CONTROLLED, estimate, np.nan)
        return np.where(has_one, lower, exact), np.where(has_one, upper, exact)


def _p_values(figures: Estimates) -> Floats:
    """Two-sided, against no change, difference, effect or association."""
    if figures.quantity.kind == "association":
        return association.p_values(figures.estimate)
    with np.errstate(invalid="ignore", divide="ignore"):
        p_values = 2 * stdtr(figures.df, -np.abs(figures.estimate) / figures.se)
    return np.where(figures.status <= UNSOUND, p_values, np.nan)
