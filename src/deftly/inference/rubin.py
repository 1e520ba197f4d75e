"""Rubin's rules, by which the figures of M imputations become one.

The estimate is their mean. Its variance is T = U + (1 + 1/M) B, where U is the mean of their variances and B the
variance of their estimates. The degrees of freedom are Barnard and Rubin's.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from deftly.estimation.domains import Keys
from deftly.estimation.measure import CellDiagnostics
from deftly.inference.estimates import EMPTY, NO_VARIANCE, OK, UNSOUND, ZERO, Figures
from deftly.inference.intervals import korn_graubard, wald
from deftly.numerics.arrays import Booleans, Floats, Integers

_FIGURES = ("estimate", "se", "lower", "upper", "df", "status")


def combined(imputations: Sequence[Figures], level: float) -> tuple[Figures, Floats]:
    """The figures, and the share of each one's variance that is due to imputation. Their `df` need not be whole.

    A figure that some imputations lack is made from the others, and is unsound.
    """
    estimates, errors, lowers, uppers, dfs, statuses = (_stacked(imputations, name) for name in _FIGURES)
    defined, measured = ~np.isnan(estimates), ~np.isnan(errors) & (statuses != NO_VARIANCE)
    count, estimate, within = defined.sum(axis=0), _mean(estimates, defined), _mean(errors**2, measured)
    with np.errstate(invalid="ignore", divide="ignore"):
        between = _mean((estimates - estimate) ** 2, defined) * (count + 1) / (count - 1)  # (1 + 1/M) B
        between[np.sqrt(between) <= 1e-14 * np.abs(estimate)] = 0
        se = np.sqrt(within + between)
        share = between / se**2
    df = barnard_rubin(share, count, _mean(dfs, defined))
    diagnostics, first = _evidence([own.diagnostics for own in imputations]), imputations[0]

    status = np.where(statuses <= UNSOUND, statuses, OK).max(axis=0)
    status = np.where(se > 0, np.where(measured.all(axis=0), status, UNSOUND), NO_VARIANCE)
    se = np.where(se > 0, se, np.nan)
    if first.is_share:
        lower, upper = korn_graubard(estimate, se, diagnostics.records, df, level)
    else:
        lower, upper = _bounds(estimate, se, df, level, lowers, uppers)
    lower, upper = (np.where(status == NO_VARIANCE, np.nan, bound) for bound in (lower, upper))

    # What no imputation can measure, or all measure as exact, stands as the soundest of them gives it.
    as_it_is = (count == 0) | ((between == 0) & (statuses > UNSOUND).all(axis=0))
    soundest = statuses.argmin(axis=0), np.arange(len(estimate))
    figures = {
        name: np.where(as_it_is, each[soundest], own)
        for name, each, own in zip(
            _FIGURES,
            (estimates, errors, lowers, uppers, dfs, statuses),
            (estimate, se, lower, upper, df, status),
            strict=True,
        )
    }
    figures["status"] = figures["status"].astype(np.int8)
    return replace(first, **figures, diagnostics=diagnostics), share  # type: ignore[arg-type]


def barnard_rubin(share: Floats, imputations: Integers, complete: Floats) -> Floats:
    """1 / (λ² / (M − 1) + 1 / ((1 − λ) ν (ν + 1) / (ν + 3))), for the share λ and the complete file's ν.

    Where nothing was imputed it is ν, and where imputation is the whole variance it is M − 1.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        observed = np.where(share < 1, (1 - share) * complete * (complete + 1) / (complete + 3), np.inf)
        df = np.maximum(1 / (share**2 / (imputations - 1) + 1 / observed), 1)
    return np.where(share > 0, df, np.nan_to_num(complete))


def aligned(parts: Sequence[tuple[Keys, Figures]], terms: int = 1) -> tuple[Keys, list[Figures]]:
    """Every domain that any part has, and each part's figures for them all. Where it has none, a total is 0."""
    keys, place = Keys.stacked([keys for keys, _ in parts]).grouped()
    places = np.split(place, np.cumsum([keys.count for keys, _ in parts]))
    return keys, [spread(own, at, keys.count, terms) for (_, own), at in zip(parts, places, strict=False)]


def spread(figures: Figures, at: Integers, count: int, terms: int = 1) -> Figures:
    """The figures of `count` domains, of which these stand `at` some positions and the others have no record."""
    source = np.full(count * terms, len(figures.estimate))
    source[(at[:, None] * terms + np.arange(terms)).ravel()] = np.arange(len(figures.estimate))
    none, nan, whole = np.zeros(1), np.full(1, np.nan), np.zeros(1, int)
    value, status = (none, ZERO) if figures.is_total else (nan, EMPTY)
    blank = replace(
        figures,
        **{"estimate": value, "se": value, "lower": nan, "upper": nan},  # type: ignore[arg-type]
        df=np.full(1, figures.df.max(initial=0) * figures.is_total),
        status=np.full(1, status, np.int8),
        diagnostics=CellDiagnostics(whole, none, none, whole, nan, none, none),
    )
    return Figures.stacked([figures, blank]).take(source)


def _bounds(
    estimate: Floats, se: Floats, df: Floats, level: float, lowers: Floats, uppers: Floats
) -> tuple[Floats, Floats]:
    """Student's interval, widened to hold the mean of the imputations' own, and cut at a limit that theirs met."""
    lower, upper = wald(estimate, se, df, level)
    lower, upper = np.fmin(lower, _mean(lowers, ~np.isnan(lowers))), np.fmax(upper, _mean(uppers, ~np.isnan(uppers)))
    least, most = np.fmin.reduce(lowers), np.fmax.reduce(uppers)
    return np.where(np.isin(least, [0, -1]), np.fmax(lower, least), lower), np.where(
        most == 1, np.fmin(upper, 1), upper
    )


def _evidence(each: Sequence[CellDiagnostics]) -> CellDiagnostics:
    """The imputations' mean, but the least that any of them rests on where that decides what is withheld."""
    own = {field.name: _stacked(each, field.name) for field in fields(CellDiagnostics)}
    mean = CellDiagnostics(**{name: _mean(values, ~np.isnan(values)) for name, values in own.items()})  # type: ignore[arg-type]
    return replace(
        mean,
        records=np.ceil(mean.records).astype(int),
        contributing=own["contributing"].min(axis=0),
        dominance=np.fmax.reduce(own["dominance"]),
    )


def _stacked(owners: Sequence[object], name: str) -> np.ndarray:
    return np.array([getattr(owner, name) for owner in owners])


def _mean(values: np.ndarray, counted: Booleans) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(counted, values, 0).sum(axis=0) / counted.sum(axis=0)
