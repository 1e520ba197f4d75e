"""Standard errors and design factors from a pandas frame."""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from deftly.cautions import restored, settle, warn
from deftly.config.generalize import Generalize
from deftly.config.load import validate
from deftly.config.report import Report
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.data.ingest.checks import check_population
from deftly.data.ingest.scan import Scan
from deftly.data.readers.columnar import FrameReader
from deftly.data.records.columns import numbers
from deftly.data.records.stored import concatenate
from deftly.design.assign.areas import Areas, read_counts
from deftly.design.assign.assignment import assign
from deftly.design.sample_data import SampleData
from deftly.direct.analysis import Analysis
from deftly.direct.covariance_matrix import covariance_matrix
from deftly.direct.headings import COLUMNS
from deftly.direct.weights_table import designs_of, weights_table
from deftly.errors import InputError
from deftly.estimation.status import STATUSES
from deftly.generalize.areas.area_cells import AreaCells
from deftly.generalize.areas.cell_files import CellTables
from deftly.generalize.areas.state import StateEstimator, whole_design
from deftly.generalize.classic import factors
from deftly.inference import rubin
from deftly.inference.policy import Policy
from deftly.tables.tabulation import Tabulation

Settings = Mapping[str, Any]


class Survey:
    """A sample in a frame, with its design. Settings have the names and values of the YAML configuration.

    >>> frame = pd.DataFrame({"y": [1, 2, 3, 6], "w": 10, "school": [1, 1, 2, 2]})
    >>> survey = Survey(frame, weight="w", design={"method": "taylor", "cluster": "school"})
    >>> survey.estimate(mean="y")[["estimate", "se"]].to_dict("records")
    [{'estimate': 3.0, 'se': 1.5}]

    Every method returns new frames and leaves `frame` as it is. Each builds the design afresh from the seed, so one
    call of `estimates` is quicker than many of `estimate`. A caution is given as a `CautionWarning`.

    - `frame`: A row for each record. The names of its columns are matched whatever their case.
    - `weight`: The column of full-sample weights. A record with a weight of 0 is in no estimate.
    - `design`: A method's name, or the `design` section of a sample. The default is 25 ratio random groups.
    - `seed`: What random groups and built replicates are drawn from.
    - `level`: The confidence level of the intervals.
    - `zeros`: The model of a zero's margin: `bound`, or the Census Bureau's `acs`.
    - `**sample`: Any other key of a sample, such as `state`, `area`, `unit`, `missing`, `derived`, `weighting`,
      `period`, `imputations` or `reliability`.

    A wrong setting raises `InputError`, here or in a method, and so does a fault in the records.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        weight: str,
        design: Settings | str | None = None,
        seed: int = 1990,
        level: float = 0.9,
        zeros: str = "bound",
        **sample: Any,
    ) -> None:
        if "files" in sample:
            raise InputError("A Survey takes its records from the frame. Remove `files`.")
        self._frame, self._settings = frame, {"weight": weight, "design": design, **sample}
        self._run = validate(RunSettings, {"seed": seed, "level": level, "zeros": zeros})
        validate(Sample, self._settings)

    def estimate(self, **estimate: Any) -> pd.DataFrame:
        """One statistic, with a row for each domain and term.

        >>> frame = pd.DataFrame({"y": [1, 2, 3, 6, 8], "w": 10, "sex": [1, 2, 1, 2, 2]})
        >>> Survey(frame, weight="w", design="taylor").estimate(total="y", by="sex")[["domain", "estimate"]]
          domain  estimate
        0  sex=1      40.0
        1  sex=2     160.0

        - `**estimate`: One key that names a statistic, such as `mean="PINCP"` or `gini="HINCP"`, and its options, such
          as `where="AGEP >= 15"` and `by=["SEX"]`. A domain keeps the whole design, so use `where` instead of filtering
          the frame.

        Returns the columns of `estimates`, without `name`.
        """
        return self.estimates({"estimate": estimate}).drop(columns="name")

    def estimates(self, estimates: Mapping[str, Settings]) -> pd.DataFrame:
        """Several named statistics, which may refer to each other by name.

        >>> frame = pd.DataFrame({"id": [1, 2, 3] * 2, "year": [1] * 3 + [2] * 3, "y": [1, 5, 9, 2, 7, 12], "w": 10})
        >>> panel = Survey(frame, weight="w", unit="id", period="year", design="taylor")
        >>> table = panel.estimates({"level": {"mean": "y"}, "growth": {"change": "level"}})
        >>> table[["name", "domain", "estimate", "se"]].round(2)
             name  domain  estimate    se
        0   level  year=1       5.0  2.31
        1   level  year=2       7.0  2.89
        2  growth  year=2       2.0  0.58

        - `estimates`: The settings of each statistic, by name. A `difference`, `quotient`, `change`, `average` or
          poverty `line` names others among them.

        Returns a row for each name, domain and term, with its `estimate`, `se`, the bounds `lower` and `upper`, `deff`,
        `records`, `df`, `status`, `moe` and `cv`. Look at any `status` but `ok` before publishing. `p_value` and
        `significant` are there if something is tested, `imputation_share` if something is imputed, and `units` if
        any are given.
        """
        analysis = self._analysis(estimates=estimates)
        sample, idle = analysis.sample, []
        if not any(estimate.quantity(sample.estimates).is_tested for estimate in sample.estimates.values()):
            idle += ["p_value", "significant"]
        if not (sample.imputations or sample.implicate):
            idle += ["imputation_share"]
        if not any(estimate.per or estimate.units for estimate in sample.estimates.values()):
            idle += ["units"]
        if not sample.reliability:
            idle += ["reason", "level"]
        return _frame(analysis, "estimates").drop(columns=idle, errors="ignore")

    def table(self, characteristics: Mapping[str, Settings] | None = None, **table: Any) -> pd.DataFrame:
        """A table's cells, with the columns of `tables/cells`. Keywords are those of a table, such as `measure`.

        Its `lines` are by default these characteristics. A cell that is marked `withheld` keeps its figures.

        >>> frame = pd.DataFrame({"sex": [1, 2, 1, 2, 2], "w": 10})
        >>> cells = Survey(frame, weight="w", design="taylor").table({"sex": {"variable": "sex"}})
        >>> cells[["line", "estimate", "percent"]].values.tolist()
        [['', 50.0, 100.0], ['sex=1', 20.0, 40.0], ['sex=2', 30.0, 60.0]]
        """
        tables = {"table": {"lines": list(characteristics or ())} | table}
        data = self._analysis(characteristics=characteristics, tables=tables).data
        tabulation, limits = Tabulation(data, self._run.level), data.sample.tables["table"].limits(Report())
        parts = (part for part in tabulation.of_all_states() if part.table == "table")
        finished = tabulation.finished("table", parts, Policy.of(self._run, data.sample), limits)
        return _plain(pa.concat_tables(finished.rows("")).drop_columns(["sample", "table"]))

    def covariance(self, estimates: Mapping[str, Settings]) -> pd.DataFrame:
        """The covariance matrix of all the figures of these statistics, across domains, periods and imputations.

        The variance of any weighted sum of the figures is `a @ matrix @ a`.

        >>> frame = pd.DataFrame({"x": [1, 2, 3, 6], "y": [2, 1, 5, 4], "w": 10})
        >>> survey = Survey(frame, weight="w", design="taylor")
        >>> survey.covariance({"x": {"mean": "x"}, "y": {"mean": "y"}}).to_numpy().round(3).tolist()
        [[1.167, 0.583], [0.583, 0.833]]

        - `estimates`: As for `estimates`, with at most 5,000 figures in all and no `association`.

        Returns a square frame in the order of the rows of `estimates`, labelled by name, domain and term. Its diagonal
        holds the squared standard errors. A figure that has none has a row and a column of NaN, and a zero one of 0.
        """
        return covariance_matrix(self._analysis(estimates=estimates).layered)

    def correlations(self, estimates: Mapping[str, Settings]) -> pd.DataFrame:
        """The correlation of each figure's errors between periods. The survey must have a `period`.

        - `estimates`: As for `estimates`.

        Returns a row for each figure, `period` and `earlier` period, with the `lag`, up to 16, and the `correlation`.
        There are none if the survey has no unit, cluster or supplied replicates to show the overlap.
        """
        if not self._settings.get("period"):
            raise InputError("Correlations between periods need a `period`. For others, use `covariance`.")
        return self._table("correlations", estimates=estimates).drop(columns="state")

    def compare(self, estimates: Mapping[str, Settings], designs: Mapping[str, Settings | str]) -> pd.DataFrame:
        """The same statistics under this survey's design and under others.

        - `estimates`: As for `estimates`.
        - `designs`: Each other design by name, such as `{"naive": "srs"}`.

        Returns a row for each figure and design. `se_ratio` is its standard error over that under the survey's own.
        """
        return self._table("comparison", estimates=estimates, compare=designs)

    def diagnostics(self, diagnostics: Mapping[str, Settings] | None = None) -> pd.DataFrame:
        """Why design effects are what they are: unequal weights, and clustering.

        - `diagnostics`: The variables whose clustering is measured, such as `{"income": {"variable": "PINCP"}}`.

        Returns a row named `weights` with Kish's 1 + L, and then each variable's intraclass correlation `icc` and the
        `deff` that follows from it. With several periods, they are those of the last.
        """
        return self._table("diagnostics", diagnostics=diagnostics)

    def imputation_rates(self, flags: Mapping[str, str]) -> pd.DataFrame:
        """The weighted share of records whose value was imputed, by their allocation flags.

        - `flags`: For each label, the column that marks an imputed value, such as `{"Income": "FPINCP"}`.

        Returns a row for each state and label, with the `records`, the `imputed_records` and the `rate`.
        """
        return self._table("imputation", allocation_flags=flags)

    def apply(self, function: Callable[[np.ndarray], Any]) -> pd.DataFrame:
        """The standard error of any statistic that you can write as a function of the weights.

        >>> frame = pd.DataFrame({"y": [1, 2, 3, 6], "w": 10})
        >>> survey = Survey(frame, weight="w", design="jackknife")
        >>> survey.apply(lambda weights: weights @ frame.y**2)[["estimate", "se"]].round(1).to_dict("records")
        [{'estimate': 500.0, 'se': 320.2}]

        - `function`: From a weight for each of the frame's rows to a number or several, with NaN where undefined. It is
          called once for each replicate, so the design must have replicates. With a `period` or an `implicate` it is
          given each in turn, and the other rows have a weight of 0.

        Returns a row for each number, with its `estimate`, `se`, `lower`, `upper`, `df` and `status`.
        """
        analysis, frames = self._analysis(), []
        policy = Policy(self._run.level)
        if analysis.sample.imputations:
            raise InputError(
                "A function of the weights cannot be given each of the `imputations` in turn. "
                "Stack the completed frames, and name the column that numbers them as `implicate`."
            )
        for period, layers in groupby(designs_of(analysis.data), lambda layer: layer[0]):
            each = [analysis.estimator.of_weights(self._on_rows(function, rows), design) for _, rows, design in layers]
            figures = policy.finish(rubin.combined(each))
            columns = {"period": analysis.data.periods[period]} if analysis.sample.period else {}
            columns |= {name: getattr(figures, name) for name in ("estimate", "se", "lower", "upper", "df")}
            frames.append(pd.DataFrame(columns).assign(status=[STATUSES[status] for status in figures.status]))
            if len(each) > 1:
                frames[-1]["imputation_share"] = figures.imputation_share
        return pd.concat(frames, ignore_index=True)

    def replicate_weights(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The design's replicate weights, for use in other software.

        Returns the columns `weight`, `replicate1`, ... on the frame's index, and each replicate's coefficient c in the
        variance Σ c (replicate − estimate)².
        """
        table, coefficients = weights_table(self._analysis().data)
        weights = table.select(["weight", *table.column_names[-len(coefficients) :]]).to_pandas()
        return weights.set_axis(self._frame.index), np.array(coefficients)

    def area_estimates(
        self, characteristics: Mapping[str, Settings], *, reference_rate: float = 1 / 6, factors_from: str = "shares"
    ) -> pd.DataFrame:
        """Every item's estimate, standard error and design factor in every area.

        - `characteristics`: By name, such as `{"sex": {"variable": "SEX"}}`.
        - `reference_rate`: The rate of the simple random sample that a design factor is measured against.
        - `factors_from`: What a design factor rests on. `totals` gives the factors of release 1.0.0.

        Returns a row for each state, area, characteristic and item. With several periods, they are those of the last.
        """
        rate = validate(Generalize, {"reference_rate": reference_rate, "factors_from": factors_from}).reference_rate
        analysis = self._analysis(characteristics=characteristics)
        tables = [
            CellTables("", analysis.sample.design, areas, rate).table(name, cell).drop_columns("sample").to_pandas()
            for areas, cells in self._states(analysis, factors_from)
            for name, cell in cells.items()
        ]
        table = pd.concat(tables, ignore_index=True)
        return table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), str))

    def design_factors(self, characteristics: Mapping[str, Settings], **generalize: Any) -> pd.DataFrame:
        """The design factor table, which averages the areas' factors.

        - `characteristics`: By name, such as `{"age": {"variable": "AGEP", "breaks": [18, 65]}}`.
        - `**generalize`: The keys of the `generalize` section, such as `reference_rate` and `bands`.

        Returns a row for each state, characteristic and band of sampling rates. The state `all` takes in every area.
        """
        settings, analysis = validate(Generalize, generalize), self._analysis(characteristics=characteristics)
        rows = factors.factor_table(list(self._states(analysis, settings.factors_from)), analysis.sample, settings)
        return pd.DataFrame(rows, columns=["state", "characteristic", *factors.FACTOR_COLUMNS[1:]])

    def _analysis(self, table: str = "estimates", **more: Any) -> Analysis:
        settings = dict(self._settings)
        for key, entries in more.items():
            settings[key] = {**(settings.get(key) or {}), **(entries or {})}
        sample = validate(Sample, settings)
        records = concatenate(list((scan := Scan(sample)).read(FrameReader(self._frame))))
        if not (sample.weighting or sample.is_layered):
            check_population(sample, float(numbers(records, sample.weight).sum()))
        analysis = Analysis("", SampleData(sample, self._run.seed, records), self._run, False, table == "correlations")
        warn(settle(restored([*scan.warnings, *analysis.data.cautions()]), {"": sample.acknowledge}))
        return analysis

    def _on_rows(self, function: Callable[[np.ndarray], Any], rows: np.ndarray) -> Callable[[np.ndarray], Any]:
        """The function, as one of the weights of some rows alone."""
        return lambda weights: function(np.bincount(rows, weights, len(self._frame)))

    def _table(self, table: str, **more: Any) -> pd.DataFrame:
        return _frame(self._analysis(table, **more), table)

    def _states(self, analysis: Analysis, factors_from: str) -> Iterator[tuple[Areas, dict[str, AreaCells]]]:
        sample, counts = analysis.sample, read_counts(analysis.sample)
        if not sample.characteristics:
            raise InputError("Name at least one characteristic, such as {'sex': {'variable': 'SEX'}}.")
        for state in analysis.data.last.states():
            records, seed = state.records, self._run.seed
            assert isinstance(records, pa.Table)
            if numbers(records, sample.weight).any():
                assignment, whole = assign(records, sample, seed, counts)[0], whole_design(analysis.data.last, state)
                estimator = StateEstimator(sample, records, assignment, whole, factors_from, seed)
                yield estimator.areas, dict(estimator.characteristics())


def _frame(analysis: Analysis, table: str) -> pd.DataFrame:
    blocks = [_plain(block.drop_columns("sample")) for block in analysis.blocks(table)]
    return pd.concat(blocks, ignore_index=True) if blocks else pd.DataFrame(columns=COLUMNS[table][1:])


def _plain(table: pa.Table) -> pd.DataFrame:
    """A table as a frame whose codes are text, and not categories."""
    types = [
        kind.value_type if pa.types.is_dictionary(kind) else pa.float64() if kind == pa.null() else kind
        for kind in table.schema.types
    ]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True))).to_pandas()
