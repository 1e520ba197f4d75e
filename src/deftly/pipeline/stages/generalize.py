"""A task for each sample and characteristic, in each of three rules."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np

from deftly.config.generalize import Generalize
from deftly.estimate.areas.files import StoredEstimates
from deftly.files import write_json
from deftly.generalize import factors, models, validation
from deftly.generalize.panel import Panel
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.schemas import RATIOS, write_parquet

ROWS_FILE = "rows.json"
RATIOS_FILE = "ratios.parquet"
Work = Callable[[Mapping[str, Panel], Generalize, float | None, Path], Facts]


def average_factors(job: Job) -> Iterator[Task]:
    """Average each characteristic's design factors by state and band."""
    return _tasks(
        job, lambda panels, settings, fixed, folder: _keep(factors.design_factors(panels, settings, fixed), folder)
    )


def fit_models(job: Job) -> Iterator[Task]:
    """Fit each characteristic's variance function and refined factors."""
    return _tasks(job, lambda panels, settings, fixed, folder: _keep(models.fit_models(panels, settings), folder))


def validate_models(job: Job) -> Iterator[Task]:
    """Test every model on areas that it has not seen."""
    return _tasks(job, _validate)


def _tasks(job: Job, work: Work) -> Iterator[Task]:
    settings, estimated = job.config.generalize, job.pieces("estimate_areas")
    for name, sample in job.config.samples.items():
        pieces = {state: piece for (owner, state), piece in estimated.items() if owner == name}
        stored, contents = cache(partial(_open, pieces)), [piece.content for piece in pieces.values()]
        for key, characteristic in sample.characteristics.items():
            fixed = characteristic.fixed_factor
            cost = sum(len(piece.facts["items"][key]["codes"]) + 10 for piece in pieces.values())
            build = partial(_build, work, stored, key, settings, fixed)
            yield Task((name, key), [job.settings["generalize"], fixed, contents], build, cost)


def _open(pieces: Mapping[str, Piece]) -> dict[str, StoredEstimates]:
    return {
        state: StoredEstimates(piece.folder, {key: items["codes"] for key, items in piece.facts["items"].items()})
        for state, piece in pieces.items()
    }


def _build(
    work: Work,
    stored: Callable[[], dict[str, StoredEstimates]],
    key: str,
    settings: Generalize,
    fixed: float | None,
    folder: Path,
) -> Facts:
    panels = {state: Panel.of(own.cells(key), own.areas, settings.bands) for state, own in stored().items()}
    return work(panels, settings, fixed, folder)


def _validate(panels: Mapping[str, Panel], settings: Generalize, fixed: float | None, folder: Path) -> Facts:
    """Besides its rows, it keeps every ratio, from which the figures over all characteristics are exact."""
    tables, ratios = validation.validate(panels, settings, fixed)
    write_parquet(folder / RATIOS_FILE, RATIOS, list(np.concatenate(list(ratios.values()), axis=1)))
    return _keep(tables, folder) | {"cells": {state: own.shape[1] for state, own in ratios.items()}}


def _keep(tables: Mapping[str, list], folder: Path) -> Facts:
    write_json(folder / ROWS_FILE, tables)
    return {}
