"""Fitting the variance function and the refined model to each state, and to all together."""

from collections.abc import Mapping
from typing import Any

from deftly.codes import ALL, interval_codes
from deftly.config.generalize import Generalize
from deftly.generalize.gvf import gvf_row
from deftly.generalize.panel import Nation, Panel
from deftly.generalize.refined import RefinedFitter, fitting_records, item_rows, shape_rows


def fit_models(panels: Mapping[str, Panel], settings: Generalize) -> dict[str, list[dict[str, Any]]]:
    """One characteristic's rows of `gvf`, `refined_factors` and `refined_shapes`."""
    tables: dict[str, list[dict[str, Any]]] = {"gvf": [], "refined_factors": [], "refined_shapes": []}
    bands = interval_codes(settings.bands)
    observed = {state: panel.observations(fitting_records(settings.min_records)) for state, panel in panels.items()}
    sets = {state: (observed[state], panel.cells.items, panel.size.sum()) for state, panel in panels.items()}
    if ALL not in sets:
        nation = Nation(list(panels.values()))
        sets[ALL] = nation.joined(list(observed.values())), nation.items, sum(own[2] for own in sets.values())
    for state, (cells, items, size) in sets.items():
        model, place = RefinedFitter(cells, len(items), len(bands)).fit(), {"state": state}
        tables["gvf"].append(place | gvf_row(cells.where(cells.records >= settings.min_records), float(size), settings))
        tables["refined_factors"] += [place | row for row in item_rows(model, cells, items)]
        tables["refined_shapes"] += [place | row for row in shape_rows(model, cells, bands)]
    return tables
