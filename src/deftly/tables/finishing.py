"""From measured figures to finished ones: a verdict for each, and a modelled margin where the sample shows none."""

from dataclasses import dataclass, replace

import numpy as np

from deftly.config.reliability import Reliability
from deftly.config.tables import Table
from deftly.inference import zeros as zero_model
from deftly.inference.estimates import CONTROLLED, OK, UNANIMOUS, ZERO, Figures
from deftly.inference.quantities import Quantities, coefficient_of_variation, errors_in_a_margin
from deftly.inference.reliability import Verdicts, apply_rule, has_own_interval
from deftly.numerics.arrays import Booleans, Floats, Integers
from deftly.schema.expression import is_condition
from deftly.tables.grid import Grid, for_each_line
from deftly.tables.laying_out import Layout


@dataclass(frozen=True)
class Finished:
    """One figure of every cell, in the order of a `Grid`. It still holds those that will be withheld."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    status: Integers
    modelled: Booleans
    verdicts: Verdicts
    z: float
    """How many standard errors make a margin."""

    @property
    def moe(self) -> Floats:
        """The margin of error."""
        return self.z * self.se

    @property
    def cv(self) -> Floats:
        """The coefficient of variation."""
        return coefficient_of_variation(self.value, self.se)


def finish(
    grid: Grid, layout: Layout, kept: Booleans, rule: Reliability | None, level: float
) -> tuple[Finished, Finished | None]:
    """The cells' estimates, and for counts their percentages. A rule judges a zero before its margin is modelled."""
    table, outline, z = layout.table, layout.outline, errors_in_a_margin(level)
    levels, states, _, _, populations, weights = zip(*grid.places, strict=True)
    (place, line), same = np.divmod(np.arange(len(grid.figures.estimate)), outline.count), outline.same_as(kept)
    population, average_weight = np.take(populations, place), np.take(weights, place)
    where = [for_each_line(words, outline.count) for words in (levels, states) if rule]

    def finished(figures: Figures, kind: str) -> Finished:
        quantities, value = Quantities.of(kind, figures), figures.estimate
        is_flat, most = np.isin(figures.status, [ZERO, UNANIMOUS]), 1 if kind == "proportion" else np.inf
        if kind == "count":
            model = zero_model.count_se(average_weight, population)
        elif kind == "proportion":
            model = zero_model.share_se(average_weight, figures.diagnostics.weight)
        else:  # nothing says how large the amounts might be that the sample missed
            model = np.full(len(value), np.nan)
            quantities = replace(quantities, se=np.where(is_flat, np.nan, figures.se))
        se = np.where(is_flat, model, figures.se)
        lower, upper = quantities.interval if has_own_interval(rule, kind) else (figures.lower, figures.upper)
        unbounded = is_flat & np.isnan(upper)
        lower = np.where(unbounded, np.maximum(value - z * se, 0), lower)
        upper = np.where(unbounded, np.minimum(value + z * se, most), upper)
        verdicts = apply_rule(rule, quantities, *where)
        return Finished(value, se, lower, upper, figures.status, is_flat & ~np.isnan(model), verdicts, z)

    if grid.shares is None:
        return finished(grid.figures, kind_of(table)), None
    parent = place * outline.count + outline.parents[same[line]]
    counts = _beside_zeros(grid.figures, parent, same[line] > 0, zero_model.count_se(average_weight, population))
    is_its_base = same == same[outline.bases(table.percent_of)]
    return finished(counts, "count"), _in_percent(finished(grid.shares, "proportion"), is_its_base[line])


def kind_of(table: Table) -> str:
    """What a rule knows a table's estimates as."""
    if table.kind == "mean" and is_condition(table.variable or ""):
        return "proportion"
    return "quantile" if table.kind == "median" else table.kind


def _beside_zeros(counts: Figures, parent: Integers, is_part: Booleans, zero_se: Floats) -> Figures:
    """A count that holds all of a controlled `parent` is not exact, but as unsure as the zero beside it."""
    records = counts.diagnostics.records
    holds_all = is_part & (counts.status == CONTROLLED) & (records == records[parent])
    lower, upper = (np.where(holds_all, np.nan, bound) for bound in (counts.lower, counts.upper))
    status, se = np.where(holds_all, UNANIMOUS, counts.status), np.where(holds_all, zero_se, counts.se)
    return replace(counts, se=se, lower=lower, upper=upper, status=status)


def _in_percent(share: Finished, is_total: Booleans) -> Finished:
    """A line that is its own base is 100 percent by definition, so that has no margin and no verdict."""
    se, lower, upper = (np.where(is_total, np.nan, 100 * own) for own in (share.se, share.lower, share.upper))
    status = np.where(is_total & (share.status == UNANIMOUS), OK, share.status)
    modelled, verdicts = share.modelled & ~is_total, share.verdicts.where(~is_total)
    return Finished(100 * share.value, se, lower, upper, status, modelled, verdicts, share.z)
