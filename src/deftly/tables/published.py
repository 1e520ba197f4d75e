"""A table as the public may see it. Nothing here gives away a withheld cell, so all of it may be printed."""

import pickle
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from deftly.cautions import Caution
from deftly.estimation.measure import CellDiagnostics
from deftly.estimation.status import WITHHELD
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy
from deftly.inference.verdicts import SUPPRESS
from deftly.numerics.arrays import Booleans, Integers
from deftly.numerics.columnar import not_filled
from deftly.tables.cells import Place, roughly
from deftly.tables.labelling import Labels, Line
from deftly.tables.tabulation import FinishedTable
from deftly.words.codes import ALL
from deftly.words.wording import counted

PUBLISHED_FILE = "published.pickle"


@dataclass(frozen=True)
class PublishedTable:
    """One table, in one period. Every array has a row for each place and a column for each line."""

    name: str
    title: str
    universe: str
    measure: str
    """`count`, or the key that names its statistic."""
    heading: str
    """What its column of estimates is called."""
    period: str
    """Empty if the sample has no periods."""
    policy: Policy
    lines: list[Line]
    places: list[Place]
    """The nation, then any places that cross states, and then each state followed by the places within it."""
    level_labels: dict[str, str]
    """What each level of places is called."""
    figures: Estimates
    """They keep the cells that are too weak to print, so that a reader can add those to others. Any replicates are
    NaN in a shown cell where they would give a withheld one away."""
    shares: Estimates | None
    min_records: int
    replicate_file: str | None
    """The name of its file in `reports/replicates`."""
    sample_size: tuple[float, float]
    """The whole sample's records and weight, each to four digits."""

    @classmethod
    def of(cls, table: FinishedTable, period: str, labels: Labels, replicate_file: str) -> "PublishedTable":
        """A table in one period. A percentage is hidden with its base, which it would give away."""
        cells, lines = table.periods[period], labels.lines(table.kept, table.item_records, table.min_records)
        kept = np.arange(len(cells.withheld)).reshape(len(cells.places), -1)[:, table.kept]
        withheld, in_table = cells.withheld[kept] > 0, cells.estimates.diagnostics.weight[kept[:, 0]]
        figures, settings = _public(cells.estimates, kept, withheld), table.layout.table
        if figures.replicates:  # those that all agree would pass for an exact figure
            has_no_error = np.isnan(figures.se) & (not figures.quantity.adds_up)
            figures.replicates.deviations[cells.without_replicates[kept] | has_no_error] = np.nan
        holds_everyone = np.allclose(in_table, [place.population for place in cells.places], rtol=1e-9)
        return cls(
            name=table.name,
            title=labels.title,
            universe=labels.universe(not (holds_everyone or settings.estimate.operands)),
            measure=settings.kind,
            heading=labels.measure_name(settings.measure),
            period=period,
            policy=table.policy,
            lines=lines,
            places=labels.places(cells.places, withheld[:, 0], table.min_records),
            level_labels=labels.level_labels,
            figures=figures,
            shares=cells.shares and _public(cells.shares, kept, withheld | withheld[:, [line.base for line in lines]]),
            min_records=table.min_records,
            sample_size=tuple(roughly(np.maximum(cells.sample_size, 1)).tolist()),
            replicate_file=replicate_file if settings.replicates else None,
        )

    @property
    def level(self) -> float:
        """The confidence level of its margins."""
        return self.policy.level

    @property
    def withheld(self) -> Booleans:
        """Which cells are withheld. It does not tell one with too few records from one that protects it."""
        return np.asarray(self.figures.status == WITHHELD)

    @cached_property
    def estimate(self) -> Estimates:
        """The figures that are printed."""
        return self.figures.blanked(self.figures.verdicts.verdict == SUPPRESS)

    @cached_property
    def percent(self) -> Estimates | None:
        """The percentages that are printed, for a table of counts. The total's has no margin and no verdict."""
        return self.shares and self.shares.blanked(self.shares.verdicts.verdict == SUPPRESS)

    def take(self, places: Integers) -> "PublishedTable":
        """The table for some of its places."""
        chosen = [self.places[position] for position in places]
        return replace(
            self, places=chosen, figures=self.figures.take(places), shares=self.shares and self.shares.take(places)
        )

    def of_state(self, state: str) -> "PublishedTable":
        """A state and the places within it. For `all`: the nation, what crosses states, and the states."""
        return self._where(place.state == state or (state == ALL and place.level == "state") for place in self.places)

    def without(self, states: Collection[str]) -> "PublishedTable":
        """Without these states' places. If there is just one, the sums over states go too, as they would give it."""
        left_out = {*states, ALL} if len(states) == 1 else states
        return self._where(place.state not in left_out for place in self.places)

    def _where(self, chosen: Iterable[bool]) -> "PublishedTable":
        return self.take(np.flatnonzero(list(chosen)))


def _public(figures: Estimates, cells: Integers, withheld: Booleans) -> Estimates:
    """The figures of some cells, with only what the public may be told of them, and nothing of the `withheld`."""
    told = ("records", "squares", "contributing") if figures.replicates else ()
    untold = {field.name: not_filled() for field in fields(CellDiagnostics) if field.name not in told}
    private = dict.fromkeys(("srs_variance", "strata_df", "imputation_share", "deff", "p_value"), not_filled())
    figures = replace(
        figures, diagnostics=replace(figures.diagnostics, **untold), places=None, woodruff=None, **private
    )

    def erased(values: np.ndarray) -> np.ndarray:
        (values := values[cells])[withheld] = np.nan if values.dtype.kind == "f" else 0
        return values

    figures = figures.each_array(erased)
    figures.status[withheld] = WITHHELD
    return figures


def cautions_of(table: FinishedTable) -> list[Caution]:
    """What the office should know of what a table hides."""
    if not (count := sum(int(cells.without_replicates.sum()) for cells in table.periods.values())):
        return []
    text = (
        f"The table {table.name} leaves out the replicates of {counted(count, 'shown cell')} of larger places. Under a "
        "jackknife or half-samples they could be taken apart by cluster, and would give withheld cells away. To "
        "publish them all, withhold nothing with `min_records: 1`, or use random groups or successive differences."
    )
    return [Caution("replicates_withheld", text)]


def write_published(folder: Path, periods: list[PublishedTable]) -> None:
    """Keep a table for the stages that print it."""
    with (folder / PUBLISHED_FILE).open("wb") as file:
        pickle.dump(periods, file, protocol=5)


def read_published(folders: Iterable[Path]) -> Iterator[PublishedTable]:
    """The table in each of these folders, for each of its periods in order."""
    for folder in folders:
        with (folder / PUBLISHED_FILE).open("rb") as file:
            yield from pickle.load(file)
