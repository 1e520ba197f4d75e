"""Which of a state's areas its one-item models are fitted to, and how those areas are left out in turn."""

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.item_area_matrix import FOLDS, ItemAreaMatrix, folds_of
from deftly.generalize.trials.drawing import spaced

MANY_AREAS, AREAS_OF_A_BAND = 120, 30
"""A state with more areas than the first is fitted on so many of each band, and tested on one fold of those."""


class Training:
    """A state's cells, and the fold in which each area is left out. Under `factors_from: totals`, every area counts."""

    def __init__(self, whole: ItemAreaMatrix, settings: Generalize) -> None:
        self.whole, self.areas = whole, np.arange(len(whole.areas))
        is_thinned = len(self.areas) > MANY_AREAS and settings.factors_from == "shares"
        if is_thinned:
            bands = (np.flatnonzero(whole.areas.band == band) for band in range(len(settings.bands) + 1))
            self.areas = np.concatenate([spaced(band, AREAS_OF_A_BAND) for band in bands])
        self.matrix = whole.take(self.areas) if is_thinned else whole
        self.fold = np.arange(len(self.areas)) % FOLDS if is_thinned else folds_of(len(self.areas))
        self.tested_folds = 1 if is_thinned else int(self.fold.max()) + 1
        # Item factors also use cells of half the validated size, which tell much about how small items behave.
        self.wider = self.matrix.observations((settings.min_records + 1) // 2)
        self.cells = self.wider.where(self.wider.records >= settings.min_records)
