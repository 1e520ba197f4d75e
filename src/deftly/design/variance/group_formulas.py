"""The three group methods, written as one formula.

With X_i an item's weighted count in group i and Y its count in the area, each method's variance is

    c Σ (scale_i X_i − offset_i Y)²

| Method                        | scale_i    | offset_i       | c                         |
|-------------------------------|------------|----------------|---------------------------|
| random groups                 | k          | 1              | (1 − n/N) / (k (k − 1))   |
| ratio form (Losinger)         | N / W_i    | N / W          | the same                  |
| the same, if a group is empty | k N / W    | k N W_i / W²   | the same                  |
| delete-a-group jackknife      | −k/(k − 1) | −1/(k − 1)     | (k − 1) / k               |

Under `fpc: weights`, each record is corrected by its own √(1 − 1/w): X_i, Y, W_i and W are then sums of w √(1 − 1/w).
"""

from dataclasses import dataclass

import numpy as np

from deftly.config.design import Design
from deftly.design.assign.areas import Areas
from deftly.design.assign.arrange import place_name
from deftly.design.assign.dealing import groups_in_use
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class GroupFormula:
    """The formula's terms, with a row for each group and a column for each area. A group not in use has zeros."""

    used: Booleans
    scale: Floats
    offset: Floats
    coefficient: Floats
    """c for each area; NaN where there is only one group, and so no variance."""
    weights: Floats
    """What each record adds to X_i and Y."""


def group_formula(
    design: Design, areas: Areas, area: Integers, group: Integers, weights: Floats, classic: Booleans | bool = False
) -> GroupFormula:
    """The terms of the formula, from the area, group and weight of each record.

    Under the ratio form, the `classic` areas keep the terms of random groups.
    """
    used = groups_in_use(area, group, areas.units, design.groups)
    count = len(areas.places)
    correction = np.ones(1) if design.method == "group_jackknife" else _correction(design, areas)
    group_weight = np.bincount(group.astype(np.intp) * count + area, weights, used.size).reshape(used.shape)
    k = np.where((group_weight > 0).sum(axis=0) > 1, used.sum(axis=0), np.nan)
    weight, size = areas.weight, areas.size
    if design.fpc == "weights":  # c keeps the area's mean correction, and a record's weight what is its own
        root = np.sqrt(np.maximum(1 - 1 / weights, 0) / np.where(correction > 0, correction, np.inf)[area])
        weights = np.where(correction[area] > 0, weights * root, weights)
        group_weight = np.bincount(group.astype(np.intp) * count + area, weights, used.size).reshape(used.shape)
        weight = group_weight.sum(axis=0)
        size = weight * areas.size / areas.weight
    if design.method == "group_jackknife":
        scale, offset, coefficient = -k / (k - 1), -1 / (k - 1), (k - 1) / k
    else:
        coefficient = correction / ((k - 1) if design.as_printed else k * (k - 1))
        scale, offset = k, np.ones(count)
    if design.method == "ratio_random_groups":
        full = ((group_weight > 0) == used).all(axis=0)
        inflation = areas.size / areas.weight
        scale = np.where(classic, k, np.where(full, size / np.where(group_weight > 0, group_weight, 1), k * inflation))
        offset = np.where(classic, 1, np.where(full, inflation, k * inflation * group_weight / weight))
    return GroupFormula(used, np.nan_to_num(scale * used), np.nan_to_num(offset * used), coefficient, weights)


def _correction(design: Design, areas: Areas) -> Floats:
    """The finite population correction: 1 − n/N, or each record's own 1 − 1/w averaged with weights w²."""
    if not design.fpc:
        return np.ones(len(areas.places))
    by_weights = design.fpc is not True
    correction = 1 - (areas.weight / areas.squared_weight if by_weights else areas.records / areas.size)
    for area in np.flatnonzero(correction < -1e-9)[:1]:
        raise InputError(
            f"The weights of {place_name(*areas.places[area])} sum to {areas.size[area]:,.6g}, less than its "
            f"{areas.records[area]:,} records, so 1 − n/N is negative. Use weights that sum to the "
            "population, give census `counts`, or set `fpc: false`."
        )
    return np.maximum(correction, 0)
