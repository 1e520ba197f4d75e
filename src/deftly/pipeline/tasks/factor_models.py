"""A task for each sample and characteristic, and one for each sample's refined model."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np

from deftly.config.generalize import Generalize
from deftly.data.storage.csv_lines import lines_of
from deftly.data.storage.files import write_json
from deftly.data.storage.schemas import RATIOS, write_parquet
from deftly.design.assign.assignment import read_areas
from deftly.generalize.areas.area_cells import rests_on_shares
from deftly.generalize.areas.cell_files import ESTIMATES_FILE
from deftly.generalize.by_characteristic import generalize
from deftly.generalize.by_sample import fit_sample
from deftly.generalize.item_area_matrix import AreaFacts, StoredMatrices
from deftly.generalize.layouts import COLUMNS
from deftly.generalize.refined.national_trials import Trials
from deftly.generalize.summaries import StateSummary
from deftly.generalize.trials.trial_file import TrialCells, TrialItems, TrialPlaces
from deftly.generalize.validation.as_used import hold_out
from deftly.pipeline.job import Job, Task
from deftly.pipeline.stages import factors_of
from deftly.pipeline.store import Facts, Piece
from deftly.words.codes import ALL

ROWS_FILE, LINES_FILE = "rows.json", "lines.json"
"""What the next stage completes, and the lines of the tables that are finished."""
_UNFINISHED = ("design_factors", "state_factors", "gvf_bands")
RATIOS_FILE = "ratios.parquet"


def generalize_factors(job: Job) -> Iterator[Task]:
    """Average each characteristic's design factors, fit the models, and validate them."""
    settings = job.config.generalize
    for name, sample in job.config.samples.items():
        pieces = {state: piece for (state,), piece in job.pieces("estimate_areas", name).items()}
        shares = rests_on_shares(sample.design, settings.factors_from)
        stored = cache(partial(_open, pieces, settings, shares))
        contents = {state: piece.content for state, piece in pieces.items()}
        costs = []
        for key, characteristic in sample.characteristics.items():
            fixed = characteristic.fixed_factor
            costs.append(sum(len(piece.facts["items"][key]["codes"]) + 30 for piece in pieces.values()))
            build = partial(_generalize, pieces, stored, name, key, settings, fixed)
            yield job.narrowed(name, factors_of(key)).task((name, key), contents, build, costs[-1])
        if costs:
            yield job.narrowed(name, factors_of()).task(
                (name, ALL), contents, partial(_refine, pieces, name, settings), sum(costs) / 4
            )


def states_of(pieces: Mapping[str, Piece]) -> dict[str, StateSummary]:
    """What the estimate stage found in each state."""
    return {state: StateSummary(read_areas(piece.folder), piece.facts["items"]) for state, piece in pieces.items()}


def trials_of(pieces: Mapping[str, Piece], states: Mapping[str, StateSummary]) -> Trials:
    """The states' trial cells."""
    folders = [piece.folder for piece in pieces.values()]
    return Trials.of(
        states, [(TrialCells.read(folder), TrialPlaces.read(folder), TrialItems.read(folder)) for folder in folders]
    )


def _open(pieces: Mapping[str, Piece], settings: Generalize, shares: bool) -> dict[str, StoredMatrices]:
    return {
        state: StoredMatrices(
            piece.folder / ESTIMATES_FILE,
            {key: items["codes"] for key, items in piece.facts["items"].items()},
            AreaFacts.of(read_areas(piece.folder), settings.bands, shares, piece.facts["size_se"]),
        )
        for state, piece in pieces.items()
    }


def _generalize(
    pieces: Mapping[str, Piece],
    stored: Callable[[], dict[str, StoredMatrices]],
    sample: str,
    key: str,
    settings: Generalize,
    fixed: float | None,
    folder: Path,
) -> Facts:
    """Besides its rows, it keeps every validation ratio, from which the figures over all characteristics are exact."""
    matrices = {state: stored_state.matrix(key) for state, stored_state in stored().items()}
    errors = {state: piece.facts["items"][key]["factor_se"] for state, piece in pieces.items()}
    tables, ratios, factors = generalize(matrices, errors, settings, fixed)
    write_json(folder / ROWS_FILE, {name: tables.pop(name) for name in _UNFINISHED})
    lines = {name: lines_of(COLUMNS[name], rows, sample=sample, characteristic=key) for name, rows in tables.items()}
    write_json(folder / LINES_FILE, lines)
    write_parquet(folder / RATIOS_FILE, RATIOS, list(np.concatenate(list(ratios.values()), axis=1)))
    factors.write(folder)
    return {"cells": {state: ratio.shape[1] for state, ratio in ratios.items()}}


def _refine(pieces: Mapping[str, Piece], sample: str, settings: Generalize, folder: Path) -> Facts:
    states = states_of(pieces)
    trials = trials_of(pieces, states)
    items, fitted = fit_sample(trials, states, settings)
    write_json(folder / ROWS_FILE, fitted)
    write_json(folder / LINES_FILE, {"refined_items": lines_of(COLUMNS["refined_items"], items, sample=sample)})
    hold_out(trials).write(folder)
    return {}
