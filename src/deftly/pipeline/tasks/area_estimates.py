"""Area estimates: a task for each sample and state."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from deftly.data.storage.schemas import AREA_ESTIMATES, parquet_writer
from deftly.design.assign.assignment import read_assignment, write_areas
from deftly.generalize.areas.cell_files import ESTIMATES_FILE, CellTables
from deftly.generalize.areas.state import StateEstimator, is_local, whole_design
from deftly.generalize.trials.state_trials import StateTrials
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.sample_sources import SampleSources


def estimate_areas(job: Job) -> Iterator[Task]:
    """Estimate every item in every area."""
    for name, sample, narrowed in job.by_sample():
        sources = SampleSources(narrowed)
        for (code,), assigned in job.pieces("assign_groups", name).items():
            records = sources.states[code]
            inputs = [records.hashes if is_local(sample) else sources.hashes(code), assigned.content]
            yield narrowed.task(
                (name, code), inputs, partial(_estimate, narrowed, sources, name, code, assigned), records.count
            )


def _estimate(job: Job, sources: SampleSources, name: str, code: str, assigned: Piece, folder: Path) -> Facts:
    sample, settings, state = job.config.samples[name], job.config.generalize, sources.state(code)
    needs_design = not is_local(sample) and (sample.characteristics or sample.is_weighted())
    whole = whole_design(sources.last, state) if needs_design else None
    assignment = read_assignment(assigned.folder)
    estimator = StateEstimator(sample, state.records, assignment, whole, settings.factors_from, job.config.seed)
    items: dict[str, Facts] = {}
    tables = CellTables(name, sample.design, estimator.areas, settings.reference_rate)
    trials = StateTrials(estimator, state.records, sample, job.config.seed, settings.min_records)
    with parquet_writer(folder / ESTIMATES_FILE, AREA_ESTIMATES) as writer:
        for characteristic, cells in estimator.characteristics():
            items[characteristic] = {
                "codes": cells.items,
                "records": cells.records.sum(axis=1).tolist(),
                "estimate": cells.estimate.sum(axis=1).tolist(),
                "se": _listed(cells.state_se),
                "factor_se": _listed(cells.state_factor_se),
            }
            trials.add(characteristic, cells)
            if cells.items:
                table = tables.table(characteristic, cells)
                writer.write_table(table, row_group_size=table.num_rows)
    trials.write(folder)
    for characteristic, matrix in trials.correlations().items():
        items[characteristic]["correlations"] = matrix
    write_areas(estimator.areas, folder)
    return {"items": items, "size_se": _listed(estimator.size_se) if sample.characteristics else []}


def _listed(errors: np.ndarray) -> list[float]:
    return np.nan_to_num(errors).tolist()
