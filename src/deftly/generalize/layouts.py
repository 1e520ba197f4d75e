"""The columns of every table that describes a sample or generalizes its errors."""

from deftly.generalize import summaries
from deftly.generalize.classic import factors, gvf, whole_states
from deftly.generalize.refined import item_factors, printed_numbers
from deftly.generalize.validation import as_used, of_items

_BY_CHARACTERISTIC = {
    "design_factors": [*factors.FACTOR_COLUMNS, "percent_factor"],
    "state_factors": whole_states.STATE_COLUMNS,
    "item_spread": factors.SPREAD_COLUMNS,
    "gvf": gvf.GVF_COLUMNS,
    "gvf_bands": [*gvf.BAND_COLUMNS, "percent_b"],
    "refined_factors": item_factors.FACTOR_COLUMNS,
    "refined_shapes": item_factors.SHAPE_COLUMNS,
    "validation_points": of_items.POINT_COLUMNS,
}
COLUMNS = {
    name: ["sample", "state", "characteristic", *columns[1:]] for name, columns in _BY_CHARACTERISTIC.items()
} | {
    "refined_items": ["sample", *printed_numbers.ITEM_COLUMNS],
    "validation": ["sample", "model", "state", "characteristic", *of_items.SCORE_COLUMNS],
    "validation_uses": ["sample", *as_used.USE_COLUMNS],
    "trial_cells": ["sample", *as_used.EXAMPLE_COLUMNS],
    **summaries.COLUMNS,
}
