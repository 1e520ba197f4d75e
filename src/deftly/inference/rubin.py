"""Rubin's (1987) rules, by which the figures of M imputations become one.

The estimate is their mean. Its variance is T = U + (1 + 1/M) B, where U is the mean of their variances and B the
variance of their estimates. The degrees of freedom are Barnard and Rubin's (1999).
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from deftly.data.records.keys import Keys
from deftly.estimation.measure import CellDiagnostics
from deftly.estimation.statistics import association
from deftly.estimation.status import NO_VARIANCE, OK, UNSOUND
from deftly.inference.estimates import Estimates, common_quantity
from deftly.inference.intervals import barnard_rubin
from deftly.inference.replicates import Replicates
from deftly.inference.zeros import PlaceSizes
from deftly.numerics.arrays import Booleans, Floats

_FIGURES = ("estimate", "se", "df", "status")


def combined(imputations: Sequence[Estimates]) -> Estimates:
    """Each imputation's figures, as one. A figure that some lack is made from the others, and is unsound."""
    if len(imputations) == 1:
        return imputations[0]
    keys = imputations[0].keys
    if keys.columns:
        keys = Keys.stacked([one.keys for one in imputations]).grouped()[0]
        imputations = [one.at(one.keys.positions(keys)) for one in imputations]
    first, (estimates, errors, dfs, statuses) = imputations[0], (_stacked(imputations, name) for name in _FIGURES)
    defined, measured = ~np.isnan(estimates), ~np.isnan(errors)
    count, estimate, within = defined.sum(axis=0), _mean(estimates, defined), _mean(errors**2, measured)
    with np.errstate(invalid="ignore", divide="ignore"):
        between = _mean((estimates - estimate) ** 2, defined) * (count + 1) / (count - 1)  # (1 + 1/M) B
        between[np.sqrt(between) <= 1e-14 * np.abs(estimate)] = 0
        se = np.sqrt(within + between)
        share = between / se**2
    df = barnard_rubin(share, count, _mean(dfs, defined))
    status = np.where(statuses <= UNSOUND, statuses, OK).max(axis=0)
    status = np.where(se > 0, np.where(measured.all(axis=0), status, UNSOUND), NO_VARIANCE)
    # What no imputation can measure, or all measure as exact, stands as the soundest of them gives it.
    as_it_is = (count == 0) | ((between == 0) & (statuses > UNSOUND).all(axis=0))
    soundest = statuses.argmin(axis=0), np.arange(len(estimate))
    estimate, se, df, status = (
        np.where(as_it_is, each[soundest], pooled)
        for each, pooled in (
            (estimates, estimate),
            (errors, np.where(se > 0, se, np.nan)),
            (dfs, df),
            (statuses, status),
        )
    )
    if first.quantity.kind == "association":
        (estimate, share), status = association.over_imputations(list(estimates)), statuses.max(axis=0)
    references = _stacked(imputations, "srs_variance")
    places, replicates = [one.places for one in imputations], [one.replicates for one in imputations if one.replicates]
    return replace(
        first,
        quantity=common_quantity(imputations),
        keys=keys,
        estimate=estimate,
        se=se,
        df=df,
        status=status.astype(np.int8),
        diagnostics=_diagnostics([one.diagnostics for one in imputations]),
        least=_stacked(imputations, "least").min(axis=0),
        most=_stacked(imputations, "most").max(axis=0),
        srs_variance=_mean(references, references > 0),
        imputations=len(imputations),
        imputation_share=share,
        places=places[0] and PlaceSizes(*(_stacked(places, field.name).max(axis=0) for field in fields(PlaceSizes))),
        woodruff=None,
        replicates=Replicates.over_imputations(replicates) if replicates else None,
    )


def _diagnostics(each: Sequence[CellDiagnostics]) -> CellDiagnostics:
    """The imputations' mean, but the least that any of them rests on where that decides what is withheld."""
    stacked = {field.name: _stacked(each, field.name) for field in fields(CellDiagnostics)}
    mean = CellDiagnostics(**{name: _mean(values, ~np.isnan(values)) for name, values in stacked.items()})  # type: ignore[arg-type]
    return replace(
        mean,
        records=np.ceil(mean.records).astype(int),
        contributing=stacked["contributing"].min(axis=0),
        dominance=np.fmax.reduce(stacked["dominance"]),
    )


def _stacked(owners: Sequence[object], name: str) -> np.ndarray:
    return np.array([getattr(owner, name) for owner in owners])


def _mean(values: np.ndarray, counted: Booleans) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(counted, values, 0).sum(axis=0) / counted.sum(axis=0)
