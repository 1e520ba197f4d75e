"""The table of correlations between an estimate's errors in two periods."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from deftly.data.storage.schemas import all_alike, repeated
from deftly.direct.layered import LayeredEstimates
from deftly.direct.overlap import LONGEST_LAG
from deftly.direct.rows import label_columns
from deftly.direct.series import Pair, Series
from deftly.numerics.arrays import Floats
from deftly.words.codes import ALL


def correlation_rows(layered: LayeredEstimates) -> Iterator[pa.Table]:
    """A row for each figure and pair of periods in which it has a standard error."""
    periods = layered.data.periods
    for (name, by_state), each in layered.series.items():
        if pairs := [(s, t) for s, t in each[0].correlations if t - s <= LONGEST_LAG]:
            correlations = _over_imputations(each, pairs)
            figure, pair = np.nonzero(np.isfinite(correlations))
            earlier, later = np.array(pairs, np.int32)[pair].T
            yield pa.table(
                {"state": all_alike(ALL, len(figure))}
                | label_columns(name, each[0].keys.take(figure), layered.estimator, by_state, None)
                | {"period": repeated(periods, later), "earlier": repeated(periods, earlier)}
                | {"lag": (later - earlier).astype(int), "correlation": correlations[figure, pair]}
            )


def _over_imputations(each: Sequence[Series], pairs: Sequence[Pair]) -> Floats:
    """Figures × pairs. Covariances combine as variances do: their mean, plus 1 + 1/M times that of the estimates."""
    count, (s, t) = len(each), np.array(pairs).T

    def aligned(series: Series, rows: Sequence[Floats]) -> Floats:
        return np.pad(np.array(rows), [(0, 0), (0, 1)], constant_values=np.nan)[:, series.keys.positions(each[0].keys)]

    se = np.array([aligned(series, [figures.se for figures in series.figures]) for series in each])
    estimate = np.array([aligned(series, [figures.estimate for figures in series.figures]) for series in each])
    rho = np.array(
        [aligned(x, [x.correlations.get(pair, np.full(x.keys.count, np.nan)) for pair in pairs]) for x in each]
    )
    gaps, between = estimate - estimate.mean(axis=0), (count + 1) / max(count - 1, 1)
    variance = (se**2 + between * gaps**2).mean(axis=0)
    covariance = (rho * se[:, s] * se[:, t] + between * gaps[:, s] * gaps[:, t]).mean(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (covariance / np.sqrt(variance[s] * variance[t])).T
