"""Making weights whole at random."""

import numpy as np

from deftly.numerics.arrays import Floats


def whole_weights(weights: Floats, start: float) -> Floats:
    """Each weight rounded up with a chance equal to its fraction, and otherwise down, given a `start` in [0, 1).

    Those that go up are a systematic sample, so every run of consecutive weights keeps its sum to within 1.
    """
    down = np.floor(weights)
    return down + np.diff(np.floor(start + np.cumsum(weights - down)), prepend=0)
