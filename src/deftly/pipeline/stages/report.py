"""A task for each state's appendix, and one for the index and the files that cover all states."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.report.results import Results, published_states


def render_states(job: Job) -> Iterator[Task]:
    """Write each state's appendix."""
    tables = job.pieces("gather_tables")[()]
    results = cache(partial(_results, job, tables))
    for state in published_states(job.config, tables.folder):
        yield Task((state,), [job.plan.fingerprint, tables.content], partial(_state, results, state))


def render_index(job: Job) -> Iterator[Task]:
    """Write the index, the workbook and the factors in the Bureau's form."""
    tables = job.pieces("gather_tables")[()]
    yield Task((), [job.plan.fingerprint, tables.content], partial(_index, job, tables))


def _results(job: Job, tables: Piece) -> Results:
    return Results(job.config, tables.folder, job.plan.fingerprint, tables.facts["warnings"])


def _state(results: Callable[[], Results], state: str, folder: Path) -> Facts:
    from deftly.report.appendix import write_appendix

    write_appendix(results(), state, folder)
    return {}


def _index(job: Job, tables: Piece, folder: Path) -> Facts:
    from deftly.report.index import write_index

    write_index(_results(job, tables), folder)
    return {}
