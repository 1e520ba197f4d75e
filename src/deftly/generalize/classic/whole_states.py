"""The factor and the b for a whole state's own figures.

A mean of the areas' factors counts a small, densely sampled area as much as a large, thin one, while a state's
variance comes mostly from the latter. So each item's factor is taken afresh from its error in the state.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.classic.gvf import WHOLE_STATE
from deftly.generalize.item_area_matrix import AllStates, ItemAreaMatrix
from deftly.numerics.arrays import Floats
from deftly.numerics.formulas import srs_standard_error
from deftly.words.codes import ALL

Row = dict[str, Any]
STATE_COLUMNS = ["state", "design_factor", "percent_factor", "status", "computed_factor", "items"]


def state_factors(
    matrices: Mapping[str, ItemAreaMatrix],
    errors: Mapping[str, Sequence[float]],
    settings: Generalize,
    fixed: float | None,
) -> dict[str, list[Row]]:
    """One characteristic's rows of `state_factors`, and those of `gvf_bands` for whole states.

    `errors` has the error that each item's factor rests on, in each state. States are taken to be independent.
    """
    figures = {state: _by_item(matrix, errors[state], settings) for state, matrix in matrices.items()}
    facts = {state: matrix.areas for state, matrix in matrices.items()}
    if ALL not in matrices:
        nation = AllStates(list(matrices.values()))
        figures[ALL], facts[ALL] = nation.add_up(list(figures.values())), nation.areas
    tables: dict[str, list[Row]] = {"state_factors": [], "gvf_bands": []}
    for state, figure in figures.items():
        size, (records, total) = facts[state].size.sum(), figure.T[:2]
        factors = _item_factors(figure.T[2:], total, facts[state].base.sum(), size, settings.reference_rate)
        defined = ~np.isnan(factors)
        computed = float(np.average(factors[defined], weights=total[defined])) if defined.any() else None
        status = "fixed" if fixed else "empty" if computed is None else "ok" if computed else "controlled"
        row = {"design_factor": fixed or computed, "status": status, "computed_factor": computed}
        tables["state_factors"].append({"state": state, "items": int(defined.sum())} | row)
        counted = factors[defined & (records >= settings.min_records)]
        tables["gvf_bands"].append(
            {
                "state": state,
                "band": WHOLE_STATE,
                "b": (1 / settings.reference_rate - 1) * float(np.mean(counted**2)) if len(counted) else None,
                "cells": len(counted),
                "status": "ok" if len(counted) else "too_few_cells",
                "percent_in_sample": float(100 * facts[state].sampled.sum() / size),
            }
        )
    return tables


def _item_factors(variances: Floats, total: Floats, base: float, size: float, rate: float) -> Floats:
    """Each item's factor, from whichever row of `variances` gives the characteristic the larger one.

    The rows are the state's direct variance, and the sum of its areas'. The first is larger where clusters span areas.
    It is smaller where the state's margins are controlled; but a factor also serves cross-tabulations, means and
    parts of the state, which gain nothing from that.
    """
    reference = srs_standard_error(total / base * size, size, rate)
    defined = (total > 0) & (total < base * (1 - 1e-9))
    factors = np.sqrt(variances) / np.where(defined, reference, np.nan)
    return factors[np.argmax(np.nansum(factors * total, axis=1))]


def _by_item(matrix: ItemAreaMatrix, errors: Sequence[float], settings: Generalize) -> Floats:
    """A row for each item: its records, its total, its direct variance, and the sum of its areas' variances."""
    areas, factors = matrix.areas, np.fmax(matrix.design_factor, 0)
    share = matrix.estimate / areas.base
    summed = (factors * factors * share * (1 - share)) @ areas.size * (1 / settings.reference_rate - 1)
    has_variance = np.isfinite(matrix.se[:1]).any() or any(errors)
    variances = np.where(has_variance, [np.square(errors), summed], np.nan)
    return np.column_stack([matrix.records.sum(axis=1), matrix.estimate.sum(axis=1), *variances])
