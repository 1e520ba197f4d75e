"""Imputation rates: how much of each item was allocated and not reported."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.data.records.columns import Coded, coded, numbers
from deftly.data.records.expressions import holds
from deftly.numerics.arrays import Booleans, Floats
from deftly.words.codes import ALL


def imputation_rows(records: pa.Table, sample: Sample, weights: Floats) -> Iterator[dict[str, Any]]:
    """The weighted share of each item's universe whose flag is set, in each state and in all."""
    states = coded(records, sample.state) if sample.state else Coded(np.empty(0, np.intp), [])
    for label, item in sample.allocation_flags.items():
        flag = numbers(records, item.flag)
        asked = (weights > 0) & ~np.isnan(flag) & (holds(item.universe, records) if item.universe else True)
        for position, code in enumerate(states.codes):
            if (in_state := asked & (states.index == position)).any():
                yield _row(code, label, weights[in_state], flag[in_state] != 0)
        yield _row(ALL, label, weights[asked], flag[asked] != 0)


def _row(state: str, label: str, weights: Floats, imputed: Booleans) -> dict[str, Any]:
    rate = float(weights[imputed].sum() / weights.sum()) if len(weights) else np.nan
    return {"state": state, "item": label, "records": len(weights), "imputed_records": int(imputed.sum()), "rate": rate}
