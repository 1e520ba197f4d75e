"""Why a design effect is what it is: unequal weights, and clustering."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.records.columns import coded
from deftly.data.records.expressions import evaluate, holds
from deftly.design.variance.clusters import cluster_ids, strata_of
from deftly.design.weighted_records import domains_by
from deftly.direct.headings import DIAGNOSTIC_COLUMNS
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.numerics.ordering import crossed, rows_by


def kish(weights: Floats) -> float:
    """1 + L = n Σ w² / (Σ w)², the design effect of unequal weights."""
    return float(len(weights) * (weights @ weights) / weights.sum() ** 2) if len(weights) else np.nan


def intraclass_correlation(y: Floats, weights: Floats, cluster: Integers) -> float:
    """Jolliffe's equation 13, the weighted analysis of variance estimate, with weights scaled to sum to n."""
    n, k = len(y), cluster.max(initial=0) + 1
    if not 1 < k < n:
        return np.nan
    w = weights * n / weights.sum()
    cluster_weight = np.bincount(cluster, w)
    cluster_mean = np.bincount(cluster, w * y) / cluster_weight
    between = cluster_weight @ (cluster_mean - w @ y / n) ** 2 / (k - 1)
    within = w @ (y - cluster_mean[cluster]) ** 2 / (n - k)
    typical_size = (n - cluster_weight @ cluster_weight / n) / (k - 1)
    return float((between - within) / (between + (typical_size - 1) * within)) if np.ptp(y) else np.nan


def domains(records: pa.Table, inside: Booleans, by: Sequence[str]) -> dict[tuple[str, ...], Integers]:
    """The rows of each combination of codes that occurs. With no `by`, one domain, even if it is empty."""
    cells, keys = domains_by([coded(records, name) for name in by], inside)
    members = rows_by(cells.index) if by else [np.arange(len(cells.rows))]
    return {
        tuple(column.codes[column.index[cell]] for column in keys.columns): cells.rows[rows]
        for cell, rows in enumerate(members)
    }


def diagnostic_rows(records: pa.Table, sample: Sample, weights: Floats) -> Iterator[dict[str, Any]]:
    """Kish's 1 + L for the whole sample, under the name `weights`, and then each configured diagnostic."""
    blank = dict.fromkeys(DIAGNOSTIC_COLUMNS, np.nan) | {"domain": ""}
    positive = weights if weights.min(initial=1) > 0 else weights[weights > 0]
    yield blank | {"name": "weights", "records": np.count_nonzero(weights), "kish": kish(positive)}
    for name, diagnostic in sample.diagnostics.items():
        everyone = np.arange(records.num_rows)
        if not (diagnostic.cluster or sample.design.cluster or sample.unit):
            raise InputError(f"The diagnostic {name} needs a `cluster`, since the sample has no unit.")
        cluster = cluster_ids(records, sample, diagnostic.cluster or sample.design.cluster, everyone)
        if sample.design.cluster and not diagnostic.cluster:
            cluster = crossed(strata_of(records, sample, sample.design.strata, everyone), cluster)
        y, first = evaluate(diagnostic.variable, records), None
        inside = (weights > 0) & ~np.isnan(y) & holds(diagnostic.where or "1", records)
        for codes, rows in domains(records, inside, diagnostic.by).items():
            of_record = crossed(cluster[rows])
            count = len(np.unique(of_record))
            rho = intraclass_correlation(y[rows], weights[rows], of_record)
            size = diagnostic.cluster_size or len(rows) / max(count, 1)
            deff = 1 + rho * (size - 1)
            first = deff if first is None else first
            figures = [len(rows), count, kish(weights[rows]), rho, size, deff, deff / (first or np.nan)]
            domain = ";".join(map("=".join, zip(diagnostic.by, codes, strict=True)))
            yield dict(zip(DIAGNOSTIC_COLUMNS, [name, domain, *figures], strict=True))
