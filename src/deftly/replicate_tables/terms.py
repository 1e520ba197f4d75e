"""The sum, ratio or difference of some published cells, as an estimate that is ready to be finished."""

import math
from dataclasses import dataclass, replace

import numpy as np

from deftly.cautions import Caution
from deftly.errors import require
from deftly.estimation.measure import CellDiagnostics, Limits, WoodruffBounds
from deftly.estimation.quantity import COUNT, PROPORTION, Quantity
from deftly.estimation.status import CONTROLLED, NO_VARIANCE, OK, UNANIMOUS, UNSOUND, ZERO
from deftly.estimation.variance import ROUNDING
from deftly.inference import rubin
from deftly.inference.estimates import Estimates
from deftly.inference.intervals import FEW_DF, normal_critical_value
from deftly.inference.policy import Policy
from deftly.inference.replicates import Replicates
from deftly.inference.zeros import K, PlaceSizes
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.bureau_form import from_bureau_form
from deftly.replicate_tables.selection import ChosenCells

_NORMAL = 1e12
"""The degrees of freedom of the Bureau's figures, at which Student's distribution is the normal one."""


@dataclass(frozen=True)
class Term:
    """A figure, and the replicates from which a difference is taken."""

    figure: Estimates
    replicates: Replicates
    values: Floats
    """The estimate, and then the figure in each of the file's columns."""
    policy: Policy
    kind: str
    description: str
    cautions: tuple[Caution, ...]
    is_modelled: bool = False
    """Whether its error holds that of a modelled zero."""


