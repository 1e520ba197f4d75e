"""Tables: a task for each sample and state, which makes all its tables, and then one for each table.

A sample with periods or imputations has a single task in the first rule, which does every layer.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from deftly.cautions import of_sample, stored
from deftly.data.labels import value_labels
from deftly.data.state_names import state_names
from deftly.inference.policy import Policy
from deftly.pipeline.job import Job, Task
from deftly.pipeline.stages import cells_of, table_of
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.sample_sources import SampleSources
from deftly.tables.cells_file import write_cells
from deftly.tables.labelling import Labels
from deftly.tables.layout import TableLayout
from deftly.tables.published import PublishedTable, cautions_of, write_published
from deftly.tables.replicate_file import write_replicates
from deftly.tables.tabulation import TablePart, Tabulation
from deftly.words.codes import ALL, canonical, file_stem


def tabulate_states(job: Job) -> Iterator[Task]:
    """Measure every table's cells in each state, and tally the state's part of the places that cross states."""
    for name, sample, narrowed in job.by_sample():
        if not sample.tables:
            continue
        sources = SampleSources(narrowed)
        tabulation = Tabulation(sources.data, job.config.level)
        layouts = [_found(estimator.layout) for estimator in tabulation.estimators.values()]
        if sample.is_layered:
            build, records = partial(_store, tabulation.of_all_states()), sources.ingested.stacked(name).count
            yield narrowed.task((name,), [layouts, sources.hashes()], build, records)
            continue
        for code, state in sources.states.items():
            build = partial(_store_state, tabulation, sources, code)
            yield narrowed.task((name, code), [layouts, sources.hashes(code)], build, state.count)


def tabulate(job: Job) -> Iterator[Task]:
    """Put each table together, judge its cells, withhold the thin ones, and write it."""
    for name, sample in job.config.samples.items():
        if not sample.tables:
            continue
        sources = SampleSources(job.narrowed(name, cells_of(sample)))
        states = job.pieces("tabulate_states", name).values()
        tabulation, codebook = Tabulation(sources.data, job.config.level), asdict(sources.ingested.codebooks[name])
        for key, estimator in tabulation.estimators.items():
            inputs = [
                _found(estimator.layout),
                codebook,
                sources.hashes(),
                [piece.files.get(_file(key)) for piece in states],
            ]
            narrowed = job.narrowed(name, table_of(sample, key))
            build = partial(_write, narrowed, sources, tabulation, name, key, list(states))
            yield narrowed.task((name, key), inputs, build, estimator.layout.cells)


def _found(layout: TableLayout) -> Any:
    """What the records of every state have decided of a table's layout."""
    return [layout.outline.items, layout.levels]


def _write(
    job: Job, sources: SampleSources, tabulation: Tabulation, name: str, key: str, states: Sequence[Piece], folder: Path
) -> Facts:
    """Write a table's cells, its public form, and any replicate tables."""
    config, sample, codebook = job.config, job.config.samples[name], sources.ingested.codebooks[name]
    limits = sample.tables[key].limits(config.report)
    table = tabulation.finished(key, _read(key, states), Policy.of(config, sample), limits)
    write_cells(folder, table.rows(name))
    of_states, codes = value_labels(sample.state or "", sample, codebook), [*sources.ingested.stacked_states[name], ALL]
    names = state_names({code: of_states.get(canonical(code), "") for code in codes}, config.report.state_names)
    labels, published = Labels(sample, replace(table.layout, table=sample.tables[key]), codebook, names), []
    left_out = [code for code in names if canonical(code) not in {ALL, *map(canonical, config.report.states or names)}]
    for period in table.periods:
        file = f"{key}.csv" if period == list(table.periods)[-1] else f"{key}.{file_stem(period)}.csv"
        whole = PublishedTable.of(table, period, labels, file)
        published.append(whole.without(left_out) if left_out else whole)
        if whole.replicate_file:
            write_replicates(folder, published[-1], names, config.simulated)
    write_published(folder, published)
    return {"cautions": stored(of_sample(name, cautions_of(table)))}


def _store_state(tabulation: Tabulation, sources: SampleSources, code: str, folder: Path) -> Facts:
    return _store(tabulation.of_state(sources.state(code)), folder)


def _file(table: str) -> str:
    return f"{table}.pickle"


def _store(parts: Iterable[TablePart], folder: Path) -> Facts:
    for part in parts:
        with (folder / _file(part.table)).open("ab") as file:
            pickle.dump(part, file, protocol=5)
    return {}


def _read(table: str, states: Sequence[Piece]) -> Iterator[TablePart]:
    for piece in filter(lambda piece: _file(table) in piece.files, states):
        with (piece.folder / _file(table)).open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)
