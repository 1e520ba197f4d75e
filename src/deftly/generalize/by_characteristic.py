"""All that is made of one characteristic's cells in every state."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.classic.factors import design_factors
from deftly.generalize.classic.gvf import BandSums, band_rows
from deftly.generalize.classic.whole_states import state_factors
from deftly.generalize.fitting import fit_models
from deftly.generalize.item_area_matrix import ItemAreaMatrix
from deftly.generalize.validation.as_used import HeldOutFactors
from deftly.generalize.validation.of_items import factors_without, validate
from deftly.generalize.validation.training import Training
from deftly.numerics.arrays import Floats
from deftly.words.codes import ALL, interval_codes


def generalize(
    panels: Mapping[str, ItemAreaMatrix],
    errors: Mapping[str, Sequence[float]],
    settings: Generalize,
    fixed: float | None,
) -> tuple[dict[str, list[dict[str, Any]]], dict[str, Floats], HeldOutFactors]:
    """Its rows of each table; each state's ratios from `validate`; and what the validation as used needs.

    `errors` has the error that each item's factor rests on, in each whole state.
    """
    states = {state: Training(panel, settings) for state, panel in panels.items()}
    without = {state: factors_without(own, settings, fixed) for state, own in states.items()}
    scores, ratios = validate(states, without, settings)
    tables = design_factors(panels, settings, fixed) | fit_models(states, settings) | scores
    tables |= state_factors(panels, errors, settings, fixed)
    sums = {state: BandSums(panel, settings) for state, panel in panels.items()}
    factors, b = [], []
    for (state, own), whole, function in zip(
        states.items(), tables["state_factors"], tables["gvf_bands"], strict=False
    ):
        fold = np.zeros(len(own.whole.areas), int)  # an area that was not fitted to is left out of every fold
        fold[own.areas] = own.fold
        factors += [without[state][fold, own.whole.areas.band], np.array([whole["design_factor"]], float)]
        b += [sums[state].held_out(), np.array([function["b"]], float)]
    by_band = {state: own.by_band for state, own in sums.items()}
    for state, summed in (by_band | {ALL: np.sum(list(by_band.values()), axis=0)}).items():
        tables["gvf_bands"] += [{"state": state} | row for row in band_rows(summed, interval_codes(settings.bands))]
    return tables, ratios, HeldOutFactors(np.concatenate(factors), np.concatenate(b))
