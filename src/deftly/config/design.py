"""How a sample's variances are estimated."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from deftly.config.weighting import CalibratedTo
from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Column, InputPath, OneOrMore, Section, Use, Uses

Method = Literal[
    "ratio_random_groups",
    "random_groups",
    "group_jackknife",
    "jackknife",
    "brr",
    "bootstrap",
    "sdr",
    "multiphase_jackknife",
    "taylor",
    "robust",
    "srs",
    "synthetic",
    "polya",
]
GROUP_METHODS = ("ratio_random_groups", "random_groups", "group_jackknife")

_REPLICATES = {"center", "empty_replicates", "calibrate"}
_GROUPS = _REPLICATES | {"groups", "group_column", "order", "single_cluster"}
_STRATA = {"strata", "cluster", "population_size", "single_cluster"}
_SUPPLIED = _REPLICATES | {"replicate_prefix", "replicates", "multipliers", "coefficients", "df"}
KEYS: dict[str, set[str]] = {
    "ratio_random_groups": _GROUPS | {"as_printed", "fpc", "fixed_sizes"},
    "random_groups": _GROUPS | {"as_printed", "fpc"},
    "group_jackknife": _GROUPS,
    "jackknife": _REPLICATES | _STRATA | {"stages"},
    "brr": _REPLICATES | _STRATA | {"replicates", "fay"},
    "bootstrap": _REPLICATES | _STRATA | {"replicates", "stages"},
    "sdr": _REPLICATES | {"replicates", "order"},
    "multiphase_jackknife": _REPLICATES | _STRATA - {"population_size"} | {"phases", "adjust", "conditional"},
    "taylor": _STRATA | {"stages"},
    "robust": set(),
    "srs": set(),
    "synthetic": {"strata", "single_cluster", "sort_by", "cluster_size"},
    "polya": {"replicates", "weighted", "constraints", "empty_replicates"},
}
"""The keys that each method reads when it builds its own replicates. Any other key is refused."""


class Phase(Section):
    """A phase of sampling after the first."""

    strata: OneOrMore[Column] = Field(default_factory=list)
    """The columns that make the phase's strata. With none, it is a simple random subsample."""
    selected: Expression
    """A column or condition that is true for a cluster selected in this phase."""


class Stage(Section):
    """A stage of sampling after the first."""

    cluster: OneOrMore[Column] = Field(default_factory=list)
    """What this stage selects, nested in the stage above. The default is the unit, or else the record."""
    strata: OneOrMore[Column] = Field(default_factory=list)
    """The columns that make this stage's strata within each cluster of the stage above."""
    population_size: Column | None = None
    """How many there were to select from in that cluster or stratum. Without it, the stage is taken with
    replacement."""

    def uses(self) -> Uses:
        """The columns that the stage reads, and how."""
        yield from ((name, Use.ID) for name in self.cluster)
        yield from ((name, Use.CODE) for name in self.strata)
        if self.population_size:
            yield self.population_size, Use.NUMBER


class Calibration(Section):
    """Raking of each area's full-sample and replicate weights to control totals."""

    margins: OneOrMore[str] = Field(min_length=1)
    """The characteristics whose items are controlled."""
    controls: InputPath
    """A table with the columns `characteristic`, `item` and `total`, and the state and area if any."""
    tolerance: float = Field(1e-11, gt=0, le=1e-3)
    """Raking ends when every margin is within this share of its control."""
    max_iterations: int = Field(1000, ge=1)
    """Raking that has not ended after this many rounds is reported as a failure."""


