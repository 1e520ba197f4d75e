"""The tables that describe a sample: its areas, states, characteristics and items, with their labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from deftly.config.sample import Sample
from deftly.data.labels import characteristic_label, item_labels, value_labels
from deftly.data.readers.codebook import Codebook
from deftly.design.assign.areas import Areas
from deftly.numerics.formulas import band_of
from deftly.words.codes import ALL, canonical, interval_codes

Row = dict[str, Any]
_FIGURES = ["records", "estimate", "se"]
_SIZES = ["units", "records", "weight", "size", "percent_in_sample", "band", "kish"]
PLACE_COLUMNS = ["size_cv", "unit_variance", "control", "crossed_floor"]
_UNFITTED = dict.fromkeys([*PLACE_COLUMNS, "clustering"])
COLUMNS = {
    "areas": ["sample", "state", "area", *_SIZES, *PLACE_COLUMNS],
    "states": ["sample", "state", "label", "areas", *_SIZES, *PLACE_COLUMNS, "clustering", "period"],
    "characteristics": ["sample", "characteristic", "label", "records"],
    "items": ["sample", "state", "characteristic", "item", "label", "records", "estimate", "se"],
    "item_correlations": ["sample", "state", "characteristic", "item", "item2", "correlation"],
    "domain_labels": ["sample", "column", "code", "label"],
}


@dataclass(frozen=True)
class StateSummary:
    """What the estimate stage found in one state."""

    areas: Areas
    items: Mapping[str, Mapping[str, list[Any]]]
    """For each characteristic, its items' `codes`, `records`, `estimate` and `se`; for a few, `correlations`."""


def summarize(
    sample: Sample, states: Mapping[str, StateSummary], codebook: Codebook, edges: list[float]
) -> dict[str, list[Row]]:
    """One sample's rows of the tables in `COLUMNS`."""
    state_labels = codebook.values.get((sample.state or "").upper(), {})
    groups = {code: [state] for code, state in states.items()} | {ALL: list(states.values())}
    domains = dict.fromkeys(name for estimate in sample.estimates.values() for name in estimate.by)
    domains |= dict.fromkeys([sample.period] if sample.period else [])
    return {
        "areas": [row | _UNFITTED for state in states.values() for row in _area_rows(state.areas, edges)],
        "states": [
            {"state": code, "label": state_labels.get(canonical(code), "")} | _totals(group, edges) | _UNFITTED
            for code, group in groups.items()
        ],
        "characteristics": [
            {
                "characteristic": name,
                "label": characteristic_label(name, characteristic, codebook),
                "records": sum(sum(state.items[name]["records"]) for state in states.values()),
            }
            for name, characteristic in sample.characteristics.items()
        ],
        "items": [
            {"state": code} | row for code, state in states.items() for row in _item_rows(sample, state, codebook)
        ],
        "item_correlations": [{"state": code} | row for code, state in states.items() for row in _pair_rows(state)],
        "domain_labels": [
            {"column": name, "code": code, "label": label}
            for name in domains
            for code, label in value_labels(name, sample, codebook).items()
        ],
    }


def _area_rows(areas: Areas, edges: list[float]) -> Iterator[Row]:
    bands = np.array(interval_codes(edges))[band_of(areas.percent_in_sample, edges)]
    columns = (
        areas.units,
        areas.records,
        areas.weight,
        areas.size,
        areas.percent_in_sample,
        bands,
        areas.records * areas.squared_weight / areas.weight**2,
    )
    for place, *figures in zip(areas.places, *(column.tolist() for column in columns), strict=True):
        yield dict(zip(["state", "area", *_SIZES], (*place, *figures), strict=True))


def _totals(states: list[StateSummary], edges: list[float]) -> Row:
    row = {name: sum(getattr(state.areas, name).sum().item() for state in states) for name in _SIZES[:4]}
    percent = 100 * row["records"] / row["size"]
    return row | {
        "areas": sum(len(state.areas.places) for state in states),
        "percent_in_sample": percent,
        "band": interval_codes(edges)[int(band_of(percent, edges))],
        "kish": row["records"] * sum(state.areas.squared_weight.sum().item() for state in states) / row["weight"] ** 2,
    }


def _item_rows(sample: Sample, state: StateSummary, codebook: Codebook) -> Iterator[Row]:
    for name in sample.characteristics:
        items = state.items[name]
        labels = item_labels(name, items["codes"], sample, codebook)
        for code, label, n, y, se in zip(items["codes"], labels, *(items[key] for key in _FIGURES), strict=True):
            yield {"characteristic": name, "item": code, "label": label, "records": n, "estimate": y, "se": se}


def _pair_rows(state: StateSummary) -> Iterator[Row]:
    for name, items in state.items.items():
        codes, matrix = items["codes"], items.get("correlations", [])
        for i, j in combinations(range(len(matrix)), 2):
            yield {"characteristic": name, "item": codes[i], "item2": codes[j], "correlation": matrix[i][j]}
