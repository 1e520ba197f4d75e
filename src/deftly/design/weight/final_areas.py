"""Areas as the final weights measure them."""

from dataclasses import replace

import numpy as np

from deftly.config.sample import Sample
from deftly.design.assign.areas import Areas
from deftly.design.assign.assignment import Assignment
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, first_rows, sums


def reweighted(assignment: Assignment, weights: Floats, unit: Integers, sample: Sample) -> Assignment:
    """The assignment without the records and areas that the weighting left with no weight.

    `weights` are the final ones of all the state's records, and `unit` numbers their units.
    """
    kept = weights[assignment.rows] != 0
    area, final, before = assignment.area[kept], weights[assignment.rows[kept]], assignment.areas
    left, index = np.unique(area, return_inverse=True)
    weight = sums(index, final)
    areas = Areas(
        places=[before.places[number] for number in left],
        records=np.bincount(index),
        units=np.bincount(index[first_rows(crossed(index, unit[assignment.rows[kept]]))]),
        weight=weight,
        size=before.size[left] if sample.counts else weight,
        squared_weight=sums(index, final**2),
    )
    return replace(assignment, areas=areas, rows=assignment.rows[kept], group=assignment.group[kept])
