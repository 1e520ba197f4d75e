"""The steps that lead from a sample's base weights to its final weights."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from deftly.config.characteristic import Characteristic
from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Column, InputPath, OneOrMore, ReadsColumns, Section, Use, Uses

Scope = Literal["area", "state", "all"]


def _around_one(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or not bounds[0] < 1 < bounds[1]:
        raise ValueError("give two ratios, one below 1 and one above it, such as [0.5, 2]")
    return bounds


def items_in(order: list[Any]) -> Iterator[str]:
    """The items of a merging order, without its brackets."""
    for entry in order:
        yield from items_in(entry) if isinstance(entry, list) else [str(entry)]


def _each_item_once(order: list[Any]) -> list[Any]:
    items = list(items_in(order))
    for item in items:
        if items.count(item) > 1:
            raise ValueError(f"the item {item} is listed twice. Keep one")
    return order


Ratios = Annotated[list[float], AfterValidator(_around_one)]


class Nonresponse(ReadsColumns):
    """In each class, respondents take over the weight of the eligible records that did not respond."""

    responded: Expression
    """A condition that is true for a respondent. Every other record ends with a weight of 0."""
    eligible: Expression | None = None
    """A condition that is false for a record outside the population, whose weight nobody takes over. Where it
    is missing, eligibility is unknown. By default every record is eligible."""
    unknown: Expression | None = None
    """A condition that is true where eligibility is unknown. Such records are taken to be eligible in the same
    share as the rest of their class."""
    classes: OneOrMore[Column] = Field(default_factory=list)
    """The columns that are crossed to make the classes. The sample's area column is nested in the state."""

    def uses(self) -> Uses:
        """The columns that the step reads, and how."""
        yield from ((name, Use.CODE) for name in self.classes)
        for text in filter(None, (self.responded, self.eligible, self.unknown)):
            yield from expression.uses(text)


class FormedAreas(ReadsColumns):
    """Calibration areas that are formed by joining small places until each holds enough records."""

    place: Column
    """The small place, nested in the county. The table of controls has a column of the same name."""
    county: Column | None = None
    """No calibration area crosses this column, which is nested in the state. The table of controls has it too."""
    order: OneOrMore[Column] = Field(default_factory=list)
    """Columns by which a county's places are sorted, so that neighbours follow each other. The default is the code."""
    min_records: int = Field(400, ge=1)
    """The fewest records in a calibration area. A county with fewer is one area."""

    def uses(self) -> Uses:
        """The columns that are read, and how."""
        yield from ((name, Use.CODE) for name in (self.place, self.county, *self.order) if name)


class Merge(Section):
    """When an item of a margin is merged with its neighbour, in each area apart."""

    min_records: int = Field(10, ge=1)
    """An item with fewer records is merged."""
    ratio: Ratios = Field(default_factory=lambda: [0.25, 4.0])
    """So is one whose control, divided by its weighted count, lies outside these limits."""
    order: dict[str, Annotated[list[Any], AfterValidator(_each_item_once)]] = Field(default_factory=dict)
    """For a margin, its items in order. An item joins the next, and the last joins the one before it. Items in
    an inner list join each other first. The default is the order of the codes."""


class Calibrate(ReadsColumns):
    """Weights are changed as little as possible, so that they give known totals."""

    function: Literal["linear", "raking", "logit"] = "raking"
    """The form of the adjustment. `logit` needs `bounds`."""
    bounds: Ratios | None = None
    """The least and the most by which a weight may be multiplied."""
    totals: dict[Expression, float] = Field(default_factory=dict)
    """The known total of each expression in the whole population. `"1"` counts the records."""
    margins: OneOrMore[str] = Field(default_factory=list)
    """Characteristics whose items have their counts in `controls`."""
    define: dict[str, Characteristic] = Field(default_factory=dict)
    """Those of the `margins` that are not among the sample's characteristics, and so get no design factor."""
    amounts: OneOrMore[Expression] = Field(default_factory=list)
    """Expressions that have their totals in `controls`, written there as a `characteristic` with no `item`."""
    controls: InputPath | None = None
    """A table with the columns `characteristic`, `item` and `total`. A row that gives a state and an area is
    about that area, one that gives only a state is about the state, and one with neither is about everyone."""
    areas: FormedAreas | None = None
    """Calibrate within calibration areas that are formed from small places. `controls` then lists the places."""
    merge: Merge | None = None
    """Merge the items that are too thin or too far from their controls. Without it, none is merged."""
    per_unit: bool = False
    """Give all the records of a unit, such as a household, one weight."""
    allow_negative: bool = False
    """Accept negative final weights, which `linear` can give. Otherwise they are refused."""
    tolerance: float = Field(1e-9, gt=0, le=1e-3)
    """Every total must come within this share of its control."""
    max_iterations: int = Field(100, ge=0)
    """The most steps of Newton's method. A calibration that needs more is refused."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        listed = bool(self.margins or self.amounts)
        if not (listed or self.totals):
            raise ValueError("give `totals`, or `margins` or `amounts` with their `controls`")
        if listed != bool(self.controls):
            raise ValueError("`margins` and `amounts` go with `controls`, the table of their totals. Give both")
        if self.function == "logit" and not self.bounds:
            raise ValueError("logit needs `bounds`, such as [0.5, 2]")
        if self.areas and self.totals:
            raise ValueError("`totals` are about everyone, and not about `areas`. List them under `amounts`")
        if self.merge and not self.margins:
            raise ValueError("only the items of `margins` are merged. Remove `merge`")
        for key, named in (("define", self.define), ("merge.order", self.merge.order if self.merge else {})):
            for margin in named:
                if margin not in self.margins:
                    raise ValueError(f"`{key}` names {margin}, which is not one of the `margins`")
        return self

    def uses(self) -> Uses:
        """The columns that the step reads besides those of the sample's characteristics, and how."""
        for text in (*self.totals, *self.amounts):
            yield from expression.uses(text)
        for part in filter(None, (self.areas, *self.define.values())):
            yield from part.uses()


