"""Direct estimates and diagnostics that a sample asks for."""

import ast
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from deftly.errors import did_you_mean
from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Ascending, Column, Level, OneOrMore, ReadsColumns, Section, Use, Uses
from deftly.words.codes import canonical, interval_codes, number_code

STATISTICS = (
    *("total", "mean", "proportion", "ratio", "quantile", "correlation", "regression", "fgt"),
    *("median", "geometric_mean", "gini", "logistic", "association"),
)
CONTRASTS = ("difference", "quotient")
OVER_PERIODS = ("change", "average")
MODELS = ("regression", "logistic")
_KINDS = STATISTICS + CONTRASTS + OVER_PERIODS
_LINES = ("median", "quantile", "mean", "geometric_mean", "ratio")
"""What a poverty line may be estimated as."""
_OPTIONS = {
    **{"p": ("quantile",), "predictors": MODELS, "intercept": MODELS, "line": ("fgt",), "alpha": ("fgt",)},
    **{"standardize": ("mean", "proportion"), "lag": ("change",), "relative": ("change",), "span": ("average",)},
}

ExpressionPair = Annotated[list[Expression], Field(min_length=2, max_length=2)]
NamePair = Annotated[list[str], Field(min_length=2, max_length=2)]
ColumnPair = Annotated[list[Column], Field(min_length=2, max_length=2)]


class Standard(Section):
    """A population to which a mean or proportion is standardized: each group's own figure counts by its share."""

    by: Column
    """The column that makes the groups, such as classes of age."""
    breaks: Ascending | None = Field(None, min_length=1)
    """Cut a numeric column here: `[18, 65]` gives the groups `<18`, `18-65` and `>=65`."""
    population: dict[str, Annotated[float, Field(gt=0)]] = Field(min_length=2, max_length=100)
    """Each group's count or share in the standard population, by its code."""

    @model_validator(mode="after")
    def _groups_can_be_found(self) -> Self:
        if not self.by.isidentifier():
            raise ValueError(f"`by` must be a name of letters, digits and underscores, and not {self.by}")
        if len(set(map(canonical, self.population))) < len(self.population):
            raise ValueError("`population` spells one group in two ways. Keep one")
        known = interval_codes(self.breaks) if self.breaks else self.population
        for code in self.population:
            if code not in known:
                raise ValueError(f"`breaks` makes the groups {', '.join(known)}, and not {code}")
        return self

    @property
    def conditions(self) -> list[str]:
        """The condition for a record to be in each group of `population`."""
        if not self.breaks:
            return [f"{self.by} == {code!r}" for code in self.population]
        edges = list(map(number_code, self.breaks))
        lows, highs = ["", *(f"{edge} <= " for edge in edges)], [*(f" < {edge}" for edge in edges), ""]
        each = (f"{low}{self.by}{high}" for low, high in zip(lows, highs, strict=True))
        return list(map(dict(zip(interval_codes(self.breaks), each, strict=True)).__getitem__, self.population))


