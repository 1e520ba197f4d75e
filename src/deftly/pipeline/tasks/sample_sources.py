"""Each sample's ingested records and its weighting, as the estimating stages take them."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from deftly.design.sample_data import SampleData, State
from deftly.design.variance.weighted import is_weighted_apart
from deftly.pipeline.job import Job
from deftly.pipeline.tasks.ingested import Ingested
from deftly.pipeline.tasks.weight import stored_weights


class SampleSources:
    """A job keeps one sample's nation at a time, so that its states share a design that is built once."""

    def __init__(self, job: Job) -> None:
        self._job, self.ingested = job, Ingested(job)
        self.nation = lru_cache(1)(self._nation)

    def state(self, name: str, code: str) -> State:
        """One state of a sample."""
        own, first = self.ingested.states[name][code], self.ingested.first_row(name, code)
        return State(code, own.open(), range(first, first + own.count))

    def stacked(self, name: str) -> SampleData:
        """The records of every period and imputation. For a sample that has neither, this is its `nation`."""
        sample = self._job.config.samples[name]
        if not sample.is_layered:
            return self.nation(name)
        states, first = [], 0
        for code, own in self.ingested.stacked_states[name].items():
            states.append(State(code, own.open(), range(first, first := first + own.count)))
        return SampleData(sample, self._job.config.seed, self.ingested.stacked(name).open(), states)

    def sources(self, name: str, code: str | None = None) -> list[Any]:
        """The hashes of the records that a sample's figures, or one state's, are made from.

        Strata, clusters and groups may cross states, so under them a state depends on every state's records.
        """
        code = code if is_weighted_apart(self._job.config.samples[name]) else None
        records = self.ingested.states[name][code] if code else self.ingested.whole(name)
        return [records.hashes, [piece.content for piece in stored_weights(self._job, name, code)]]

    def _nation(self, name: str) -> SampleData:
        def weighted(code: str | None) -> list[Path]:
            return [piece.folder for piece in stored_weights(self._job, name, code)]

        states = [self.state(name, code) for code in self.ingested.states[name]]
        return SampleData(
            self._job.config.samples[name], self._job.config.seed, self.ingested.whole(name).open(), states, weighted
        )
