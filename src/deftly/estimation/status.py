"""The one list of statuses that an estimate can have."""

from typing import Final

import numpy as np

from deftly.numerics.arrays import Integers

STATUSES: Final = (
    *("ok", "replicates_dropped", "not_converged", "unsound"),
    *("no_variance", "controlled", "zero", "unanimous", "undefined", "empty", "withheld"),
)
"""Where several apply, a figure has the last. Those up to `unsound` have an error that the sample itself shows."""
OK, DROPPED, NOT_CONVERGED, UNSOUND, NO_VARIANCE, CONTROLLED, ZERO, UNANIMOUS, UNDEFINED, EMPTY, WITHHELD = range(
    len(STATUSES)
)


def inherited_status(operands: Integers) -> Integers:
    """What the statuses of some figures, in a row for each operand, say of a function of them."""
    return np.select(
        [
            (operands == EMPTY).any(axis=0),
            (operands == CONTROLLED).all(axis=0),
            (operands == NO_VARIANCE).any(axis=0),
            np.isin(operands, [ZERO, UNANIMOUS, UNSOUND]).any(axis=0),
        ],
        [EMPTY, CONTROLLED, NO_VARIANCE, UNSOUND],
    )
