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
    matrices: Mapping[str, ItemAreaMatrix],
    errors: Mapping[str, Sequence[float]],
    settings: Generalize,
    fixed: float | None,
) -> tuple[dict[str, list[dict[str, Any]]], dict[str, Floats], HeldOutFactors]:
    """One characteristic's rows of each table, each state's ratios, and what the validation as used needs.

    `errors` has the error that each item's factor rests on, in each whole state.
    """
    states = {state: Training(matrix, settings) for state, matrix in matrices.items()}
    without = {state: factors_without(state_cells, settings, fixed) for state, state_cells in states.items()}
    scores, ratios = validate(states, without, settings)
    tables = design_factors(matrices, settings, fixed) | fit_models(states, settings) | scores
    tables |= state_factors(matrices, errors, settings, fixed)
    sums = {state: BandSums(matrix, settings) for state, matrix in matrices.items()}
    factors, b = [], []
    for (state, of_state), whole, function in zip(
        states.items(), tables["state_factors"], tables["gvf_bands"], strict=False
    ):
        fold = np.zeros(len(of_state.whole.areas), int)  # an area that was not fitted to is left out of every fold
        fold[of_state.areas] = of_state.fold
        factors += [without[state][fold, of_state.whole.areas.band], np.array([whole["design_factor"]], float)]
        b += [sums[state].held_out(), np.array([function["b"]], float)]
    by_band = {state: state_sums.by_band for state, state_sums in sums.items()}
    for state, summed in (by_band | {ALL: np.sum(list(by_band.values()), axis=0)}).items():
        tables["gvf_bands"] += [{"state": state} | row for row in band_rows(summed, interval_codes(settings.bands))]
    return tables, ratios, HeldOutFactors(np.concatenate(factors), np.concatenate(b))
