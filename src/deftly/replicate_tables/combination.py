"""Sums, ratios and differences of published cells, with the errors that their replicates give.

Whatever is done to the estimates is done to each of the R replicates, and then

    variance = 4/R Σ (replicate − estimate)²

so that the covariances between places and lines are in the result. The margin is 1.645 standard errors.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from statistics import NormalDist

import numpy as np

from deftly.calculator.answer import critical_value, figure, require
from deftly.cautions import Caution, warn
from deftly.estimation.variance import ROUNDING, replicate_variance
from deftly.inference import zeros as zero_model
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.selection import Names, Selection, select
from deftly.replicate_tables.table_files import read_tables

File = str | PathLike[str]
PUBLISHED_Z = 1.645
FEW_DF = 30


@dataclass(frozen=True)
class Combination:
    """A figure made from published cells. Nothing in it is rounded, and what cannot be known is NaN."""

    estimate: float
    se: float
    moe: float
    lower: float
    upper: float
    level: float
    kind: str
    """`sum`, `share`, `ratio` or `difference`. A share is a ratio of a part to its whole, from 0 to 1."""
    status: str
    """`ok`; `modelled` if a model gives the error, or a part of it; `no_margin` if that model lacks its facts."""
    description: str
    p_value: float | None = None
    """For a difference, the two-sided chance of one so large where there is none."""
    significant: bool | None = None
    cautions: tuple[Caution, ...] = ()
    replicates: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)

    def __str__(self) -> str:
        scale, unit = (100, " percent") if self.kind == "share" else (1, "")
        estimate, se, moe, lower, upper = (
            figure(scale * value, grouped=True) for value in (self.estimate, self.se, self.moe, self.lower, self.upper)
        )
        lines = [self.description, f"Estimate {estimate}{unit}"]
        if self.status == "no_margin":
            return "\n".join(lines) + ", with no margin of error"
        lines[1] += f" ± {moe}" + " (modelled)" * (self.status == "modelled")
        lines.append(f"Standard error {se}, {100 * self.level:g}-percent interval {lower} to {upper}")
        if self.p_value is not None:
            chance = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
            lines.append(f"The difference is {'' if self.significant else 'not '}significant at that level ({chance}).")
        return "\n".join(lines)


@dataclass(frozen=True)
class _Term:
    """A sum or a ratio. `values` holds the estimate and then its replicates."""

    values: Floats
    kind: str
    description: str
    limits: tuple[float, float] = (-math.inf, math.inf)
    modelled_se: float | None = None
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class _ZeroFacts:
    """What the models of zeros need, where the user gives it."""

    average_weight: float | None
    population: float | None

    def weight_of(self, cells: Selection) -> float:
        """Of places in several states the largest, which gives the widest margin."""
        return self.average_weight or float(np.max([place.average_weight for place in cells.places]))

    def population_of(self, cells: Selection) -> float:
        return self.population or sum(place.population for place in cells.places)


def combine(
    files: File | Iterable[File],
    *,
    places: Names | None = None,
    lines: Names | None = None,
    over: Names | None = None,
    over_places: Names | None = None,
    minus_places: Names | None = None,
    minus_lines: Names | None = None,
    minus_over: Names | None = None,
    level: float = 0.9,
    average_weight: float | None = None,
    population: float | None = None,
) -> Combination:
    """The sum of some `lines` in some `places` of replicate tables, with its exact error.

    Places are GEOIDs, codes or names, and lines are numbers, as a list or as text such as `"2-5,9"`. With several
    tables, lines are written `"B19001:2-5"`. The default of each is the whole, counted once.

    `over` or `over_places` names a denominator, and any `minus_` argument names a second figure to subtract and test
    against. Each is like the first in whatever it does not name. A figure of 0, or a share of 1, has a modelled
    margin, for which the Bureau's files lack the state's `average_weight` and the places' `population`.
    """
    require(0 < level < 1, f"The level is {level:g}, but it must lie between 0 and 1, such as 0.9.")
    for name, value in (("average weight", average_weight), ("population", population)):
        require(value is None or 0 < value < math.inf, f"The {name} is {value}, but it must be above 0.")
    divided = over is not None or over_places is not None
    require(divided or minus_over is None, "--minus-over is the base of a second ratio. Give the first's with --over.")
    tables = read_tables([Path(file) for file in ([files] if isinstance(files, str | PathLike) else files)])
    facts = _ZeroFacts(average_weight, population)
    places, lines, over, over_places, minus_places, minus_lines, minus_over = (
        list(names) if isinstance(names, Iterator) else names
        for names in (places, lines, over, over_places, minus_places, minus_lines, minus_over)
    )

    def term(places: Names | None, lines: Names | None, over: Names | None) -> _Term:
        cells = select(tables, places, lines)
        if not divided:
            return _sum(cells, facts)
        return _ratio(cells, select(tables, _either(over_places, places), _either(over, lines)), facts)

    first = term(places, lines, over)
    if minus_places is None and minus_lines is None and minus_over is None:
        result = _with_error(first, level)
    else:
        second = term(_either(minus_places, places), _either(minus_lines, lines), _either(minus_over, over))
        result = _with_error(_difference(first, second), level)
    warn(result.cautions)
    return result


def standard_error(values: Floats) -> float:
    """√(4/R Σ (replicate − estimate)²), for an estimate followed by its R replicates."""
    deviations = values[1:] - values[0]
    se = math.sqrt(replicate_variance(deviations[None], np.full(len(deviations), 4 / len(deviations)))[0])
    return 0.0 if se < ROUNDING * abs(values[0]) else se


def critical_z(level: float) -> float:
    """The margin in standard errors, to the three decimals that the Bureau uses: 1.645 at 90 percent."""
    return round(critical_value(level), 3)


def _either(named: Names | None, otherwise: Names | None) -> Names | None:
    return otherwise if named is None else named


def _sum(cells: Selection, facts: _ZeroFacts) -> _Term:
    total, cautions, modelled = cells.total, _cautions(cells), None
    if cells.counts and not total.any():
        modelled, doubts = _zero_count_se(cells, facts)
        cautions += doubts
    elif standard_error(total) == 0 and len(cells.blocks) == cells.blocks[0].margins.size == 1:
        published = cells.blocks[0].margins.item()  # modelled too, if the cell holds all of a controlled subtotal
        modelled = published / PUBLISHED_Z if published > 0 else None
    return _Term(total, "sum", str(cells), (0 if cells.counts else -math.inf, math.inf), modelled, cautions)


def _zero_count_se(cells: Selection, facts: _ZeroFacts) -> tuple[float, tuple[Caution, ...]]:
    """The model's, if its facts are known. Otherwise the published one, which every zero of a place shares."""
    weight, population = facts.weight_of(cells), facts.population_of(cells)
    if math.isfinite(weight * population):
        return float(zero_model.count_se(weight, population)), ()
    published = max(float(np.nan_to_num(block.margins).max()) for block in cells.blocks) / PUBLISHED_Z
    remedy = "Give --average-weight and --population for the modelled margin."
    if published <= 0:
        return math.nan, (Caution("no_margin", f"The sum is 0, and the file gives it no margin. {remedy}"),)
    text = f"The sum is 0. Its margin is the largest of its places' own, and may be too small for them all. {remedy}"
    return published, (Caution("zero_margin_too_small", text),) * (len(cells.places) > 1)


