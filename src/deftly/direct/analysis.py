"""Everything that is computed directly from one sample's records, as tables."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.config.root import RunSettings
from deftly.config.sample import columns_of
from deftly.data.ingest.checks import check_population
from deftly.data.records.columns import numbers, to_numpy
from deftly.data.records.imputation_rates import imputation_rows
from deftly.data.storage.schemas import all_alike
from deftly.design.sample_data import SampleData
from deftly.direct import diagnostics
from deftly.direct.correlations import correlation_rows
from deftly.direct.estimator import Estimator
from deftly.direct.headings import COLUMNS
from deftly.direct.layered import LayeredEstimates
from deftly.direct.rows import EstimateRows
from deftly.direct.summing import Scope, Summing
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy

Row = dict[str, Any]


class Analysis:
    """The tables of `headings.COLUMNS`. Unless it is `for_states`, it makes no `state_estimates`.

    Unless it is `for_correlations`, it has only those that a change or an average needed.
    """

    def __init__(
        self, name: str, data: SampleData, settings: RunSettings, for_states: bool = True, for_correlations: bool = True
    ) -> None:
        self.name, self.data, self.sample, self._settings = name, data, data.sample, settings
        self.estimator = Estimator(data.sample, settings.level)
        self.layered = LayeredEstimates(data, self.estimator, for_states, for_correlations)
        self._prepared: dict[str, list[pa.Table]] = {}

    @cached_property
    def summing(self) -> Summing:
        """What makes the estimates of a sample that has a single layer."""
        return Summing(self.data, self.estimator, self.layered.for_states)

    @cached_property
    def results(self) -> dict[Scope, Estimates]:
        """Every estimate, not yet finished. A workflow that has done the states apart sets this to their sum."""
        return self.layered.results() if self.data.is_stacked else self.summing.results()

    def prepare(self, table: str) -> None:
        """Do all the work of a table that could fail, so that none of it is written unless all of it can be."""
        if table in ("estimates", "state_estimates"):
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

    def _blocks(self, table: str) -> Iterator[pa.Table]:
        if table in ("diagnostics", "imputation"):
            yield from self._described(table)
        elif not self.sample.estimates:
            return
        elif table == "comparison":
            yield from self._comparison()
        elif table == "correlations":
            yield from correlation_rows(self.layered) if self.sample.period else ()
        else:
            policy, by_state = Policy.of(self._settings, self.sample), table == "state_estimates"
            yield from EstimateRows(self.results, self.estimator, policy, by_state, self.sample.period).blocks()

    def _described(self, table: str) -> Iterator[pa.Table]:
        sample = self.sample
        if table == "imputation" and not sample.allocation_flags:
            return
        supplied = {name.upper() for design in sample.designs for name in design.replicate_columns}
        records = self.data.last.records.select(
            [name for name in columns_of(sample.analysis_uses()) if name not in supplied]
        )
        weights = self.data.last.whole.design.weights if sample.is_weighted() else numbers(records, sample.weight)
        check_population(sample, float(weights.sum()))
        make = diagnostics.diagnostic_rows if table == "diagnostics" else imputation_rows
        if rows := list(make(records, sample, weights)):
            yield pa.table({name: pa.array([row[name] for row in rows], from_pandas=True) for name in rows[0]})

    def _comparison(self) -> Iterator[pa.Table]:
        """Each estimate under each design, with its standard error over the one under the sample's own."""
        main = self.sample.design
        others: dict[str, Design] = dict(self.sample.compare)
        if main.phases and not main.conditional:
            others.setdefault("conditional", main.model_copy(update={"conditional": True}))
        if not others:
            return
        names = [main.method, *others]
        analyses = [
            self,
            *(Analysis(self.name, self.data.under(x), self._settings, False, False) for x in others.values()),
        ]
        for blocks in zip(*(analysis._blocks("estimates") for analysis in analyses), strict=True):
            count, first = blocks[0].num_rows, to_numpy(blocks[0]["se"], np.nan)
            table = pa.concat_tables(blocks).take(np.arange(len(blocks) * count).reshape(len(blocks), -1).T.ravel())
            ratio = to_numpy(table["se"], np.nan) / np.repeat(np.where(first > 0, first, np.nan), len(blocks))
            yield table.append_column("design", pa.array(names * count, pa.string())).append_column(
                "se_ratio", pa.array(ratio)
            )
