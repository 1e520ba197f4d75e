"""Fitting the variance function and the refined model to each state, and to all together."""

from collections.abc import Mapping
from typing import Any

from deftly.codes import interval_codes
from deftly.config.generalize import Generalize
from deftly.generalize.gvf import gvf_row
from deftly.generalize.panel import Panel, with_all
from deftly.generalize.refined import RefinedFitter, fitting_records, item_rows, shape_rows


def fit_models(panels: Mapping[str, Panel], settings: Generalize) -> dict[str, list[dict[str, Any]]]:
    """One characteristic's rows of `gvf`, `refined_factors` and `refined_shapes`."""
    tables: dict[str, list[dict[str, Any]]] = {"gvf": [], "refined_factors": [], "refined_shapes": []}
    bands = interval_codes(settings.bands)
    for state, panel in with_all(panels):
        cells, items, place = (
            panel.observations(fitting_records(settings.min_records)),
            panel.cells.items,
            {"state": state},
        )
        model = RefinedFitter(cells, len(items), len(bands)).fit()
        tables["gvf"].append(
            place | gvf_row(panel.observations(settings.min_records), float(panel.size.sum()), settings)
        )
        tables["refined_factors"] += [place | row for row in item_rows(model, cells, items)]
        tables["refined_shapes"] += [place | row for row in shape_rows(model, cells, bands)]
    return tables
