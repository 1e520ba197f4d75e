"""Everything that is computed directly from one sample's records, as tables."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.cautions import Caution
from deftly.config.design import Design
from deftly.config.sample import Sample, columns_of
from deftly.data.ingest.checks import check_population
from deftly.data.records.columns import numbers, to_numpy
from deftly.data.records.imputation_rates import imputation_rows
from deftly.data.storage.schemas import all_alike
from deftly.design.by_layers import ByLayers
from deftly.design.sample_data import SampleData
from deftly.direct import diagnostics
from deftly.direct.correlations import correlation_rows
from deftly.direct.estimator import Result
from deftly.direct.headings import COLUMNS
from deftly.direct.over_layers import OverLayers
from deftly.direct.rows import judged_rows
from deftly.direct.summing import DirectResults, Summing
from deftly.direct.weights_table import weights_table

Row = dict[str, Any]


class Analysis:
    """The tables of `headings.COLUMNS`. Unless it is `for_states`, it makes no `state_estimates`."""

    def __init__(
        self,
        name: str,
        sample: Sample,
        records: pa.Table | SampleData,
        seed: int,
        level: float,
        for_states: bool = True,
    ) -> None:
        self.name, self.sample, self._level = name, sample, level
        self.by_layers = ByLayers(records if isinstance(records, SampleData) else SampleData(sample, seed, records))
        self.summing = Summing(self.by_layers.stacked, level, for_states)
        """It serves a sample that has a single layer."""
        self.over_layers = OverLayers(self.by_layers, self.summing.estimator, for_states)
        self._prepared: dict[str, list[pa.Table]] = {}

    @property
    def nation(self) -> SampleData:
        """The records of one population: of several periods or imputations, the last period under the first."""
        return self.by_layers.last

    @property
    def cautions(self) -> list[Caution]:
        """What the user should know of these standard errors."""
        return self.by_layers.cautions()

    @cached_property
    def results(self) -> DirectResults:
        """Every estimate. A workflow that has done the states apart sets this to their sum."""
        return self.summing.results()

    def prepare(self, table: str) -> None:
        """Do all the work of a table that could fail, so that none of it is written unless all of it can be."""
        if table in ("estimates", "state_estimates") and not self.sample.is_layered:
            _ = self.sample.estimates and self.results
        else:
            self._prepared[table] = list(self._blocks(table))

    def blocks(self, table: str) -> Iterator[pa.Table]:
        """One of the tables, a block of rows at a time."""
        for block in self._prepared.get(table) or self._blocks(table):
            yield block.add_column(0, "sample", all_alike(self.name, block.num_rows)).select(COLUMNS[table])

    def table(self, table: str) -> list[Row]:
        """One of the tables, as rows."""
        return [row for block in self.blocks(table) for row in block.to_pylist()]

    def replicate_weights(self) -> tuple[pa.Table, list[float]]:
        """A row for each record, with its ids, weight and replicate weights; and the coefficients."""
        return weights_table(self.by_layers)

    def _blocks(self, table: str) -> Iterator[pa.Table]:
        if table in ("diagnostics", "imputation"):
            yield from self._described(table)
        elif not self.sample.estimates:
            return
        elif table == "comparison":
            yield from self._comparison()
        elif table == "correlations":
            yield from correlation_rows(self.over_layers) if self.sample.period else ()
        else:
            by_state = table == "state_estimates"
            yield from judged_rows(dict(self._results(by_state)), self.summing.estimator, by_state, self.by_layers)

    def _results(self, by_state: bool) -> Iterator[tuple[str, Result]]:
        if self.sample.is_layered:
            yield from self.over_layers.results(by_state).items()
            return
        for name, result in (self.results.by_state if by_state else self.results.national).items():
            yield name, self.summing.estimator.against(name, result, self.results.size)

    def _described(self, table: str) -> Iterator[pa.Table]:
        sample = self.sample
        if table == "imputation" and not sample.allocation_flags:
            return
        supplied = {name.upper() for design in sample.designs for name in design.replicate_columns}
        records = self.nation.records.select(
            [name for name in columns_of(sample.analysis_uses()) if name not in supplied]
        )
        weights = self.nation.whole.design.weights if sample.is_weighted() else numbers(records, sample.weight)
        check_population(sample, float(weights.sum()))
        make = diagnostics.diagnostic_rows if table == "diagnostics" else imputation_rows
        if rows := list(make(records, sample, weights)):
            yield pa.table({name: pa.array([row[name] for row in rows], from_pandas=True) for name in rows[0]})

    def _comparison(self) -> Iterator[pa.Table]:
        """Each estimate under each design, with its standard error over the one under the sample's own."""
        own = self.sample.design
        others: dict[str, Design] = dict(self.sample.compare)
        if own.phases and not own.conditional:
            others.setdefault("conditional", own.model_copy(update={"conditional": True}))
        if not others:
            return
        names = [own.method, *others]
        nations = [self.by_layers.stacked.under(design) for design in others.values()]
        analyses = [self, *(Analysis(self.name, n.sample, n, n.seed, self._level, False) for n in nations)]
        for blocks in zip(*(analysis._blocks("estimates") for analysis in analyses), strict=True):
            count, first = blocks[0].num_rows, to_numpy(blocks[0]["se"], np.nan)
            table = pa.concat_tables(blocks).take(np.arange(len(blocks) * count).reshape(len(blocks), -1).T.ravel())
            ratio = to_numpy(table["se"], np.nan) / np.repeat(np.where(first > 0, first, np.nan), len(blocks))
            yield table.append_column("design", pa.array(names * count, pa.string())).append_column(
                "se_ratio", pa.array(ratio)
            )