def _ratio(cells: Selection, base: Selection, facts: _ZeroFacts) -> _Term:
    above, below = cells.total, base.total
    require(below[0] != 0, f"The denominator, {base}, is 0, so there is no ratio. Take more lines or places.")
    values = above / np.where(below != 0, below, np.nan)
    cautions, modelled = _cautions(cells) + _cautions(base), None
    if undefined := int(np.isnan(values).sum()):
        text = f"The denominator is 0 in {undefined} of the replicates, which are left out. It rests on few records."
        cautions += (Caution("undefined_replicates", text),)
    counts = cells.counts and base.counts
    share = counts and cells.within(base)
    is_whole = share and np.allclose(above, below, rtol=ROUNDING, atol=0)
    is_so_by_definition = is_whole and base.within(cells)
    if (counts and not above.any()) or (is_whole and not is_so_by_definition):
        modelled = float(zero_model.share_se(facts.weight_of(base), below[0]))
        if math.isnan(modelled):
            text = "Replicates give no error for 0 or 100 percent. Give --average-weight for the modelled margin."
            cautions += (Caution("no_margin", text),)
    limits = (0 if counts else -math.inf, 1 if share else math.inf)
    return _Term(values, "share" if share else "ratio", f"{cells} over {base}", limits, modelled, cautions)


def _difference(first: _Term, second: _Term) -> _Term:
    """A modelled term is the same in every replicate, so its variance is added to that of the replicates."""
    modelled = [term.modelled_se for term in (first, second) if term.modelled_se is not None]
    require(first.description != second.description, f"Both figures are {first.description}. Name another to subtract.")
    return _Term(
        first.values - second.values,
        "difference",
        f"{first.description}, minus {second.description}",
        modelled_se=math.hypot(*modelled) if modelled else None,
        cautions=first.cautions + second.cautions,
    )


def _cautions(cells: Selection) -> tuple[Caution, ...]:
    cautions = [*cells.cautions()]
    cautions += [Caution("publisher", note) for block in cells.blocks for note in block.table.notes]
    if (df := max(place.df for place in cells.places)) < FEW_DF:
        text = (
            f"The design has as few as {df:g} degrees of freedom here. The margin uses the normal distribution, as the "
            "Bureau's do, and Student's t would give a wider one."
        )
        cautions.append(Caution("few_df", text))
    return tuple(cautions)


def _with_error(term: _Term, level: float) -> Combination:
    estimate, z = float(term.values[0]), critical_z(level)
    se = math.hypot(standard_error(term.values), term.modelled_se or 0)
    cautions, p_value = term.cautions, None
    if se == 0:
        text = "Every replicate equals the estimate, as when it is fixed by the weights or by definition."
        cautions += (Caution("no_sampling_error", text),)
    if term.kind == "difference" and not math.isnan(se):
        p_value = 2 * NormalDist().cdf(-abs(estimate) / se) if se else float(estimate == 0)
    return Combination(
        estimate=estimate,
        se=se,
        moe=z * se,
        lower=float(np.maximum(estimate - z * se, term.limits[0])),
        upper=float(np.minimum(estimate + z * se, term.limits[1])),
        level=level,
        kind=term.kind,
        status="no_margin" if math.isnan(se) else "ok" if term.modelled_se is None else "modelled",
        description=term.description,
        p_value=p_value,
        significant=None if p_value is None else abs(estimate) > z * se,
        cautions=tuple(dict.fromkeys(cautions)),
        replicates=term.values[1:],
    )
