"""The covariances of all the figures of several estimates, across domains, periods and imputations."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pyarrow as pa

from deftly.direct.layered import LayeredEstimates
from deftly.direct.rows import label_columns
from deftly.direct.timeline import Timeline
from deftly.errors import InputError
from deftly.numerics.arrays import Floats

MAX_FIGURES = 5000
_LABELS = ["name", "domain", "term"]


def covariance_matrix(layered: LayeredEstimates) -> pd.DataFrame:
    """The matrix. Its diagonal is the squared errors that the sample shows, or NaN where it shows none."""
    if not layered.estimator.estimates:
        raise InputError("Name at least one estimate, such as {'income': {'mean': 'PINCP', 'by': 'SEX'}}.")
    for name, estimate in layered.estimator.estimates.items():
        if estimate.association:
            raise InputError(f"{name} is a test, and has no covariance with an estimate. Remove it.")
    estimates, matrices = zip(*(_of_imputation(layered, timeline) for timeline in layered.timelines(True)), strict=True)
    if len(matrices) == 1:
        return matrices[0]
    table = pd.concat(estimates, axis=1)
    within = np.mean([matrix.reindex(index=table.index, columns=table.index) for matrix in matrices], axis=0)
    between = np.atleast_2d(np.cov(table.to_numpy()))
    return pd.DataFrame(within + (1 + 1 / len(matrices)) * between, table.index, table.index)


def _of_imputation(layered: LayeredEstimates, timeline: Timeline) -> tuple["pd.Series[float]", pd.DataFrame]:
    estimator, count = layered.estimator, len(layered.data.periods)
    blocks, terms, moved = [], [list[Floats]() for _ in range(count)], [list[Floats]() for _ in range(count)]
    for name in estimator.estimates:
        series, result = timeline.series[scope := (estimator.followed(name), False)], timeline.results[name, False]
        labels = label_columns(name, result.keys, estimator, False, layered.data.sample.period)
        per = result.quantity.per or 1
        numbers = {"estimate": per * result.estimate, "se": result.se}
        blocks.append(pa.table(labels | numbers).to_pandas())
        if sum(map(len, blocks)) > MAX_FIGURES:
            raise InputError(f"A covariance matrix may have {MAX_FIGURES:,} figures. Ask for fewer domains at a time.")
        for point in series.points(name, estimator.estimates):
            kept = np.flatnonzero(series.occurs(point))
            for period, figures in enumerate(series.figures):
                moved[period].append(np.nan_to_num(per * point.slopes.get(period, 0) * figures.se)[kept])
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