class Trim(ReadsColumns):
    """Weights are cut at a limit, and the others are scaled so that each class keeps its sum."""

    max: float | None = Field(None, gt=0)
    """The largest weight."""
    min: float | None = Field(None, gt=0)
    """The smallest weight."""
    classes: OneOrMore[Column] = Field(default_factory=list)
    """The columns within which the trimmed weight is given back. By default that is the whole sample."""

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if self.max is None and self.min is None:
            raise ValueError("give `max`, `min` or both")
        if self.max and self.min and self.min >= self.max:
            raise ValueError("`min` must be less than `max`")
        return self

    def uses(self) -> Uses:
        """The columns that the step reads, and how."""
        yield from ((name, Use.CODE) for name in self.classes)


class Step(ReadsColumns):
    """One step of the weighting. It has exactly one of these keys."""

    nonresponse: Nonresponse | None = None
    """Adjust for nonresponse, by classes."""
    calibrate: Calibrate | None = None
    """Calibrate to known counts and amounts."""
    trim: Trim | None = None
    """Trim extreme weights."""
    round: bool = False
    """Make the weights whole at random, keeping the counts of a calibration just before it as nearly as can be."""

    @model_validator(mode="before")
    @classmethod
    def _a_word_is_a_step(cls, settings: Any) -> Any:
        return {"round": True} if settings == "round" else settings

    @model_validator(mode="after")
    def _is_one_step(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in type(self).model_fields) != 1:
            raise ValueError("a step is one of nonresponse, calibrate, trim and round. Begin each with its own dash")
        return self

    @property
    def kind(self) -> str:
        """The key that it has."""
        return next(kind for kind in type(self).model_fields if getattr(self, kind))

    @property
    def margins(self) -> list[str]:
        """The sample's characteristics that it reads."""
        return [name for name in self.calibrate.margins if name not in self.calibrate.define] if self.calibrate else []

    def uses(self) -> Uses:
        """The columns that the step reads besides those of the sample's characteristics, and how."""
        for settings in filter(None, (self.nonresponse, self.calibrate, self.trim)):
            yield from settings.uses()


class CalibratedTo(ReadsColumns):
    """What the weights were calibrated to elsewhere. A plain list stands for `totals`."""

    totals: OneOrMore[Expression] = Field(default_factory=list)
    """Expressions whose totals the weights were made to give."""
    margins: OneOrMore[str] = Field(default_factory=list)
    """Characteristics whose items were controlled."""
    within: Scope = "all"
    """Whether that was done in each `area`, in each `state`, or for `all` the sample at once."""
    count: bool | None = None
    """Whether the number of records in the population was controlled too. By default it was if one of `totals`
    is a condition, since the count of a class is controlled together with that of the rest."""

    @model_validator(mode="before")
    @classmethod
    def _a_list_is_the_totals(cls, settings: Any) -> Any:
        return settings if isinstance(settings, dict | CalibratedTo) else {"totals": settings}

    @property
    def expressions(self) -> list[str]:
        """The totals, with the count if it was controlled."""
        count = any(map(expression.is_condition, self.totals)) if self.count is None else self.count
        return list(dict.fromkeys(["1"] * count + self.totals))

    def __bool__(self) -> bool:
        return bool(self.totals or self.margins or self.count)

    def uses(self) -> Uses:
        """The columns that are read besides those of the margins, and how."""
        for text in self.totals:
            yield from expression.uses(text)