class Design(Section):
    """The variance method and its settings. A key that the method does not read is refused. A method's name
    alone, as in `design: taylor`, stands for the whole section."""

    method: Method = "ratio_random_groups"
    """The variance method."""
    groups: int = Field(25, ge=2, le=10_000)
    """The number of random groups in each area."""
    group_column: Column | None = None
    """A whole number for each unit; its group is that number modulo `groups`."""
    order: OneOrMore[Column] = Field(default_factory=list)
    """Columns by which units are sorted, each by its smallest value. The default is the unit id."""
    as_printed: bool = False
    """Divide by k − 1 alone, as Losinger's paper prints it. Only for reproducing his Table 2."""
    fpc: bool | Literal["weights", "area_weights"] = True
    """Whether random groups take the finite population correction 1 − n/N. `weights` corrects each record by its
    own √(1 − 1/w), which is right where an area mixes sampling rates. `area_weights` takes 1 − Σw / Σw² for the
    whole area, and serves to audit results of format version 1."""
    fixed_sizes: bool | None = None
    """For `ratio_random_groups`: whether the publisher's weights fix the size of each area, as those of a census's
    public use sample do. Otherwise a total also gets the variance of that size, unless the weights match `counts` or
    are calibrated to it."""
    center: Literal["estimate", "mean"] = "estimate"
    """Whether replicates are centred on the full-sample estimate or on their own mean."""
    replicate_prefix: str | None = None
    """Read replicate weights from the columns named by this prefix and 1 to `replicates`, with or without leading
    zeros."""
    replicates: int | None = Field(None, ge=2, le=10_000)
    """The number of replicates. When built: 80 for `sdr`, 500 for `bootstrap`, 1,000 for `polya`, and the
    fewest that balance the strata for `brr`."""
    multipliers: bool = False
    """Whether the supplied columns hold factors by which the weight is multiplied, and not weights."""
    coefficients: OneOrMore[Annotated[float, Field(ge=0)]] = Field(default_factory=list)
    """The publisher's c in Σ c (replicate − centre)² for supplied weights: one for all, or one for each."""
    df: int | None = Field(None, ge=1)
    """Degrees of freedom of supplied weights. The default is one less than their number."""
    fay: float = Field(0, ge=0, lt=1)
    """Fay's factor for `brr`: the share of its weight that a cluster keeps outside the half-sample."""
    empty_replicates: Literal["rescale", "no_variance"] = "rescale"
    """When an estimate is undefined in some replicates: use the others and scale them up, or give no
    standard error. Its status says so in either case."""
    strata: OneOrMore[Column] = Field(default_factory=list)
    """The columns that make the strata. The sample's area column is nested in the state."""
    cluster: OneOrMore[Column] = Field(default_factory=list)
    """The first-stage cluster, nested in the stratum. The default is the unit, or else the record."""
    population_size: Column | None = None
    """The number of clusters in the stratum's population, for the finite population correction."""
    stages: list[Stage] = Field(default_factory=list, max_length=5)
    """The stages of sampling after the first. They add what the first stage's `population_size` takes away."""
    single_cluster: Literal["refuse", "collapse", "certainty", "center"] = "refuse"
    """For a stratum with one cluster: stop, merge it with the next, give it no variance, or centre it on
    the mean of all clusters."""
    sort_by: Expression | None = None
    """For `synthetic`: what units are sorted by before they are cut into clusters."""
    cluster_size: int = Field(4, ge=1)
    """For `synthetic`: the number of units in a cluster."""
    phases: list[Phase] = Field(default_factory=list, max_length=2)
    """For `multiphase_jackknife`: the second phase, and the third if there is one."""
    adjust: Literal["all_strata", "own_stratum"] = "all_strata"
    """Which third-phase strata a replicate adjusts: all, or only the dropped cluster's (Olson's form)."""
    conditional: bool = False
    """Use the one-phase jackknife over the last phase's strata, which takes earlier phases as fixed."""
    weighted: bool = True
    """For `polya`: start the urn from the weights. Otherwise every record starts with the same mass."""
    constraints: dict[Expression, float] = Field(default_factory=dict)
    """For `polya`: the known population mean of each expression."""
    calibrate: Calibration | None = None
    """Control totals to which the weights are raked, inside every replicate."""
    calibrated_to: CalibratedTo | None = None
    """The totals to which the weights were calibrated elsewhere, so that the variance can know it."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_a_method(cls, settings: Any) -> Any:
        return {"method": settings} if isinstance(settings, str) else settings

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        supplied = self.replicate_prefix is not None
        allowed = KEYS[self.method]
        if supplied and "method" not in self.model_fields_set:
            raise ValueError("name the `method` that the supplied weights were made by, such as sdr or brr")
        if supplied and "center" in allowed:
            allowed = _SUPPLIED | allowed & {"fay"}
        for key, field in type(self).model_fields.items():
            if key not in {"method", "calibrated_to", *allowed} and getattr(self, key) != field.get_default(
                call_default_factory=True
            ):
                reader = f"{self.method} with supplied weights" if supplied else self.method
                raise ValueError(f"{reader} does not use `{key}`. Remove it, or choose another method")
        return self

    @model_validator(mode="after")
    def _nothing_is_lacking(self) -> Self:
        if self.replicate_prefix is not None:
            if self.replicates is None:
                raise ValueError("give the number of `replicates` with `replicate_prefix`")
            if len(self.coefficients) not in (0, 1, self.replicates):
                raise ValueError(f"give one of `coefficients`, or one for each of {self.replicates} replicates")
            if self.method == "multiphase_jackknife" and not self.coefficients:
                raise ValueError("supplied multiphase weights need their `coefficients`")
        elif self.method == "multiphase_jackknife" and not self.phases:
            raise ValueError("multiphase_jackknife needs its `phases`")
        if self.method == "synthetic" and not self.sort_by:
            raise ValueError("synthetic needs `sort_by`, the variable of chief interest")
        if self.single_cluster == "center" and self.method not in ("taylor", "synthetic"):
            raise ValueError("`single_cluster: center` needs linearization. Use collapse or certainty")
        if self.single_cluster == "collapse" and self.method in GROUP_METHODS:
            raise ValueError("areas are not collapsed. Merge them in the data, or use `certainty`")
        return self

    @property
    def replicate_columns(self) -> list[str]:
        """The columns of supplied replicate weights; none if the method builds its own."""
        if self.replicate_prefix is None:
            return []
        return [f"{self.replicate_prefix}{number}" for number in range(1, (self.replicates or 0) + 1)]

    @property
    def supplied_coefficients(self) -> list[float]:
        """Each supplied replicate's c in the variance Σ c (replicate − centre)²: the publisher's, or the usual one."""
        count = len(self.replicate_columns)
        if self.coefficients:
            return self.coefficients * (count // len(self.coefficients))
        usual = {
            "sdr": 4 / count,
            "brr": 1 / (count * (1 - self.fay) ** 2),
            "bootstrap": 1 / (count - (self.center == "mean")),
            "jackknife": (count - 1) / count,
            "group_jackknife": (count - 1) / count,
            "random_groups": 1 / (count * (count - 1)),
            "ratio_random_groups": 1 / (count * (count - 1)),
        }
        return [usual[self.method]] * count

    def padded_replicates(self, columns: Iterable[str]) -> dict[str, str]:
        """For each replicate column that a file has only with leading zeros, the file's name for it: `WT1` is `WT01`.

        All names are in upper case.
        """
        have, prefix = set(columns), (self.replicate_prefix or "").upper()
        absent = {name.upper() for name in self.replicate_columns} - have
        matches = (re.fullmatch(re.escape(prefix) + r"0+([1-9]\d*)", name) for name in sorted(have))
        return {prefix + match[1]: match[0] for match in matches if match and prefix + match[1] in absent}

    @property
    def shares_replicates(self) -> bool:
        """Whether a replicate is the same one in every period."""
        return self.replicate_prefix is not None or self.has_groups

    @property
    def has_groups(self) -> bool:
        """Whether units are dealt into groups."""
        return self.method in GROUP_METHODS and self.replicate_prefix is None

    @property
    def is_local(self) -> bool:
        """Whether an area's variance can be found from that area's records alone."""
        return (self.has_groups or self.replicate_prefix is not None) and not (self.calibrate or self.calibrated_to)

    def required_columns(self) -> list[str]:
        """The design's columns in which a record with a weight must have a value."""
        named = [self.group_column, self.population_size, *self.strata, *self.cluster]
        named += [name for stage in self.stages for name, _ in stage.uses()]
        return [*self.replicate_columns, *filter(None, named)]

    def uses(self) -> Uses:
        """The columns that the design reads, and how."""
        numbers = [*self.replicate_columns, self.group_column, self.population_size]
        codes = [*self.order, *self.strata, *(name for phase in self.phases for name in phase.strata)]
        yield from ((name, Use.NUMBER) for name in numbers if name)
        yield from ((name, Use.CODE) for name in codes)
        yield from ((name, Use.ID) for name in self.cluster)
        for stage in self.stages:
            yield from stage.uses()
        for text in filter(None, [self.sort_by, *self.constraints, *(p.selected for p in self.phases)]):
            yield from expression.uses(text)
        if self.calibrated_to:
            yield from self.calibrated_to.uses()
