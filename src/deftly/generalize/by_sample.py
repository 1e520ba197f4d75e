"""What needs all of a sample's characteristics at once: the places' numbers, and the validation as used."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from deftly.config.generalize import Generalize
from deftly.generalize.classic.gvf import WHOLE_STATE
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.refined.printed_numbers import CROSSED_FLOOR, item_rows, percent_factors, place_numbers
from deftly.generalize.refined.three_steps import fit
from deftly.generalize.summaries import PLACE_COLUMNS, StateSummary
from deftly.generalize.validation.as_used import Classic, HeldOutErrors, HeldOutFactors, Uses
from deftly.words.codes import ALL

Row = dict[str, Any]
Tables = dict[str, list[Row]]
SECOND_FACTOR = 1.1
"""Percentages of a universe get a factor of their own when they need this many times the characteristic's."""


def fit_sample(
    trials: Trials, states: Mapping[str, StateSummary], settings: Generalize
) -> tuple[list[Row], dict[str, Any]]:
    """The rows of `refined_items`, and what `complete` needs."""
    model = fit(trials) if len(trials.cells) else None
    items = list(item_rows(trials, model, list(states), _spellings(states))) if model else []
    return items, {
        "percent_factors": percent_factors(items),
        "places": place_numbers(trials, model, settings.reference_rate),
        "clustering": model.clustering if model else None,
    }


def complete(tables: Tables, fitted: Mapping[str, Any], rate: float) -> None:
    """Add what `fit_sample` found to one sample's tables."""
    for row, numbers in zip(_places(tables), fitted["places"], strict=False):
        row.update(zip(PLACE_COLUMNS, numbers, strict=True))
    for row in tables["states"]:
        row["clustering"] = fitted["clustering"]
    _add_percent_factors(tables, fitted["percent_factors"], rate)


def _add_percent_factors(tables: Tables, narrow: Mapping[str, Mapping[str, Sequence[float]]], rate: float) -> None:
    """A percentage of a narrow universe can need far more than its items' totals do, when the universe is controlled.

    It then takes the refined model's factor for percentages, and the b that goes with that.
    """
    levels: dict[tuple[str, str], list[float]] = {}
    for row in tables["areas"]:
        for state in {row["state"], ALL}:
            levels.setdefault((state, row["band"]), []).append(row["crossed_floor"] / CROSSED_FLOOR)
    level = {key: float(np.mean(level)) for key, level in levels.items()}
    level |= {(row["state"], ""): row["crossed_floor"] / CROSSED_FLOOR for row in tables["states"]}
    apart = {}
    for row in (*tables["design_factors"], *tables["state_factors"]):
        factor, state = row["design_factor"], ALL if row["status"] == "borrowed" else row["state"]
        own_factor = narrow.get(row["characteristic"], {}).get(state, (0, 0))["band" not in row]
        needed = own_factor * level.get((state, row.get("band", "")), 0)
        is_apart = row["status"] != "fixed" and factor is not None and needed > SECOND_FACTOR * factor
        row["percent_factor"] = needed if is_apart else factor
        if is_apart:
            apart[row["state"], row["characteristic"], row.get("band", WHOLE_STATE)] = (1 / rate - 1) * needed**2
    for row in tables["gvf_bands"]:
        needed = apart.get((row["state"], row["characteristic"], row["band"]), 0)
        row["percent_b"] = None if row["b"] is None else max(row["b"], needed)


def judge(
    tables: Tables,
    trials: Trials,
    states: Mapping[str, StateSummary],
    refined: HeldOutErrors,
    factors: Sequence[HeldOutFactors],
    rate: float,
    adds_size: bool,
) -> Tables:
    """The rows of `validation_uses` and `trial_cells`, given completed tables and each characteristic's factors."""
    places = _places(tables)[: len(trials.state)]
    keys = [(row["state"], row["band"] if "area" in row else "") for row in places]
    distinct = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    second, name = np.zeros((len(trials.names), len(distinct))), {name: n for n, name in enumerate(trials.names)}
    for row in (*tables["design_factors"], *tables["state_factors"]):
        key = row["state"], row.get("band", "")
        if key in distinct and (row["percent_factor"] or 0) > (row["design_factor"] or 0):
            second[name[row["characteristic"]], distinct[key]] = row["percent_factor"]
    factor, second = np.array([factor.factor for factor in factors]), second[:, [distinct[key] for key in keys]]
    floor, b = np.array([row["crossed_floor"] for row in places]), np.array([factor.b for factor in factors])
    uses = Uses(trials, refined, Classic(factor, second, b, floor, rate, adds_size))
    return {
        "validation_uses": list(uses.scores(list(states))),
        "trial_cells": list(uses.examples(list(states), [row.get("area", "") for row in places], _spellings(states))),
    }


def _places(tables: Tables) -> list[Row]:
    """The rows of `areas` and `states` in the trials' order: each state after its areas, and the nation last."""
    by_state: dict[str, list[Row]] = {row["state"]: [] for row in tables["states"]}
    for row in (*tables["areas"], *tables["states"]):
        by_state[row["state"]].append(row)
    return [row for rows in by_state.values() for row in rows]


def _spellings(states: Mapping[str, StateSummary]) -> list[list[str]]:
    return [[code for item in state.items.values() for code in item["codes"]] for state in states.values()]
