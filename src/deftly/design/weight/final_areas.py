"""Areas as the final weights measure them."""

from dataclasses import replace

import numpy as np

from deftly.config.sample import Sample
from deftly.design.assign.areas import Areas
from deftly.design.assign.assignment import Assignment
from deftly.numerics.arrays import Floats
from deftly.numerics.ordering import sums


def reweighted(assignment: Assignment, weights: Floats, sample: Sample) -> Assignment:
    """The assignment without the records and areas that the weighting left with no weight.

    `weights` are the final ones of all the state's records. An area's units stay those that were dealt into groups.
    """
    kept = weights[assignment.rows] != 0
    area, final, before = assignment.area[kept], weights[assignment.rows[kept]], assignment.areas
    left, index = np.unique(area, return_inverse=True)
    weight = sums(index, final)
    areas = Areas(
        places=[before.places[number] for number in left],
        records=np.bincount(index),
        units=before.units[left],
        weight=weight,
        size=before.size[left] if sample.counts else weight,
        squared_weight=sums(index, final**2),
    )
    return replace(assignment, areas=areas, rows=assignment.rows[kept], group=assignment.group[kept])
