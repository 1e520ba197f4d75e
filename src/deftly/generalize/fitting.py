"""Fitting the free variance function and the one-item factors to each state, and to all together."""

from collections.abc import Mapping
from typing import Any

from deftly.config.generalize import Generalize
from deftly.generalize.classic.gvf import gvf_row
from deftly.generalize.item_area_matrix import Observations, matched
from deftly.generalize.refined import item_factors
from deftly.generalize.validation.training import Training
from deftly.words.codes import ALL, interval_codes


def fit_models(states: Mapping[str, Training], settings: Generalize) -> dict[str, list[dict[str, Any]]]:
    """One characteristic's rows of `gvf`, `refined_factors` and `refined_shapes`."""
    tables: dict[str, list[dict[str, Any]]] = {"gvf": [], "refined_factors": [], "refined_shapes": []}
    bands = interval_codes(settings.bands)

    def add(state: str, cells: Observations, items: list[str], size: float) -> None:
        place, model = {"state": state}, item_factors.fit(cells, len(items), len(bands))
        tables["gvf"].append(place | gvf_row(cells.where(cells.records >= settings.min_records), size, settings))
        tables["refined_factors"] += [place | row for row in item_factors.item_rows(model, cells, items)]
        tables["refined_shapes"] += [place | row for row in item_factors.shape_rows(model, cells, bands)]

    sizes = {state: float(state_cells.whole.areas.size.sum()) for state, state_cells in states.items()}
    for state, of_state in states.items():
        add(state, of_state.wider, of_state.matrix.items, sizes[state])
    if ALL not in states:
        items, rows = matched([state.matrix.items for state in states.values()])
        add(ALL, Observations.together([state.wider for state in states.values()], rows), items, sum(sizes.values()))
    return tables
