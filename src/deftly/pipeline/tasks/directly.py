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

_SHARE = "share.pickle"


def estimate_states(job: Job) -> Iterator[Task]:
    """Make each state's direct estimates and its share of the nation's, and hold its records against the design."""
    nations = SampleSources(job)
    for name, sample in job.config.samples.items():
        for code, own in () if sample.is_layered else nations.ingested.states[name].items():
            sources = nations.sources(name, code) if sample.estimates else own.hashes
            yield Task(
                (name, code), [job.settings[name], sources], partial(_state, job, nations, name, code), own.count
            )


def estimate_directly(job: Job) -> Iterator[Task]:
    """Sum the states' shares, and make the comparisons, diagnostics and imputation rates."""
    nations, shares = SampleSources(job), job.pieces("estimate_states")
    for name in job.config.samples:
        own = [piece for (owner, _), piece in shares.items() if owner == name]
        depends = [job.settings[name], nations.sources(name), [piece.content for piece in own]]
        yield Task((name,), depends, partial(_nation, job, nations, name, own))


def _analysis(job: Job, nations: SampleSources, name: str) -> Analysis:
    return Analysis(name, job.config.samples[name], nations.stacked(name), job.config.seed, job.config.level)


def _state(job: Job, nations: SampleSources, name: str, code: str, folder: Path) -> Facts:
    analysis, state = _analysis(job, nations, name), nations.state(name, code)
    if analysis.sample.estimates:
        (folder / _SHARE).write_bytes(pickle.dumps(analysis.summing.of_state(analysis.nation.portion(state))))
    return {"summary": analysis.nation.summary(state)}


def _nation(job: Job, nations: SampleSources, name: str, states: Sequence[Piece], folder: Path) -> Facts:
    analysis = _analysis(job, nations, name)
    if analysis.sample.estimates and not analysis.sample.is_layered:
        analysis.results = analysis.summing.summed(pickle.loads((own.folder / _SHARE).read_bytes()) for own in states)
    for table, columns in COLUMNS.items():
        write_blocks_to(folder / f"{table}.csv", columns, analysis.blocks(table))
    summaries = [piece.facts["summary"] for piece in states]
    cautions = analysis.cautions if analysis.sample.is_layered else guards.judge(analysis.sample, summaries)
    return {"cautions": stored(of_sample(name, cautions))}
