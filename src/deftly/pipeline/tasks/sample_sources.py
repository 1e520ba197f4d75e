"""A sample's ingested records and its weighting, as the estimating stages take them."""

from functools import cached_property
from pathlib import Path
from typing import Any

from deftly.design.sample_data import SampleData, State
from deftly.design.variance.weighted import is_weighted_apart
from deftly.pipeline.job import Job
from deftly.pipeline.tasks.ingested import Ingested
from deftly.pipeline.tasks.weight import stored_weights


class SampleSources:
    """The records and weights of the one sample that a job is narrowed to. Its design is built once."""

    def __init__(self, job: Job) -> None:
        self._job, self.ingested, ((self._name, self._sample),) = job, Ingested(job), job.config.samples.items()
        self.states = self.ingested.states[self._name]

    def state(self, code: str) -> State:
        """One state of the last layer."""
        first = self.ingested.first_row(self._name, code)
        return State(code, self.states[code].open(), range(first, first + self.states[code].count))

    @cached_property
    def last(self) -> SampleData:
        """The last period under the first imputation, with the weighting that its stage did."""

        def weighted(code: str | None) -> list[Path]:
            return [piece.folder for piece in stored_weights(self._job, self._name, code)]

        records, states = self.ingested.whole(self._name).open(), list(map(self.state, self.states))
        return SampleData(self._sample, self._job.config.seed, records, states, weighted, is_a_layer=True)

    @cached_property
    def data(self) -> SampleData:
        """The records of every period and imputation."""
        if not self._sample.is_layered:
            return self.last
        states, first = [], 0
        for code, records in self.ingested.stacked_states[self._name].items():
            states.append(State(code, records.open(), range(first, first := first + records.count)))
        return SampleData(self._sample, self._job.config.seed, self.ingested.stacked(self._name).open(), states)

    def hashes(self, code: str | None = None) -> list[Any]:
        """The hashes of the records and weights that the sample's figures, or one state's, are made from.

        Strata, clusters and groups may cross states, so under them a state depends on every state's records.
        """
        code = code if is_weighted_apart(self._sample) else None
        records = self.states[code] if code else self.ingested.whole(self._name)
        return [
            code or list(self.states),
            records.hashes,
            [x.content for x in stored_weights(self._job, self._name, code)],
        ]