class Estimate(ReadsColumns):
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
    median: Expression | None = None
    """The quantile at one half."""
    geometric_mean: Expression | None = None
    """The exponential of the mean logarithm of an expression, which must be above 0."""
    gini: Expression | None = None
    """The Gini coefficient of an income, from 0 to 1."""
    correlation: ExpressionPair | None = None
    """The weighted Pearson correlation of two expressions."""
    regression: Expression | None = None
    """The weighted least squares regression of an expression on `predictors`."""
    logistic: Expression | None = None
    """The logistic regression of a condition on `predictors`. Its terms are logarithms of odds ratios."""
    association: ColumnPair | None = None
    """Rao and Scott's second-order F test that the codes of two columns are independent."""
    fgt: Expression | None = None
    """The Foster-Greer-Thorbecke poverty index of an income, with `line` and `alpha`."""
    difference: NamePair | None = None
    """The first named estimate less the second, in each domain, with their covariance."""
    quotient: NamePair | None = None
    """The first named estimate over the second, in each domain, with their covariance."""
    change: str | None = None
    """The named estimate in each period less that in the period before, counting the overlap of their samples."""
    average: str | None = None
    """The mean of the named estimate over the periods, counting the overlap of their samples."""
    p: float = Field(0.5, gt=0, lt=1)
    """The quantile's probability."""
    predictors: OneOrMore[Expression] = Field(default_factory=list, max_length=50)
    """The regression's predictors. A condition is an indicator."""
    intercept: bool = True
    """Whether the regression has an intercept."""
    line: Expression | None = None
    """The poverty line: a number, or an expression where it differs between records. It may name another estimate,
    as `0.6 * median` does, whose variance then counts."""
    alpha: float = Field(0, ge=0)
    """0 for the poverty rate, 1 for the poverty gap, 2 for the squared gap."""
    standardize: Standard | None = None
    """The population to which a mean or proportion is standardized."""
    lag: int = Field(1, ge=1)
    """How many periods back a change looks, such as 12 for the same month a year before."""
    relative: bool = False
    """Give a change as a share of the earlier figure."""
    span: int | None = Field(None, ge=2)
    """Make a moving average of this many periods, each named by its last. The default is one average of all."""
    where: Expression | None = None
    """The condition for a record to be in the estimate. The design is kept whole."""
    by: OneOrMore[Column] = Field(default_factory=list)
    """An estimate is made for each combination of these columns."""
    level: Level | None = None
    """The confidence level of this interval, where it differs from the run's."""
    label: str | None = None
    """Its name in reports."""
    _line_estimate: str | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _one_statistic(self) -> Self:
        if sum(getattr(self, key) is not None for key in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        for key, owners in _OPTIONS.items():
            default = type(self).model_fields[key].get_default(call_default_factory=True)
            if self.kind not in owners and getattr(self, key) != default:
                raise ValueError(f"`{key}` belongs to {_a(' or '.join(owners))}, not to {_a(self.kind)}. Remove it")
        if self.kind in MODELS and not self.predictors:
            raise ValueError("a regression needs its `predictors`")
        if self.kind == "fgt" and self.line is None:
            raise ValueError("fgt needs the poverty `line`")
        if self.kind in CONTRASTS and (self.where or self.by):
            raise ValueError("put `where` and `by` on the two estimates that are compared")
        if self.is_over_periods and (self.where or self.by):
            raise ValueError(f"put `where` and `by` on {self.operands[0]}, and its {self.kind} will follow them")
        if self.association and len(set(map(str.upper, self.association + self.by))) < 2 + len(self.by):
            raise ValueError("an association needs two different columns, neither of which is in `by`")
        return self

    @property
    def kind(self) -> str:
        """The key that names the statistic."""
        return next(key for key in _KINDS if getattr(self, key) is not None)

    @property
    def is_over_periods(self) -> bool:
        """Whether it is a change or an average."""
        return self.kind in OVER_PERIODS

    @property
    def is_tested(self) -> bool:
        """Whether its figures are tested: against no change, no difference, no effect or no association."""
        return self.kind in ("change", "difference", "association", *MODELS)

    @property
    def operands(self) -> list[str]:
        """The names of the estimates that a difference or quotient compares, or that a change or average follows."""
        return self.difference or self.quotient or [name for name in (self.change, self.average) if name is not None]

    @property
    def line_estimate(self) -> str | None:
        """The name of the estimate on which the poverty line rests, if it rests on one."""
        return self._line_estimate

    @property
    def variables(self) -> list[str]:
        """The expressions that the statistic is computed from, in order. An estimate in a line stands as 1."""
        if self.operands or self.association:
            return []
        subject = getattr(self, self.kind)
        further = [*self.predictors, *filter(None, [self.line_with("1")])]
        groups = self.standardize.conditions if self.standardize else []
        return [*([subject] if isinstance(subject, str) else subject), *further, *groups]

    def line_with(self, stand_in: str) -> str | None:
        """The poverty line, with a number or a column in place of the estimate that it names."""
        if self.line is None or self._line_estimate is None:
            return self.line
        tree = ast.parse(ast.unparse(expression.parse(self.line)))
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id == self._line_estimate:
                node.id = stand_in
        return ast.unparse(tree)

    def shown_as(self, estimates: Mapping[str, "Estimate"]) -> str:
        """The kind of figure that it gives: for an average or a plain change, that of the estimate which it follows."""
        follows = self.is_over_periods and not self.relative
        return estimates[self.operands[0]].shown_as(estimates) if follows else self.kind

    def check_operands(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        """Refuse a use of estimates that do not exist or do not line up, and find the one that a line names."""
        for operand in self.operands:
            verb = "follows" if self.is_over_periods else "compares"
            if operand not in estimates:
                raise ValueError(f"{name} {verb} {operand}, which is no estimate.{did_you_mean(operand, estimates)}")
        if self.is_over_periods:
            self._check_series(name, estimates)
        elif self.operands:
            self._check_contrast(name, estimates)
        elif self.line:
            self._find_line(name, estimates)

    def uses(self) -> Uses:
        """The columns that the estimate reads, and how."""
        for text in filter(None, [*self.variables, self.where]):
            yield from expression.uses(text)
        yield from ((name, Use.CODE) for name in (*self.by, *(self.association or [])))

    def _check_contrast(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        for operand in self.operands:
            if (kind := estimates[operand].kind) in OVER_PERIODS:
                raise ValueError(
                    f"{name} cannot compare {operand}, which is {_a(kind)}. Compare the estimates themselves, and "
                    f"take the {kind} of that"
                )
            if kind in (*CONTRASTS, *MODELS, "association"):
                raise ValueError(f"{name} cannot compare {operand}, which is {_a(kind)}")
        domains = {tuple(map(str.upper, estimates[operand].by)) for operand in self.operands}
        if len(domains - {()}) > 1:
            raise ValueError(f"the estimates that {name} compares need the same `by`, or none on one side")

    def _check_series(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        passed, operand = {name}, self.operands[0]
        while (own := estimates.get(operand)) and own.is_over_periods:
            if operand in passed:
                raise ValueError(f"{name} follows itself. Name the estimate whose {self.kind} is wanted")
            if own.kind == "average" and not own.span:
                raise ValueError(f"{name} follows {operand}, which is one average of all periods. Give that a `span`")
            passed, operand = passed | {operand}, own.operands[0]
        if own and own.association:
            raise ValueError(f"{name} follows {operand}, which is a test and has no standard error")

    def _find_line(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        """A name that the estimates also read as a column is that column, as in `threshold: {mean: threshold}`.

        The income itself is the exception, since no line is a multiple of each record's own income.
        """
        assert self.line
        columns = {column.upper() for own in estimates.values() if not own.line for column, _ in own.uses()}
        columns -= {(self.fgt or "").strip().upper()}
        named = {own for own, _ in expression.uses(self.line) if own in estimates and own.upper() not in columns}
        found = sorted(own for own in named if estimates[own].kind in _LINES)
        if len(found) > 1:
            raise ValueError(f"the line of {name} may name one estimate, but it names {' and '.join(found)}")
        for own in found:
            if not set(map(str.upper, estimates[own].by)) <= set(map(str.upper, self.by)):
                raise ValueError(f"the line of {name} differs by {', '.join(estimates[own].by)}. Add that to its `by`")
        self._line_estimate = found[0] if found else None


def _a(word: str) -> str:
    return f"{'an' if word[0] in 'aeiou' else 'a'} {word}"


class Diagnostic(ReadsColumns):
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
