"""A sample with periods or imputations, as a nation for each layer. Any other sample is its own single layer."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import pyarrow as pa

from deftly.cautions import Caution
from deftly.data.records.stored import Records
from deftly.design.assign.layers import LayerIndex
from deftly.design.layer_cautions import of_layers
from deftly.design.sample_data import SampleData, State, WeightedRecords
from deftly.errors import InputError
from deftly.schema.section import Uses
from deftly.words.codes import ALL


class _Completed(SampleData):
    """A later imputation of a nation whose design reads no imputed column, and so need not be built again."""

    def __init__(self, first: SampleData, records: Records, states: list[State] | None) -> None:
        super().__init__(first.sample, first.seed, records, states)
        self._first = first

    @cached_property
    def whole(self) -> WeightedRecords:
        return WeightedRecords(self.records, self._first.whole.design)


class ByLayers:
    """`stacked` holds every layer's records. If it has several layers, no design may be built on it."""

    def __init__(self, stacked: SampleData) -> None:
        self.stacked, self.sample = stacked, stacked.sample

    @cached_property
    def layers(self) -> LayerIndex:
        """Which records are in which layer."""
        return LayerIndex(self.sample, self.stacked.seed, self.stacked.records)

    @property
    def periods(self) -> list[str]:
        """Their codes, in order; only `all` if the sample has none."""
        return self.layers.periods if self.sample.period else [ALL]

    @cached_property
    def last(self) -> SampleData:
        """The last period under the first imputation, from which all that is made only once is made."""
        return self.nation(len(self.periods) - 1) if self.sample.is_layered else self.stacked

    def nations(self, period: int, uses: Uses | None = None) -> Iterator[SampleData]:
        """A period, by its position, under each imputation; under the first alone if these `uses` cannot differ."""
        yield (first := self.last if period == len(self.periods) - 1 else self.nation(period))
        sample = self.sample
        if sample.is_layered and (uses is None or sample.varies(uses) or sample.varies(sample.design_uses())):
            yield from (self.nation(period, imputation, first) for imputation in range(1, self.layers.imputations))

    def nation(self, period: int, imputation: int = 0, first: SampleData | None = None) -> SampleData:
        """One layer. It takes the design of the period's `first` imputation, if that is given and will do."""
        layer = self.layers.layer(period, imputation)
        in_memory = isinstance(self.layers.records, pa.Table)
        records, states = (layer.table(), None) if in_memory else (layer, list(self._states_of(period, imputation)))
        if first and not self.sample.varies(self.sample.design_uses()):
            return _Completed(first, records, states)
        return SampleData(self.sample, self.stacked.seed, records, states)

    @contextmanager
    def naming(self, period: int) -> Iterator[None]:
        """Name the period in an error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._prefix(period)}{error}") from None

    def cautions(self) -> list[Caution]:
        """What the guards find in each period, each kind once, and what the layers themselves call for."""
        if not self.sample.is_layered:
            return self.stacked.cautions()
        found: list[Caution] = []
        for period in reversed(range(len(self.periods))):
            named = {caution.name for caution in found}
            nation = self.last if period == len(self.periods) - 1 else self.nation(period)
            with self.naming(period):
                new = [own for own in nation.cautions() if own.name not in named]
            prefix = self._prefix(period) if period < len(self.periods) - 1 else ""
            found += [replace(own, text=prefix + own.text) for own in new]
        return [*found, *of_layers(self.layers)]

    def _prefix(self, period: int) -> str:
        return f"In {self.sample.period} {self.periods[period]}: " if self.sample.period else ""

    @cached_property
    def _by_state(self) -> dict[str, LayerIndex]:
        return {state.code: self.layers.within(state.records) for state in self.stacked.states()}

    def _states_of(self, period: int, imputation: int) -> Iterator[State]:
        first = 0
        for code, layers in self._by_state.items():
            if count := len((layer := layers.layer(period, imputation)).rows):
                yield State(code, layer, range(first, first + count))
                first += count
