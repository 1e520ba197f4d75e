"""What ingest left, seen by state and not by file."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from deftly.cautions import Caution, of_sample
from deftly.data.readers.codebook import Codebook
from deftly.data.records.columns import numbers
from deftly.data.records.stored import StoredRecords
from deftly.design.assign.layers import LayerIndex
from deftly.pipeline.job import Job
from deftly.words.codes import distinct


@dataclass
class StateRecords:
    """One sample's records in one state."""

    paths: list[Path] = field(default_factory=list)
    hashes: list[str] = field(default_factory=list)
    count: int = 0
    weight: float = 0.0
    layer: StoredRecords | None = None
    """The part of the files that is meant, where they hold several periods or imputations."""

    def open(self) -> StoredRecords:
        return StoredRecords(self.paths) if self.layer is None else self.layer


class Ingested:
    """Every sample's typed records. States are in order of code, and each is spelled alike in every sample.

    `states` and `whole` hold one population: the last period, under the first imputation. `stacked_states` and
    `stacked` hold every record.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._pieces = job, (pieces := job.pieces("ingest_files"))
        codes = distinct(part["code"] for piece in pieces.values() for part in piece.facts["states"].values())
        self.codes = list(codes.values())
        self.stacked_states: dict[str, dict[str, StateRecords]] = {name: {} for name in job.config.samples}
        self.codebooks = {name: Codebook() for name in job.config.samples}
        for key, code in codes.items():
            for (sample, *_), piece in pieces.items():
                if sample in self.codebooks and (part := piece.facts["states"].get(key)):
                    records = self.stacked_states[sample].setdefault(code, StateRecords())
                    records.paths += [piece.folder / name for name in part["files"]]
                    records.hashes += [piece.files[name] for name in part["files"]]
                    records.count += part["records"]
                    records.weight += part["weight"]
        for (sample, *_), piece in pieces.items():
            if sample in self.codebooks:
                self.codebooks[sample] |= Codebook(**piece.facts["codebook"])

    @cached_property
    def states(self) -> dict[str, dict[str, StateRecords]]:
        """For each sample, each state's records."""
        return {
            name: {code: _last_layer(self._layers[name], state) for code, state in states.items()}
            if name in self._layers
            else states
            for name, states in self.stacked_states.items()
        }

    @cached_property
    def _layers(self) -> dict[str, LayerIndex]:
        config = self._job.config
        return {
            name: LayerIndex(sample, config.seed, self.stacked(name).open())
            for name, sample in config.samples.items()
            if sample.is_layered
        }

    def whole(self, sample: str) -> StateRecords:
        """All of a sample's records, state after state."""
        return _joined(self.states[sample].values(), self._layers[sample].last if sample in self._layers else None)

    def stacked(self, sample: str) -> StateRecords:
        """A sample's records of every period and imputation."""
        return _joined(self.stacked_states[sample].values())

    def cautions(self, sample: str) -> list[Caution]:
        """What shows only when a sample's files are seen together."""
        from deftly.data.ingest.across_files import across_files

        pieces = [piece for (owner, *_), piece in self._pieces.items() if owner == sample]
        covers = [cover for piece in pieces for cover in piece.facts["coverage"]]
        return of_sample(sample, across_files(self._job.requests[sample], covers))

    def first_row(self, sample: str, state: str) -> int:
        """Where a state's records start in `whole`."""
        states = self.states[sample]
        return sum(states[code].count for code in list(states)[: list(states).index(state)])


def _joined(parts: Collection[StateRecords], layer: StoredRecords | None = None) -> StateRecords:
    return StateRecords(
        [path for part in parts for path in part.paths],
        [sha for part in parts for sha in part.hashes],
        sum(part.count for part in parts),
        sum(part.weight for part in parts),
        layer,
    )


def _last_layer(layers: LayerIndex, of_state: StateRecords) -> StateRecords:
    layer, weight = layers.within(of_state.open()).last, layers.sample.weight
    total = float(numbers(layer.select([weight.upper()]), weight).sum())
    hashes = [*of_state.hashes, layers.periods[-1], layers.implicates[0]]
    return StateRecords(of_state.paths, hashes, len(layer.rows), total, layer)
