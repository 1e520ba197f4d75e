"""Direct estimates: a task for each sample and state, and then one for each sample that sums them.

A sample with periods or imputations is done whole, in the second.
"""

import pickle
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from deftly.cautions import of_sample, stored
from deftly.design import guards
from deftly.direct.analysis import Analysis
from deftly.direct.export import write_blocks_to
from deftly.direct.headings import COLUMNS
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.sample_sources import SampleSources

_PART = "part.pickle"


def estimate_states(job: Job) -> Iterator[Task]:
    """Make each state's direct estimates and its part of the nation's, and hold its records against the design."""
    for name, sample, narrowed in job.by_sample():
        sources = SampleSources(narrowed)
        for code, records in () if sample.is_layered else sources.states.items():
            inputs = sources.hashes(code) if sample.estimates else records.hashes
            yield narrowed.task((name, code), inputs, partial(_state, narrowed, sources, name, code), records.count)


def estimate_directly(job: Job) -> Iterator[Task]:
    """Sum the states' parts, and make the comparisons, diagnostics and imputation rates."""
    for name, _, narrowed in job.by_sample():
        sources, states = SampleSources(narrowed), list(job.pieces("estimate_states", name).values())
        inputs = [sources.hashes(), [piece.content for piece in states]]
        yield narrowed.task((name,), inputs, partial(_nation, narrowed, sources, name, states))


def _state(job: Job, sources: SampleSources, name: str, code: str, folder: Path) -> Facts:
    data, state = sources.data, sources.state(code)
    if data.sample.estimates:
        (folder / _PART).write_bytes(
            pickle.dumps(Analysis(name, data, job.config).summing.of_state(data.of_state(state)))
        )
    return {"summary": data.summary(state)}


def _nation(job: Job, sources: SampleSources, name: str, states: Sequence[Piece], folder: Path) -> Facts:
    analysis = Analysis(name, data := sources.data, job.config)
    if data.sample.estimates and not data.is_stacked:
        analysis.results = analysis.summing.summed(pickle.loads((x.folder / _PART).read_bytes()) for x in states)
    for table, columns in COLUMNS.items():
        write_blocks_to(folder / f"{table}.csv", columns, analysis.blocks(table))
    cautions = data.cautions() if data.is_stacked else guards.judge(data.sample, [x.facts["summary"] for x in states])
    return {"cautions": stored(of_sample(name, cautions))}
