"""The design factor table, and the test of whether one factor can serve all of a characteristic's items."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.config.sample import Sample
from deftly.design.assign.areas import Areas
from deftly.generalize.classic.averaging import AreaFactors, ItemAverages, adds_up
from deftly.generalize.item_area_matrix import AllStates, ItemAreaMatrix
from deftly.numerics.arrays import Floats, Integers
from deftly.words.codes import ALL, interval_codes

if TYPE_CHECKING:
    from deftly.generalize.areas.area_cells import AreaCells

Row = dict[str, Any]
FACTOR_COLUMNS = [
    *("state", "band", "design_factor", "areas", "items", "status", "computed_factor"),
    *("cells", "undefined_cells", "trimmed_cells", "area_p10", "area_p90"),
]
SPREAD_COLUMNS = ["state", "low_item", "low_ratio", "high_item", "high_ratio", "status"]
CELL_NOISE = 0.15
"""The relative standard deviation of one area's factor: about 1/√(2 df) with 25 groups."""


class _Tally:
    """What the two tables need of some areas' cells."""

    def __init__(self, items: list[str], band: Integers, by_item: Floats, by_area: Floats, squared: bool) -> None:
        self.items, self.band, self._by_item, self._by_area = items, band, by_item, by_area
        sums, weights, totals, areas, self.defined, self.counted, self.counted_sum = by_item.swapaxes(0, 1)
        self.averages = ItemAverages(sums, weights, totals, areas, squared)
        self.weighted, self.totals, self.used = by_area

    @classmethod
    def of(cls, matrix: ItemAreaMatrix, settings: Generalize) -> "_Tally":
        factors, bands = AreaFactors(matrix, settings), matrix.areas.band[:, None] == np.arange(len(settings.bands) + 1)
        averages, sets = factors.average(bands), bands.astype(float)
        counted = (factors.defined & (matrix.records >= settings.min_records)).astype(float)
        defined = factors.defined.astype(float) @ sets if settings.trim else averages.areas
        kept = np.any([factors.kept(areas) for areas in bands.T], axis=0) if settings.trim else factors.defined
        by_item = [*averages.figures, defined, counted @ sets, (factors.factors * counted) @ sets]
        by_area = [np.einsum("ia,ia->a", factors.factors, factors.totals), factors.totals.sum(axis=0), kept.any(axis=0)]
        return cls(matrix.items, matrix.areas.band, np.stack(by_item, axis=1), np.stack(by_area), averages.squared)

    @classmethod
    def together(cls, nation: AllStates, states: list["_Tally"], settings: Generalize) -> "_Tally":
        """From the states' sums; or, where the order of all areas' factors matters, from blocks of items."""
        if adds_up(settings):
            by_item = nation.add_up([state._by_item for state in states])
            by_area = np.hstack([state._by_area for state in states])
        else:
            blocks = [cls.of(matrix, settings) for matrix in nation.blocks()]
            by_item = np.concatenate([block._by_item for block in blocks])
            by_area = np.sum([block._by_area for block in blocks], axis=0)
        band = np.concatenate([state.band for state in states])
        return cls(nation.items, band, by_item, by_area, states[0].averages.squared)


def design_factors(
    matrices: Mapping[str, ItemAreaMatrix], settings: Generalize, fixed: float | None
) -> dict[str, list[Row]]:
    """One characteristic's rows of `design_factors` and `item_spread`."""
    tallies = {state: _Tally.of(matrix, settings) for state, matrix in matrices.items()}
    if ALL not in tallies:
        tallies = {ALL: _Tally.together(AllStates(list(matrices.values())), list(tallies.values()), settings)} | tallies
    rows: list[Row] = [
        {"state": state} | row for state, tally in tallies.items() for row in _band_rows(tally, settings)
    ]
    spreads = [{"state": state} | _item_spread(tally, settings) for state, tally in tallies.items()]
    national = {row["band"]: row["computed_factor"] for row in rows if row["state"] == ALL}
    for row in rows:
        row["design_factor"], row["status"] = _published(row, national[row["band"]], fixed, settings)
    return {"design_factors": rows, "item_spread": spreads}


def factor_table(
    states: Sequence[tuple[Areas, Mapping[str, "AreaCells"]]], sample: Sample, settings: Generalize
) -> list[Row]:
    """Every characteristic's rows of `design_factors`, from each state's areas and cells."""
    rows = []
    for name, characteristic in sample.characteristics.items():
        matrices = {areas.places[0][0]: ItemAreaMatrix.of(cells[name], areas, settings) for areas, cells in states}
        found = design_factors(matrices, settings, characteristic.fixed_factor)["design_factors"]
        rows += [{"characteristic": name} | row for row in found]
    return rows


def _band_rows(tally: _Tally, settings: Generalize) -> Iterator[Row]:
    weighted, totals = tally.weighted, tally.totals
    for band, (name, factor) in enumerate(zip(interval_codes(settings.bands), tally.averages.factor, strict=True)):
        areas, cells = tally.band == band, tally.averages.areas[:, band]
        by_area = np.sort(weighted[areas & (totals > 0)] / totals[areas & (totals > 0)])  # each area's own factor
        low, high = (
            np.interp([0.1, 0.9], np.linspace(0, 1, len(by_area)), by_area) if len(by_area) else (np.nan, np.nan)
        )
        defined = int(tally.defined[:, band].sum())
        yield {
            "band": name,
            "computed_factor": float(factor),
            "areas": int(np.count_nonzero(tally.used[areas])),
            "items": int(np.count_nonzero(cells)),
            "cells": int(cells.sum()),
            "undefined_cells": int(areas.sum()) * len(tally.items) - defined,
            "trimmed_cells": defined - int(cells.sum()),
            "area_p10": float(low),
            "area_p90": float(high),
        }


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


def _item_spread(tally: _Tally, settings: Generalize) -> Row:
    """The items whose factors lie furthest below and above the characteristic's, as ratios to it.

    Each item's ratio is first moved one standard error toward the others, so that noise raises no flag.
    """
    factor = tally.averages.factor
    bands = factor > 0
    areas = tally.counted[:, bands].sum(axis=1)
    items = np.flatnonzero(areas)
    if len(items) < 2:
        return dict.fromkeys(SPREAD_COLUMNS[1:]) | {"status": "too_few_items"}
    ratios = (tally.counted_sum[:, bands] / factor[bands]).sum(axis=1)[items] / areas[items]
    sums = tally.averages.sums
    if len(sums) == 2 and np.allclose(sums[0], sums[1], rtol=1e-6):  # yes and no have one factor
        ratios = np.ones(2)
    noise = np.exp(CELL_NOISE / np.sqrt(areas[items]))
    low, high = (ratios * noise).argmin(), (ratios / noise).argmax()
    disagree = ratios[high] / noise[high] > settings.disagreement * ratios[low] * noise[low]
    return {
        "low_item": tally.items[items[low]],
        "low_ratio": float(ratios[low]),
        "high_item": tally.items[items[high]],
        "high_ratio": float(ratios[high]),
        "status": "items_disagree" if disagree else "ok",
    }
