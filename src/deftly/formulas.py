"""Formulas that more than one stage needs."""

import numpy as np
from numpy.typing import ArrayLike

from deftly.arrays import Floats


def srs_standard_error(total: ArrayLike, size: ArrayLike, rate: ArrayLike) -> Floats:
    """Standard error of a total under simple random sampling at `rate`.

    sqrt((1/rate - 1) * total * (1 - total/size)); at one in six, the 1990 census's formula.
    It is 0 for a total of `size` or more.
    """
    total, size, rate = np.asarray(total), np.asarray(size), np.asarray(rate)
    return np.sqrt(np.maximum((1 / rate - 1) * total * (1 - total / size), 0))
