"""Checking a sample against its data: how each file was read, what it holds, and all that is wrong."""

import tempfile
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution, restored
from deftly.config.root import Config
from deftly.config.sample import Sample
from deftly.data.ingest.checks import check_population
from deftly.data.ingest.partition import write_by_state
from deftly.data.ingest.scan import Scan
from deftly.data.records.columns import is_numeric, numbers
from deftly.data.records.items import classify
from deftly.data.records.stored import Records, StoredRecords
from deftly.design.assign.areas import read_counts
from deftly.design.assign.assignment import assign, assignment_columns
from deftly.design.sample_data import SampleData, State
from deftly.design.variance.group_formulas import group_formula
from deftly.direct.analysis import Analysis
from deftly.errors import GateError, InputError
from deftly.generalize.areas.state import is_local
from deftly.pipeline import launch
from deftly.schema.section import Use
from deftly.tables.tabulation import Tabulation
from deftly.words.codes import sort_key


@dataclass
class Inspection:
    """What was found. The counts are of the files that could be read whole."""

    scan: Scan
    problems: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    weight: float = 0.0
    missing: Counter[str] = field(default_factory=Counter)
    negative: Counter[str] = field(default_factory=Counter)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Note a fault in the input, and go on."""
        try:
            yield
        except InputError as error:
            if str(error) not in self.problems:
                self.problems.append(str(error))


def inspect(config: Config, name: str) -> Inspection:
    """Do all that a run does with a sample's records before it estimates areas, stopping for nothing."""
    sample = config.samples[name]
    found = Inspection(Scan(sample))
    states: dict[str, list[Path]] = {}
    with tempfile.TemporaryDirectory(prefix="deftly-") as scratch:
        for number, path in enumerate(sample.files):
            with found.noting():
                (folder := Path(scratch, str(number))).mkdir()
                for state, part in write_by_state(found.scan.file(path), found.scan.request, folder).items():
                    states.setdefault(state, []).extend(folder / file for file in part.files)
        whole = not found.problems
        for paths in states.values():
            _count(StoredRecords(paths), sample, found)
            if not sample.is_layered:
                with found.noting():
                    _inspect_state(StoredRecords(paths), sample, config.seed, found)
        found.cautions += restored(found.scan.warnings)
        if whole:
            _inspect_estimates(config, name, states, found)
    return found


def _count(records: StoredRecords, sample: Sample, found: Inspection) -> None:
    weights = numbers(records.select([sample.weight.upper()]), sample.weight)
    found.counts.update(records=len(weights), unweighted=int((weights == 0).sum()), states=1)
    found.weight += float(weights.sum())
    for name, use in found.scan.request.columns.items():
        table = records.select([name])
        found.missing[name] += table[name].null_count
        if is_numeric(table[name]):
            found.negative[name] += pc.sum(pc.less(table[name], 0), min_count=0).as_py()
        elif Use.ID not in use:
            found.negative[name] += pc.sum(pc.starts_with(table[name].cast(pa.string()), "-"), min_count=0).as_py()


def _inspect_state(records: Records, sample: Sample, seed: int, found: Inspection) -> None:
    keys = records.select(assignment_columns(sample))
    rows = np.flatnonzero(numbers(keys, sample.weight))
    if not len(rows):
        return
    for name, characteristic in sample.characteristics.items():
        with found.noting():
            classify(records.select(sample.columns_for(characteristic)), name, characteristic, rows)
    assignment, arranged = assign(keys, sample, seed, read_counts(sample))
    found.counts.update(units=len(arranged.unit_starts), areas=len(arranged.places))
    if sample.design.has_groups:
        group_formula(sample.design, assignment.areas, assignment.area, assignment.group, arranged.weights)


def _inspect_estimates(config: Config, name: str, states: Mapping[str, list[Path]], found: Inspection) -> None:
    sample, first, parts = config.samples[name], 0, []
    for code in sorted(states, key=sort_key):
        records = StoredRecords(states[code])
        count = records.select([sample.weight.upper()]).num_rows
        parts.append(State(code, records, range(first, first + count)))
        first += count
    whole = StoredRecords(path for part in parts for path in states[part.code])
    analysis = Analysis(name, SampleData(sample, config.seed, whole, parts), config, for_correlations=False)
    if sample.is_layered:
        with found.noting():
            for state in analysis.data.last.states():
                _inspect_state(state.records, sample, config.seed, found)
    with found.noting():
        if not (sample.weighting or sample.is_layered):
            check_population(sample, found.weight)
        if sample.estimates:
            analysis.prepare("estimates")
            analysis.prepare("comparison")
        elif not is_local(sample):
            _ = analysis.data.last.whole
    if sample.tables:
        with found.noting():
            deque(Tabulation(analysis.data, config.level).of_all_states(), 0)
    if sample.diagnostics:
        with found.noting():
            analysis.prepare("diagnostics")
    with found.noting():
        found.cautions += analysis.data.cautions()


def rehearse(path: Path) -> list[Caution]:
    """Do a whole run in a private folder that is then removed. It raises what a run would, and gives its cautions."""
    with tempfile.TemporaryDirectory(prefix="deftly-") as scratch:
        try:
            outcome = launch.run(path, Path(scratch, "results"), launch.Options(inline=True))
        except GateError as error:
            failures = [line for line in str(error).splitlines() if line.startswith(" ")]
            raise GateError("\n".join(["A run would be stopped by its gates:", *failures])) from None
    return outcome.cautions
