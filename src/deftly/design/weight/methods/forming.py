"""Forming calibration areas from small places."""

import numpy as np

from deftly.numerics.arrays import Integers


def form_areas(records: Integers, minimum: int) -> Integers:
    """The calibration area, from 0, of each of a county's places, given their records in order.

    An area is closed as soon as it holds the minimum. The places that are left over join the last area.
    """
    areas, area, held = np.zeros(len(records), np.intp), 0, 0
    for place, count in enumerate(records):
        areas[place], held = area, held + count
        if held >= minimum:
            area, held = area + 1, 0
    return np.minimum(areas, max(area - 1, 0))
