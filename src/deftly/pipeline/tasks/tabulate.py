"""Tables: a task for each sample and state, which makes all its tables, and then one for each table.

A sample with periods or imputations has a single task in the first rule, which does every layer.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from deftly.cautions import of_sample, stored
from deftly.data.labels import value_labels
from deftly.data.state_names import state_names
from deftly.design.by_layers import ByLayers
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.sample_sources import SampleSources
from deftly.tables.cells_file import write_cells
from deftly.tables.hiding import cautions_of, public_form
from deftly.tables.naming import Names
from deftly.tables.published import write_published
from deftly.tables.replicate_file import write_replicates
from deftly.tables.tabulation import Share, Tabulation
from deftly.words.codes import ALL, canonical, file_stem

_OF_PRINT = {"title", "universe_label", "min_records"}
"""The keys of a table that change none of its figures."""


def tabulate_states(job: Job) -> Iterator[Task]:
    """Measure every table's cells in each state, and tally the state's share of the places that cross states."""
    for name, own in _samples(job):
        tables, nations = own.tabulation, own.nations
        depends = {key: own.of_figures(key) for key in tables.measurers}
        if tables.sample.is_layered:
            records = nations.ingested.stacked(name).count
            yield Task((name,), [depends, own.sources()], partial(_store, tables.of_all_states()), records)
            continue
        for code, state in nations.ingested.states[name].items():
            yield Task((name, code), [depends, nations.sources(name, code)], partial(own.of_state, code), state.count)


def tabulate(job: Job) -> Iterator[Task]:
    """Put each table together, judge its cells, withhold the thin ones, and write it."""
    shares = job.pieces("tabulate_states")
    for name, own in _samples(job):
        states = [piece for (owner, *_), piece in shares.items() if owner == name]
        for key, measurer in own.tabulation.measurers.items():
            depends = [own.of_figures(key), own.of_print(key), [piece.files.get(_file(key)) for piece in states]]
            depends += [] if measurer.adds_up and not own.tabulation.sample.is_layered else [own.sources()]
            yield Task((name, key), depends, partial(own.write, key, states), measurer.layout.cells)


class _SampleTables:
    """One sample's tables in one job."""

    def __init__(self, job: Job, nations: SampleSources, name: str) -> None:
        self._job, self.nations, self._name, self._sample = job, nations, name, job.config.samples[name]
        self.tabulation = Tabulation(name, ByLayers(nations.stacked(name)), job.config.level)
        self._codebook = nations.ingested.codebooks[name]

    @cached_property
    def _states(self) -> dict[str, str]:
        """The name of every state, and of `all`."""
        labels = value_labels(self._sample.state or "", self._sample, self._codebook)
        codes = dict.fromkeys([*self.nations.ingested.stacked_states[self._name], ALL])
        given = self._job.config.report.state_names
        return state_names({code: labels.get(canonical(code), "") for code in codes}, given)

    def sources(self) -> Any:
        """The hashes of all the sample's records, and of its weighting or the order of its periods."""
        if self._sample.is_layered:
            return [self.nations.ingested.stacked(self._name).hashes, self.tabulation.layers.periods]
        return self.nations.sources(self._name)

    def of_figures(self, key: str) -> Any:
        """All that decides a table's figures, besides the records."""
        layout, design = self.tabulation.measurers[key].layout, self._job.settings[self._name]["design"]
        return [design, layout.table.model_dump(mode="json", exclude=_OF_PRINT), layout.outline.items, layout.levels]

    def of_print(self, key: str) -> Any:
        """All that decides what is said of a table's figures, and which of them are shown."""
        sample, rule = self._sample, self._sample.reliability
        return [
            sample.tables[key].model_dump(mode="json", include=_OF_PRINT),
            {name: [own.label, own.labels] for name, own in sample.characteristics.items()},
            [sample.label, self._states, self._codebook.variables, self._codebook.values],
            rule and [rule.preset, rule.in_words, [own.model_dump() for own in rule.in_order]],
            self._job.config.report.model_dump(mode="json", include={"min_records", "max_dominance", "states"}),
        ]

    def of_state(self, code: str, folder: Path) -> Facts:
        """Store one state's share of every table."""
        return _store(self.tabulation.of_state(self.nations.state(self._name, code)), folder)

    def write(self, key: str, states: Sequence[Piece], folder: Path) -> Facts:
        """Write a table's cells, its public form, and any replicate tables."""
        tables, report = self.tabulation, self._job.config.report
        whole, measurer = tables.whole(key, _read(key, states), report), tables.measurers[key]
        write_cells(folder, tables.cells(key, whole))
        names, published = Names(self._sample, measurer.layout, self._codebook, self._states), []
        chosen = {ALL, *map(canonical, report.states or self._states)}
        left_out = [code for code in self._states if canonical(code) not in chosen]
        for period in whole.periods:
            file = f"{key}.csv" if period == list(whole.periods)[-1] else f"{key}.{file_stem(period)}.csv"
            about = {"name": key, "sample": self._name, "period": period, "file": file}
            table = public_form(whole, names, measurer.level, **about)
            published.append(table.without(left_out) if left_out else table)
            if table.replicates:
                write_replicates(folder, published[-1], self._states)
        write_published(folder, published)
        return {
            "states": list(dict.fromkeys(place.state for table in published for place in table.places)),
            "cautions": stored(of_sample(self._name, cautions_of(key, whole.periods.values()))),
        }


def _samples(job: Job) -> Iterator[tuple[str, _SampleTables]]:
    if names := [name for name, sample in job.config.samples.items() if sample.tables]:
        nations = SampleSources(job)
        yield from ((name, _SampleTables(job, nations, name)) for name in names)


def _file(table: str) -> str:
    return f"{table}.pickle"


def _store(shares: Iterable[Share], folder: Path) -> Facts:
    for share in shares:
        with (folder / _file(share.table)).open("ab") as file:
            pickle.dump(share, file, protocol=5)
    return {}


def _read(table: str, states: Sequence[Piece]) -> Iterator[Share]:
    for piece in filter(lambda piece: _file(table) in piece.files, states):
        with (piece.folder / _file(table)).open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)
