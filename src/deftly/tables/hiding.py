"""From a table with nothing hidden to the one that the public may see."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from deftly.cautions import Caution
from deftly.inference.estimates import STATUSES
from deftly.inference.reliability import VERDICTS
from deftly.numerics.arrays import Booleans, Floats
from deftly.tables.finishing import Finished
from deftly.tables.making import Made
from deftly.tables.naming import Names
from deftly.tables.published import Printed, Published, Replicates, Words
from deftly.tables.tabulation import Whole
from deftly.words.wording import counted

BUREAU_REPLICATES = 80
"""Fewer replicates are scaled as if they were 80, so that the Bureau's own 4/80 holds."""
_DIGITS = 13
"""Beyond these, a replicate estimate holds only the rounding of its sum."""


def public_form(
    whole: Whole, names: Names, level: float, *, name: str, sample: str, period: str, file: str
) -> Published:
    """A table in one period. A percentage is hidden with its base, which it would give away."""
    table, made, kept = names.layout.table, whole.periods[period], whole.kept
    grid, lines = made.grid, names.lines(kept, whole.item_records, made.min_records)
    cells = np.arange(len(made.withheld)).reshape(len(grid.places), -1)[:, kept]
    withheld = made.withheld[cells] > 0
    with_base = withheld | withheld[:, [line.base for line in lines]]
    in_table = grid.figures.diagnostics.weight[cells[:, 0]]
    return Published(
        name=name,
        sample=sample,
        title=names.title,
        universe=names.universe(not np.allclose(in_table, [place.population for place in grid.places], rtol=1e-9)),
        measure=table.kind,
        period=period,
        level=level,
        lines=lines,
        places=names.places(grid.places, withheld[:, 0], made.min_records),
        level_labels=names.level_labels,
        estimate=_printed(made.estimate, cells, withheld),
        percent=_printed(made.percent, cells, with_base) if made.percent else None,
        withheld=withheld,
        min_records=made.min_records,
        rule=names.sample.reliability,
        replicates=_replicates(made, cells, withheld),
        replicate_file=file if table.replicates else None,
    )


def cautions_of(name: str, periods: Iterable[Made]) -> list[Caution]:
    """What the office should know of what a table hides."""
    if not (count := sum(int(made.without_replicates.sum()) for made in periods)):
        return []
    text = (
        f"The table {name} leaves out the replicates of {counted(count, 'shown cell')} of larger places. Under a "
        "jackknife or half-samples they could be taken apart by cluster, and would give withheld cells away. To "
        "publish them all, withhold nothing with `min_records: 1`, or use random groups or successive differences."
    )
    return [Caution("replicates_withheld", text)]


def _printed(own: Finished, cells: np.ndarray, withheld: Booleans) -> Printed:
    verdict, reason = (np.where(withheld, 0, each[cells]) for each in (own.verdicts.verdict, own.verdicts.reason))
    is_blank = withheld | (verdict == VERDICTS.index("suppress"))
    numbers: dict[str, Any] = {
        name: np.where(is_blank, np.nan, getattr(own, name)[cells])
        for name in ("value", "se", "moe", "cv", "lower", "upper")
    }
    return Printed(
        **numbers,
        modelled=own.modelled[cells] & ~is_blank,
        status=Words(np.where(withheld, len(STATUSES), own.status[cells]).astype(np.int8), [*STATUSES, "withheld"]),
        verdict=Words(verdict, VERDICTS),
        reason=Words(reason, own.verdicts.reasons),
    )


def _replicates(made: Made, cells: np.ndarray, withheld: Booleans) -> Replicates | None:
    if (deviations := made.grid.deviations) is None:
        return None
    figures, coefficient = made.grid.figures, 4 / max(deviations.shape[1], BUREAU_REPLICATES)

    def shown(values: np.ndarray) -> Floats:
        return np.where(withheld, np.nan, values[cells])

    estimate, replicates = shown(figures.estimate), deviations[cells]
    replicates /= np.sqrt(coefficient)
    replicates += estimate[:, :, None]
    if not figures.is_total:  # replicates that all agree would pass for an exact figure
        replicates[np.isnan(made.estimate.se[cells])] = np.nan
    size = np.fmax(np.abs(estimate), np.abs(replicates).max(axis=2))
    estimate, replicates = significant(estimate, _DIGITS, size), significant(replicates, _DIGITS, size[:, :, None])
    replicates[made.without_replicates[cells]] = np.nan
    own = figures.diagnostics
    return Replicates(
        estimate, replicates, coefficient, shown(made.estimate.se), *map(shown, (own.records, own.squares, figures.df))
    )


def significant(values: Floats, digits: int, size: Floats | None = None) -> Floats:
    """Values rounded to the place of so many digits of their `size`, which is by default their own."""
    size = np.abs(values) if size is None else size
    scale = 10.0 ** np.clip(digits - np.ceil(np.log10(np.where(size > 0, size, 1))), 0, 22)
    return np.rint(values * scale) / scale
