"""The table of correlations between an estimate's errors in two periods."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from deftly.data.storage.schemas import all_alike, repeated
from deftly.direct.estimator import of_terms, positions
from deftly.direct.over_layers import OverLayers
from deftly.direct.overlap import knows_overlap
from deftly.direct.rows import label_columns
from deftly.direct.series import Pair, Series
from deftly.direct.timeline import LONGEST_LAG
from deftly.estimation.domains import Keys
from deftly.numerics.arrays import Floats
from deftly.words.codes import ALL


def correlation_rows(layers: OverLayers) -> Iterator[pa.Table]:
    """A row for each figure and pair of periods in which it has a standard error."""
    periods = layers.by_layers.periods
    for (name, by_state), each in layers.series.items() if knows_overlap(layers.by_layers.sample) else ():
        if pairs := [(s, t) for s, t in each[0].correlations if t - s <= LONGEST_LAG]:
            keys = each[0].keys
            correlations = _over_imputations(each, keys, pairs)
            figure, pair = np.nonzero(np.isfinite(correlations))
            earlier, later = np.array(pairs, np.int32)[pair].T
            labels = pa.table(label_columns(name, keys, layers.estimator, by_state, [])).take(figure)
            yield pa.table(
                {"state": all_alike(ALL, len(figure))}
                | dict(zip(labels.column_names, labels.columns, strict=True))
                | {"period": repeated(periods, later), "earlier": repeated(periods, earlier)}
                | {"lag": (later - earlier).astype(int), "correlation": correlations[figure, pair]}
            )


def _over_imputations(each: Sequence[Series], keys: Keys, pairs: Sequence[Pair]) -> Floats:
    """Figures × pairs. Covariances combine as variances do: their mean, plus 1 + 1/M times that of the estimates."""
    count, (s, t) = len(each), np.array(pairs).T

    def placed(series: Series, rows: Sequence[Floats]) -> Floats:
        padded = np.pad(np.array(rows), [(0, 0), (0, series.terms)], constant_values=np.nan)
        return padded[:, of_terms(positions(series.keys, keys), series.terms)]

    se = np.array([placed(own, [figures.se for figures in own.figures]) for own in each])
    estimate = np.array([placed(own, [figures.estimate for figures in own.figures]) for own in each])
    none = np.full(len(each[0].figures[0].se), np.nan)
    rho = np.array([placed(own, [own.correlations.get(pair, none) for pair in pairs]) for own in each])
    gaps, between = estimate - estimate.mean(axis=0), (count + 1) / max(count - 1, 1)
    variance = (se**2 + between * gaps**2).mean(axis=0)
    covariance = (rho * se[:, s] * se[:, t] + between * gaps[:, s] * gaps[:, t]).mean(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (covariance / np.sqrt(variance[s] * variance[t])).T
