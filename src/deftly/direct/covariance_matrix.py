"""The covariances of all the figures of several estimates, across domains, periods and imputations."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from deftly.direct.estimator import of_terms
from deftly.direct.over_layers import OverLayers
from deftly.direct.rows import estimate_rows
from deftly.direct.timeline import Timeline
from deftly.errors import InputError
from deftly.numerics.arrays import Floats

MAX_FIGURES = 5000
_LABELS = ["name", "domain", "term"]


def covariance_matrix(layers: OverLayers) -> pd.DataFrame:
    """Its diagonal is the squared standard errors. A figure that has none has a row and a column of NaN."""
    if not layers.estimator.estimates:
        raise InputError("Name at least one estimate, such as {'income': {'mean': 'PINCP', 'by': 'SEX'}}.")
    for name, estimate in layers.estimator.estimates.items():
        if estimate.association:
            raise InputError(f"{name} is a test, and has no covariance with an estimate. Remove it.")
    estimates, matrices = zip(*(_of_imputation(layers, own) for own in layers.timelines(True)), strict=True)
    if len(matrices) == 1:
        return matrices[0]
    table = pd.concat(estimates, axis=1)
    within = np.mean([own.reindex(index=table.index, columns=table.index) for own in matrices], axis=0)
    between = np.atleast_2d(np.cov(table.to_numpy()))
    return pd.DataFrame(within + (1 + 1 / len(matrices)) * between, table.index, table.index)


def _of_imputation(layers: OverLayers, timeline: Timeline) -> tuple["pd.Series[float]", pd.DataFrame]:
    estimator, sample, count = layers.estimator, layers.by_layers.sample, len(layers.by_layers.periods)
    blocks, terms, moved = [], [list[Floats]() for _ in range(count)], [list[Floats]() for _ in range(count)]
    for name in estimator.estimates:
        series = timeline.series[scope := (estimator.followed(name), False)]
        result = layers.result(name, series, False)
        named = type(result)(layers.named(name, result.keys, False), result.figures, result.deff)
        blocks.append(estimate_rows(name, named, estimator, False, sample.period).to_pandas())
        if sum(map(len, blocks)) > MAX_FIGURES:
            raise InputError(f"A covariance matrix may have {MAX_FIGURES:,} figures. Ask for fewer domains at a time.")
        for point in series.points(name, estimator.estimates):
            kept = np.flatnonzero(series.occurs(point))
            for period, figures in enumerate(series.figures):
                own = point.slopes[period] * figures.se if period in point.slopes else np.zeros(len(figures.se))
                moved[period].append(np.nan_to_num(own)[of_terms(kept, series.terms)])
                terms[period].append(timeline.terms[scope][period].of(series.keys.take(kept)))
    rows = pd.concat(blocks).astype(dict.fromkeys(_LABELS, str)).set_index(_LABELS)
    matrix, stacked = np.zeros((len(rows), len(rows))), list(map(np.concatenate, terms))
    for s, t in combinations_with_replacement(range(count), 2):
        a, b = timeline.overlap.paired(s, t, stacked[s], stacked[t])
        part = np.clip(a @ b.T, -1, 1) * np.outer(np.concatenate(moved[s]), np.concatenate(moved[t]))
        matrix += part if s == t else part + part.T
    lacks = rows.se.isna().to_numpy()
    matrix[lacks], matrix[:, lacks] = np.nan, np.nan
    return rows.estimate, pd.DataFrame(matrix, rows.index, rows.index)
