"""A task for each state's appendix, and one for the index and the files that cover all states."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from deftly.cautions import restored, settle, stored
from deftly.data.storage.manifest import REVIEW
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.publish.report.results import Results, published_states

INDEX_COST = 0.3
"""The index and the workbook take about this share of the time of all the appendices."""


def render_reports(job: Job) -> Iterator[Task]:
    """Write each state's appendix, the index, the workbook and the factors in the Bureau's form."""
    tables = job.pieces("gather_tables")[()]
    results, states = cache(partial(_results, job, tables)), published_states(job.config, tables.folder)
    depends = tables.content
    for state in states:
        yield job.task((state,), depends, partial(_state, results, state))
    yield job.task((), depends, partial(_index, results), INDEX_COST * len(states))


def _results(job: Job, tables: Piece) -> Results:
    cautions = settle(restored(tables.facts["cautions"]), job.config.acknowledged)
    return Results(job.config, tables.folder, job.plan.fingerprint, cautions)


def _state(results: Callable[[], Results], state: str, folder: Path) -> Facts:
    from deftly.publish.report.appendix import write_appendix

    return {"cautions": stored(write_appendix(results(), state, folder))}


def _index(results: Callable[[], Results], folder: Path) -> Facts:
    from deftly.publish.report.index import write_index
    from deftly.publish.report.review import write_review

    write_index(results(), folder)
    write_review(results(), folder / REVIEW)
    return {}
