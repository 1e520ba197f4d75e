"""The design factor table, and the test of whether one factor can serve all of a characteristic's items."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from deftly.codes import ALL, interval_codes
from deftly.config.generalize import Generalize
from deftly.generalize.averaging import AreaFactors
from deftly.generalize.panel import Panel, with_all

Row = dict[str, Any]
FACTOR_COLUMNS = [
    *("state", "band", "design_factor", "areas", "items", "status", "computed_factor"),
    *("cells", "undefined_cells", "trimmed_cells", "area_p10", "area_p90"),
]
SPREAD_COLUMNS = ["state", "low_item", "low_ratio", "high_item", "high_ratio", "status"]
CELL_NOISE = 0.15
"""The relative standard deviation of one area's factor: about 1/√(2 df) with 25 groups."""


def design_factors(
    panels: Mapping[str, Panel], settings: Generalize, fixed: float | None
) -> dict[str, list[Row]]:
    """One characteristic's rows of `design_factors` and `item_spread`."""
    rows, spreads = [], []
    for state, panel in with_all(panels):
        factors = AreaFactors(panel, settings)
        bands = _band_rows(panel, factors, settings)
        rows += [{"state": state} | row for row in bands]
        spreads.append(
            {"state": state}
            | _item_spread(panel, factors, [row["computed_factor"] for row in bands], settings)
        )
    national = {row["band"]: row["computed_factor"] for row in rows if row["state"] == ALL}
    for row in rows:
        row["design_factor"], row["status"] = _published(row, national[row["band"]], fixed, settings)
    return {"design_factors": rows, "item_spread": spreads}


def _band_rows(panel: Panel, factors: AreaFactors, settings: Generalize) -> list[Row]:
    rows, by_area = [], factors.by_area()
    defined_in_area = np.count_nonzero(factors.defined, axis=0)
    for band, name in enumerate(interval_codes(settings.bands)):
        areas = panel.band == band
        average, own = factors.average(areas), np.sort(by_area[areas & ~np.isnan(by_area)])
        defined, kept = int(defined_in_area[areas].sum()), np.count_nonzero(average.kept)
        low, high = np.interp([0.1, 0.9], np.linspace(0, 1, len(own)), own) if len(own) else (np.nan, np.nan)
        rows.append(
            {
                "band": name,
                "computed_factor": average.factor,
                "areas": int(average.kept.any(axis=0).sum()),
                "items": int(average.kept.any(axis=1).sum()),
                "cells": int(kept),
                "undefined_cells": average.kept.size - defined,
                "trimmed_cells": int(defined - kept),
                "area_p10": float(low),
                "area_p90": float(high),
            }
        )
    return rows


def _published(row: Row, national: float, fixed: float | None, settings: Generalize) -> tuple[float, str]:
    factor = row["computed_factor"]
    if fixed is not None:
        return fixed, "fixed"
    if np.isnan(factor):
        borrows = settings.empty_bands == "borrow" and not np.isnan(national)
        return (national, "borrowed") if borrows else (factor, "empty")
    if factor == 0:
        return factor, "controlled"
    return factor, "thin" if row["areas"] < settings.thin_areas else "ok"


def _item_spread(panel: Panel, factors: AreaFactors, band_factors: list[float], settings: Generalize) -> Row:
    """The items whose factors lie furthest below and above the characteristic's, as ratios to it.

    Each item's ratio is first moved one standard error toward the others, so that noise raises no flag.
    """
    common = np.nan_to_num(band_factors)[panel.band]
    counted = factors.defined & (panel.cells.records >= settings.min_records) & (common > 0)
    areas = np.count_nonzero(counted, axis=1)
    items = np.flatnonzero(areas)
    if len(items) < 2:
        return dict.fromkeys(SPREAD_COLUMNS[1:]) | {"status": "too_few_items"}
    ratios = (
        np.einsum("ia,ia->i", factors.factors / np.where(common > 0, common, 1), counted)[items]
        / areas[items]
    )
    noise = np.exp(CELL_NOISE / np.sqrt(areas[items]))
    low, high = (ratios * noise).argmin(), (ratios / noise).argmax()
    disagree = ratios[high] / noise[high] > settings.disagreement * ratios[low] * noise[low]
    return {
        "low_item": panel.cells.items[items[low]],
        "low_ratio": float(ratios[low]),
        "high_item": panel.cells.items[items[high]],
        "high_ratio": float(ratios[high]),
        "status": "items_disagree" if disagree else "ok",
    }