@dataclass(frozen=True)
class Combiner:
    """Combines cells. `average_weight` and `population` are for the Bureau's model of zeros, if they are given."""

    level: float
    average_weight: float | None
    population: float | None

    def sum(self, cells: ChosenCells) -> Term:
        """The sum of some cells. One that cannot be added is the only one."""
        policy, about, cautions = self._policy(cells), cells.blocks[0].table.about, _cautions(cells)
        quantity = Quantity(**about["quantity"]) if about else COUNT if cells.counts else Quantity("total")
        replicates, places = _replicates(cells, policy, cells.total / (quantity.per or 1)), self._places(cells)
        limits: Limits = (0 if cells.counts else -np.inf, np.inf)
        if not policy.is_the_bureaus:
            limits = (
                np.nan_to_num(cells.facts("least").min(), nan=-np.inf),
                np.nan_to_num(cells.facts("most").max(), nan=np.inf),
            )
            if quantity.kind == "count":
                replicates = replace(replicates, base_df=np.full_like(replicates.base_df, places.df[0]))
        published = max(float(np.nan_to_num(block.margins).max()) for block in cells.blocks) / normal_critical_value(
            0.9
        )
        if_flat = _status_if_flat(cells, policy, published)
        figure = replace(_pooled(quantity, replicates, cells, cells, if_flat, limits), places=places)
        if quantity.kind == "quantile" and about["level"] == self.level:
            bounds = cells.facts("lower")[:, 0], cells.facts("upper")[:, 0]
            figure = replace(figure, woodruff=WoodruffBounds(*bounds, np.ones(1, bool)))
        if (
            figure.status[0] in (ZERO, UNANIMOUS)
            and quantity.kind == "count"
            and np.isnan(policy.unseen(figure, self.level)[0][0])
        ):
            # The model lacks its facts, so it takes the average weight that gives the published margin.
            weight = published**2 / K[0] if published > 0 else np.nan
            figure = replace(figure, places=replace(places, population=np.zeros(1), average_weight=np.full(1, weight)))
            cautions += _without_facts(published, len(cells.places)) if figure.status[0] == ZERO else ()
        return Term(figure, replicates, cells.total, policy, "sum", str(cells), cautions)

    def ratio(self, cells: ChosenCells, base: ChosenCells) -> Term:
        """One sum over another. It is a share if all who are counted in the first are counted in the second."""
        above, below, policy = cells.total, base.total, self._policy(cells, base)
        require(below[0] != 0, f"The denominator, {base}, is 0, so there is no ratio. Take more lines or places.")
        part, whole = _replicates(cells, policy, above), _replicates(base, policy, below)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = part.estimates / whole.estimates
        counts, deviations = cells.counts and base.counts, part.ratio_deviations(whole)
        is_share, dropped = counts and cells.within(base), np.isnan(deviations).sum(axis=1)
        df = np.where(dropped > 0, np.clip(deviations.shape[1] - dropped - 1, 0, whole.base_df), whole.base_df)
        if is_share and np.allclose(above, below, rtol=ROUNDING, atol=0):
            ratios, deviations = np.ones_like(ratios), np.zeros_like(deviations)
        replicates = replace(
            whole, estimates=ratios, deviations=deviations[None], base_df=whole.base_df if policy.is_the_bureaus else df
        )
        is_fixed = policy.is_the_bureaus or _errors(part).max() == 0
        if_flat = _status_if_flat(cells, policy, 0) if is_fixed else NO_VARIANCE
        quantity = PROPORTION if is_share or (counts and not above.any()) else Quantity("ratio")
        limits = (0 if counts else -np.inf, 1 if is_share else np.inf)
        figure = replace(_pooled(quantity, replicates, cells, base, if_flat, limits), places=self._places(base))
        if is_share and base.within(cells):
            figure = replace(figure, status=np.full(1, CONTROLLED), se=np.zeros(1))
        cautions = _cautions(cells) + _cautions(base)
        if dropped.any():
            text = f"The denominator is 0 in {dropped.max()} of the replicates, which are left out. "
            text += "It rests on few records."
            cautions += (Caution("undefined_replicates", text),)
        if figure.status[0] in (ZERO, UNANIMOUS) and np.isnan(policy.unseen(figure, self.level)[0][0]):
            text = "Replicates give no error for 0 or 100 percent. Give --average-weight for the modelled margin."
            cautions += (Caution("no_margin", text),)
        values, kind = above / np.where(below != 0, below, np.nan), "share" if is_share else "ratio"
        return Term(figure, replicates, values, policy, kind, f"{cells} over {base}", cautions)

    def difference(self, first: Term, second: Term) -> Term:
        """A modelled term is the same in every replicate, so its variance is added to that of the replicates."""
        require(
            first.description != second.description, f"Both figures are {first.description}. Name another to subtract."
        )
        one, other = first.replicates, second.replicates
        require(
            one.deviations.shape == other.deviations.shape and first.figure.quantity.per == second.figure.quantity.per,
            "The two figures differ in their replicates or their units. Keep each table's JSON file beside it, and "
            "compare figures of one kind.",
        )
        gaps = {name: getattr(one, name) - getattr(other, name) for name in ("estimates", "deviations")}
        replicates = replace(one, **gaps, base_df=np.maximum(one.base_df, other.base_df))
        quantity = first.figure.quantity.less(second.figure.quantity)
        statuses = [x.figure.status[0] for x in (first, second)]
        figure = _pooled(quantity, replicates, None, None, CONTROLLED, (-np.inf, np.inf))
        unseen = [
            x.policy.finish(x.figure).se[0] / (quantity.per or 1)
            for x in (first, second)
            if x.figure.status[0] > CONTROLLED
        ]
        if unseen or NO_VARIANCE in statuses:
            se = np.nan if NO_VARIANCE in statuses else math.hypot(figure.se[0], *unseen)
            figure = replace(figure, se=np.full(1, se), status=np.full(1, OK if se > 0 else NO_VARIANCE))
        if UNSOUND in statuses and figure.status[0] < UNSOUND:
            figure = replace(figure, status=np.full(1, UNSOUND))
        description, cautions = f"{first.description}, minus {second.description}", first.cautions + second.cautions
        return Term(
            figure,
            replicates,
            first.values - second.values,
            first.policy,
            "difference",
            description,
            cautions,
            bool(unseen),
        )

    def _policy(self, *chosen: ChosenCells) -> Policy:
        """The run's own, if every table says how its replicates were made, and all say the same."""
        first, *others = (block.table.about for cells in chosen for block in cells.blocks)
        if not first or any(other.get(key) != first[key] for other in others for key in ("design", "imputations")):
            return Policy(self.level, "acs", is_the_bureaus=True)
        return Policy(self.level, "acs" if self.average_weight or self.population else first["zeros"])

    def _places(self, cells: ChosenCells) -> PlaceSizes:
        """The places as one. Of several states' average weights it has the largest, which gives the widest margin."""
        records, population, df, weight = np.array(
            [[x.records, x.population, x.df, x.average_weight] for x in cells.places]
        ).T
        sizes = (
            records.sum() * records.all(),
            self.population or population.sum(),
            df.max(),
            self.average_weight or weight.max(),
        )
        return PlaceSizes(*(np.full(1, size) for size in sizes))


