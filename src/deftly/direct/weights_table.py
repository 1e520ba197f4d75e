"""A sample's replicate weights as one table, with a row for each record in the order read."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from deftly.data.ingest.checks import check_population
from deftly.design.sample_data import SampleData
from deftly.errors import InputError
from deftly.estimation.sample_design import Replicated, SampleDesign
from deftly.numerics.arrays import Integers


def weights_table(data: SampleData) -> tuple[pa.Table, list[float]]:
    """Each record's ids, weight and replicate weights; and the coefficients.

    Where the periods' coefficients differ, the last period's serve all, and the others' replicates are stretched.
    """
    sample, records = data.sample, data.records
    if len(data.periods) > 1 and not sample.design.shares_replicates:
        raise InputError(
            f"The replicates of {sample.design.method} are made apart for each period, so one set of weights cannot "
            "hold their overlap. Use group_jackknife, in which a unit keeps its group, or take one period at a time."
        )
    layers = [(period, rows, _replicated(design, data)) for period, rows, design in designs_of(data)]
    coefficients = layers[-1][2].coefficients
    names = (sample.period, sample.implicate, sample.state, sample.area, sample.unit)
    matrix = np.zeros((1 + len(coefficients), records.select([sample.weight.upper()]).num_rows))
    for period, rows, design in layers:
        with data.naming(period):
            check_population(sample, float(design.weights.sum()))
            if len(design.coefficients) != len(coefficients):
                raise InputError("Its number of replicates is not the others'. Lower `groups`, or take it by itself.")
        weighted = np.flatnonzero(design.weights)
        weights, replicates = design.weights[weighted], design.replicate_weights(weighted).T
        if not np.array_equal(design.coefficients, coefficients):
            replicates = weights + np.sqrt(design.coefficients / coefficients)[:, None] * (replicates - weights)
        matrix[0, rows[weighted]], matrix[1:, rows[weighted]] = weights, replicates
    ids = {name: records.select([name.upper()])[0] for name in names if name}
    columns = {f"replicate{number}" if number else "weight": weights for number, weights in enumerate(matrix)}
    return pa.table(ids | columns), coefficients.tolist()


def designs_of(data: SampleData) -> Iterator[tuple[int, Integers, SampleDesign]]:
    """For each period and stacked implicate: the period's position, the rows of its records, and their design."""
    sample = data.sample
    if not sample.is_layered:
        design = data.whole.design
        yield 0, np.arange(len(design.weights)), design
        return
    if sample.imputations and sample.varies(sample.design_uses()):
        raise InputError("The weights differ between the `imputations`, so there is no one set of them.")
    for period in range(len(data.periods)):
        for implicate in range(len(data.layer_index.implicates)):
            with data.naming(period):
                design = data.layer(period, implicate).whole.design
            yield period, data.layer_index.rows(period, implicate), design


def _replicated(design: SampleDesign, data: SampleData) -> Replicated:
    if not isinstance(design, Replicated):
        raise InputError(f"{data.sample.design.method} has no replicate weights. Use jackknife, bootstrap or sdr.")
    return design
