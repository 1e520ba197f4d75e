"""Direct estimates and diagnostics that a sample asks for."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from deftly.config import expression
from deftly.config.base import Column, Level, OneOrMore, Reading, Use, Uses
from deftly.config.expression import Expression
from deftly.errors import did_you_mean

STATISTICS = ("total", "mean", "proportion", "ratio", "quantile", "correlation", "regression", "fgt")
CONTRASTS = ("difference", "quotient")
_OPTIONS = {"p": "quantile", "predictors": "regression", "intercept": "regression", "line": "fgt", "alpha": "fgt"}

ExpressionPair = Annotated[list[Expression], Field(min_length=2, max_length=2)]
NamePair = Annotated[list[str], Field(min_length=2, max_length=2)]


class Estimate(Reading):
    """One statistic, for the whole sample or by domains. Give exactly one key that names a statistic."""

    total: Expression | None = None
    """The weighted sum of an expression; for a condition, the weighted count."""
    mean: Expression | None = None
    """The weighted mean of an expression."""
    proportion: Expression | None = None
    """The share, from 0 to 1, that meets a condition."""
    ratio: ExpressionPair | None = None
    """The total of the first expression over the total of the second."""
    quantile: Expression | None = None
    """The smallest value of an expression at which the cumulative weight reaches `p`."""
    correlation: ExpressionPair | None = None
    """The weighted Pearson correlation of two expressions."""
    regression: Expression | None = None
    """The weighted least squares regression of an expression on `predictors`."""
    fgt: Expression | None = None
    """The Foster-Greer-Thorbecke poverty index of an income, with `line` and `alpha`."""
    difference: NamePair | None = None
    """The first named estimate less the second, in each domain, with their covariance."""
    quotient: NamePair | None = None
    """The first named estimate over the second, in each domain, with their covariance."""
    p: float = Field(0.5, gt=0, lt=1)
    """The quantile's probability."""
    predictors: OneOrMore[Expression] = Field(default_factory=list, max_length=50)
    """The regression's predictors. A condition is an indicator."""
    intercept: bool = True
    """Whether the regression has an intercept."""
    line: Expression | None = None
    """The poverty line: a number, or an expression where it differs between records."""
    alpha: float = Field(0, ge=0)
    """0 for the poverty rate, 1 for the poverty gap, 2 for the squared gap."""
    where: Expression | None = None
    """The condition for a record to be in the estimate. The design is kept whole."""
    by: OneOrMore[Column] = Field(default_factory=list)
    """An estimate is made for each combination of these columns."""
    level: Level | None = None
    """The confidence level of this interval, where it differs from the run's."""
    label: str | None = None
    """Its name in reports."""

    @model_validator(mode="after")
    def _one_statistic(self) -> Self:
        named = [key for key in STATISTICS + CONTRASTS if getattr(self, key) is not None]
        if len(named) != 1:
            raise ValueError(f"give exactly one of {', '.join(STATISTICS + CONTRASTS)}")
        for key, owner in _OPTIONS.items():
            default = type(self).model_fields[key].get_default(call_default_factory=True)
            if owner != self.kind and getattr(self, key) != default:
                raise ValueError(f"`{key}` belongs to a {owner}, not to a {self.kind}. Remove it")
        if self.kind == "regression" and not self.predictors:
            raise ValueError("a regression needs its `predictors`")
        if self.kind == "fgt" and self.line is None:
            raise ValueError("fgt needs the poverty `line`")
        if self.kind in CONTRASTS and (self.where or self.by):
            raise ValueError("put `where` and `by` on the two estimates that are compared")
        return self

    @property
    def kind(self) -> str:
        """The key that names the statistic."""
        return next(key for key in STATISTICS + CONTRASTS if getattr(self, key) is not None)

    @property
    def operands(self) -> list[str]:
        """The names of the estimates that a difference or quotient compares."""
        return self.difference or self.quotient or []

    @property
    def variables(self) -> list[str]:
        """The expressions that the statistic is computed from, in order."""
        if self.operands:
            return []
        subject = getattr(self, self.kind)
        return [*([subject] if isinstance(subject, str) else subject), *self.predictors, *filter(None, [self.line])]

    def check_operands(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        """Refuse a comparison of estimates that do not exist or do not line up."""
        for operand in self.operands:
            if operand not in estimates:
                raise ValueError(f"{name} compares {operand}, which is no estimate.{did_you_mean(operand, estimates)}")
            if estimates[operand].kind in (*CONTRASTS, "regression"):
                raise ValueError(f"{name} cannot compare {operand}, which is a {estimates[operand].kind}")
        domains = {tuple(map(str.upper, estimates[operand].by)) for operand in self.operands}
        if len(domains - {()}) > 1:
            raise ValueError(f"the estimates that {name} compares need the same `by`, or none on one side")

    def uses(self) -> Uses:
        """The columns that the estimate reads, and how."""
        for text in filter(None, [*self.variables, self.where]):
            yield from expression.uses(text)
        yield from ((name, Use.CODE) for name in self.by)


class Diagnostic(Reading):
    """The intraclass correlation of a variable, and the design effect 1 + ρ(b − 1) that follows."""

    variable: Expression
    """The variable or condition."""
    cluster: OneOrMore[Column] = Field(default_factory=list)
    """What records are clustered in. The default is the design's cluster, or else the unit."""
    cluster_size: float | None = Field(None, ge=1)
    """b. The default is the mean number of records in a cluster."""
    where: Expression | None = None
    """The condition for a record to be counted."""
    by: OneOrMore[Column] = Field(default_factory=list)
    """Domains. Each one's design effect is also given as a ratio to the first one's."""

    def uses(self) -> Uses:
        """The columns that the diagnostic reads, and how."""
        for text in filter(None, [self.variable, self.where]):
            yield from expression.uses(text)
        yield from ((name, Use.ID) for name in self.cluster)
        yield from ((name, Use.CODE) for name in self.by)