def _replicates(cells: ChosenCells, policy: Policy, values: Floats) -> Replicates:
    """The true replicates of a sum, or else the file's columns as they stand."""
    count = len(values) - 1
    plain = Replicates(
        values[None, :1], (values[1:] - values[0])[None, None], np.full((1, 1), _NORMAL), (4 / count,) * count
    )
    if policy.is_the_bureaus:
        return plain
    like = replace(plain, **cells.blocks[0].table.about["design"], base_df=cells.facts("base_df").max(axis=0)[None])
    if len(pull := cells.facts("pull")):  # one cell has its own scaling, and several only a pull that suits them all
        shared = np.where((np.ptp(pull, axis=0) == 0) | (pull.min(axis=0) < 1e-3), pull.min(axis=0), 1)
        like = replace(like, pull=shared[None], scale=cells.facts("scale") if len(pull) == 1 else like.scale)
    return from_bureau_form(values, cells.facts("offset").sum(axis=0), like)


def _errors(replicates: Replicates) -> Floats:
    se = np.sqrt(replicates.variance(replicates.deviations[0]))
    return np.where(se < ROUNDING * np.abs(replicates.estimates[0]), 0, se)


def _pooled(
    quantity: Quantity,
    replicates: Replicates,
    cells: ChosenCells | None,
    base: ChosenCells | None,
    if_flat: int,
    limits: Limits,
) -> Estimates:
    """The figure under each imputation, and those by Rubin's rules. `if_flat` is its status if it never varies."""
    estimate, se, df = replicates.estimates[0], _errors(replicates), replicates.base_df[0]
    marks = cells.facts("status") if cells else np.zeros(0)
    status = np.where(se > 0, int(marks[marks <= UNSOUND].max(initial=OK)), np.where(se == 0, if_flat, NO_VARIANCE))
    status[(df == 0) & (se > 0)] = NO_VARIANCE  # the base lies in one cluster
    if quantity.kind in ("count", "proportion"):
        status[(estimate == 0) & ~(se > 0)] = ZERO
        status[(estimate == 1) & ~(se > 0) & (quantity.kind == "proportion")] = UNANIMOUS
    se, nothing = np.select([status == NO_VARIANCE, status > NO_VARIANCE], [np.nan, 0], se), np.zeros(len(se))
    records, weight = (int(base.facts("records")[:, 0].sum()), base.total[0]) if base else (0, 0)
    diagnostics = CellDiagnostics(nothing.astype(int) + records, nothing + weight, *[nothing] * 5)  # type: ignore[arg-type]
    each = Estimates(
        quantity, estimate, se, np.maximum(df, 1), status, diagnostics, nothing + limits[0], nothing + limits[1]
    )
    return rubin.combined([each.take(np.array([imputation])) for imputation in range(len(se))])


def _status_if_flat(cells: ChosenCells, policy: Policy, published_se: float) -> int:
    """That of a figure which is the same in every replicate, from what the publisher says of its cells."""
    if policy.is_the_bureaus:
        is_one_cell = len(cells.blocks) == cells.blocks[0].margins.size == 1
        return UNANIMOUS if is_one_cell and published_se > 0 and cells.counts else CONTROLLED
    statuses = cells.facts("status")
    if (statuses == NO_VARIANCE).any():
        return NO_VARIANCE
    return UNANIMOUS if (statuses == UNANIMOUS).any() and not (statuses == ZERO).any() else CONTROLLED


def _without_facts(published_se: float, places: int) -> tuple[Caution, ...]:
    remedy = "Give --average-weight and --population for the modelled margin."
    if published_se <= 0:
        return (Caution("no_margin", f"The sum is 0, and the file gives it no margin. {remedy}"),)
    text = f"The sum is 0. Its margin is the largest of its places' own, and may be too small for them all. {remedy}"
    return (Caution("zero_margin_too_small", text),) * (places > 1)


def _cautions(cells: ChosenCells) -> tuple[Caution, ...]:
    cautions = [*cells.cautions()]
    cautions += [Caution("publisher", note) for block in cells.blocks for note in block.table.notes]
    if not cells.blocks[0].table.about and (df := max(place.df for place in cells.places)) < FEW_DF:
        text = (
            f"The design has as few as {df:g} degrees of freedom here. The margin uses the normal distribution, as the "
            "Bureau's do, and Student's t would give a wider one."
        )
        cautions.append(Caution("few_df", text))
    return tuple(cautions)
