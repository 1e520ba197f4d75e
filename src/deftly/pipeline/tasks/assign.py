"""A task for each sample and state."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from deftly.data.ingest.checks import check_population
from deftly.design.assign.areas import AreaKey, read_counts
from deftly.design.assign.assignment import assign, assignment_columns, write_assignment, write_units
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts
from deftly.pipeline.tasks.ingested import Ingested, StateRecords


def assign_groups(job: Job) -> Iterator[Task]:
    """Put each state's records in order of area, and deal their units into groups."""
    for name, sample, narrowed in job.by_sample():
        ingested = Ingested(narrowed)
        if not sample.weighting:
            check_population(sample, ingested.whole(name).weight)
        counts = cache(partial(read_counts, sample))
        for state, records in ingested.states[name].items():
            if records.weight:
                build = partial(_assign, narrowed, name, state, records, counts)
                yield narrowed.task((name, state), records.hashes, build, records.count)


def _assign(
    job: Job,
    name: str,
    state: str,
    stored: StateRecords,
    counts: Callable[[], dict[AreaKey, float] | None],
    folder: Path,
) -> Facts:
    sample = job.config.samples[name]
    records = stored.open().select(assignment_columns(sample))
    assignment, arranged = assign(records, sample, job.config.seed, counts())
    areas = replace(assignment.areas, places=[(state, area) for _, area in assignment.areas.places])
    assignment = replace(assignment, areas=areas)
    write_assignment(assignment, folder)
    write_units(name, sample, records, assignment, arranged, folder)
    return {}
