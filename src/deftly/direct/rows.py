"""An estimate's figures, as rows of `estimates.csv`."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
from scipy.special import stdtr

from deftly.config.estimates import Estimate
from deftly.data.records.arrow_arrays import table_with
from deftly.data.storage.schemas import repeated
from deftly.design.by_layers import ByLayers
from deftly.direct.estimator import Estimator, Result
from deftly.direct.verdicts import JudgedEstimates
from deftly.estimation.domains import Keys
from deftly.estimation.statistics import association
from deftly.inference.estimates import STATUSES, UNSOUND, Figures
from deftly.inference.quantities import NCHS_LEVEL, coefficient_of_variation, errors_in_a_margin
from deftly.inference.reliability import has_own_interval
from deftly.numerics.arrays import Floats


def judged_rows(
    results: Mapping[str, Result], estimator: Estimator, by_state: bool, layers: ByLayers
) -> Iterator[pa.Table]:
    """Each estimate's rows, with the verdicts of the sample's reliability rule, and the level of each interval."""
    sample = layers.sample
    judged = JudgedEstimates(sample.reliability, sample.estimates, results, by_state, layers.periods)
    for name, result in results.items():
        rows, (figures, verdicts) = estimate_rows(name, result, estimator, by_state, sample.period), judged.of(name)
        columns = dict(zip(rows.column_names, rows.columns, strict=True)) | verdicts.columns()
        level = estimator.level(name)
        if has_own_interval(sample.reliability, figures.kind):
            (columns["lower"], columns["upper"]), level = figures.interval, NCHS_LEVEL
        yield table_with(columns | {"level": np.full(rows.num_rows, level)})


def estimate_rows(name: str, result: Result, estimator: Estimator, by_state: bool, period: str | None) -> pa.Table:
    """A row for each domain and term. The result's keys are the state if `by_state`, any `period`, and then `by`."""
    estimate, level, figures = estimator.estimates[name], estimator.level(name), result.figures
    has_period = period and (estimate.kind != "average" or estimate.span)
    labels = label_columns(name, result.keys, estimator, by_state, [period] if period and has_period else [])
    cv = coefficient_of_variation(figures.estimate, figures.se)
    p_value, share = _p_values(estimate, figures), result.imputation_share
    return table_with(
        labels
        | {
            "estimate": figures.estimate,
            "se": figures.se,
            "lower": figures.lower,
            "upper": figures.upper,
            "deff": result.deff,
            "records": figures.diagnostics.records,
            "df": figures.df if figures.df.dtype.kind == "i" else np.rint(figures.df).astype(int),
            "status": repeated(STATUSES, figures.status.astype(np.int32)),
            "contributing": figures.diagnostics.contributing,
            "moe": errors_in_a_margin(level) * figures.se,
            "cv": cv,
            "dominance": figures.diagnostics.dominance,
            "p_value": p_value,
            "significant": repeated(["", "no", "yes"], (p_value >= 0).astype(np.int32) + (p_value < 1 - level)),
            "imputation_share": np.full(len(cv), np.nan) if share is None else share,
        }
    )


def label_columns(name: str, keys: Keys, estimator: Estimator, by_state: bool, first: list[str]) -> dict[str, pa.Array]:
    """The state if there is one, and the name, domain and term of each figure. `first` keys come before `by`."""
    terms = estimator.terms(name)
    each = keys.take(np.repeat(np.arange(keys.count), len(terms))) if len(terms) > 1 else keys
    place = {"state": repeated(each.columns[0].codes, each.columns[0].index.astype(np.int32))} if by_state else {}
    return place | {
        "name": repeated([name], np.zeros(each.count, np.int32)),
        "domain": Keys(each.columns[len(place) :], each.count).domains([*first, *estimator.by(name)]),
        "term": repeated(list(terms), np.tile(np.arange(len(terms), dtype=np.int32), keys.count)),
    }


def _p_values(estimate: Estimate, figures: Figures) -> Floats:
    """Two-sided, against no change, difference, effect or association. Other figures test nothing."""
    if estimate.association:
        return association.p_values(figures.estimate)
    if not estimate.is_tested:
        return np.full(len(figures.estimate), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(
            figures.status <= UNSOUND, 2 * stdtr(figures.df, -np.abs(figures.estimate) / figures.se), np.nan
        )
