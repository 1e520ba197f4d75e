"""Direct estimates and diagnostics that a sample asks for."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PrivateAttr, create_model, model_validator

from deftly.errors import did_you_mean
from deftly.estimation.quantity import Quantity
from deftly.estimation.statistic import Statistic
from deftly.estimation.statistics import STATISTICS
from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Column, Level, OneOrMore, ReadsColumns, Use, Uses

CONTRASTS = ("difference", "quotient")
OVER_PERIODS = ("change", "average")
_KINDS = (*STATISTICS, *CONTRASTS, *OVER_PERIODS)
_LINES = ("median", "quantile", "mean", "geometric_mean", "ratio")
"""What a poverty line may be estimated as."""

NamePair = Annotated[list[str], Field(min_length=2, max_length=2)]


def _keys_of_statistics() -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The type and default of each key that a statistic declares, and the statistics that each option belongs to."""
    keys: dict[str, Any] = {key: (fields(statistic)[0].type | None, None) for key, statistic in STATISTICS.items()}  # type: ignore[operator]
    owners = {"lag": ["change"], "relative": ["change"], "span": ["average"]}
    owners["per"] = ["proportion", "mean", "ratio", "fgt", "quotient"]
    for key, statistic in STATISTICS.items():
        for option in fields(statistic)[1:]:
            factory = option.default_factory
            keys[option.name] = option.type, option.default if factory is MISSING else Field(default_factory=factory)
            owners.setdefault(option.name, []).append(key)
    return keys, owners


_KEYS, _OWNERS = _keys_of_statistics()
if TYPE_CHECKING:

    class StatisticKeys(ReadsColumns):
        def __getattr__(self, key: str) -> Any: ...

else:
    StatisticKeys = create_model("StatisticKeys", __base__=ReadsColumns, **_KEYS)


class Estimate(StatisticKeys):
    """One statistic, for the whole sample or by domains. Give exactly one key that names a statistic."""

    difference: NamePair | None = None
    """The first named estimate less the second, in each domain, with their covariance."""
    quotient: NamePair | None = None
    """The first named estimate over the second, in each domain, with their covariance."""
    change: str | None = None
    """The named estimate in each period less that in the period before, counting the overlap of their samples."""
    average: str | None = None
    """The mean of the named estimate over the periods, counting the overlap of their samples."""
    lag: int = Field(1, ge=1)
    """How many periods back a change looks, such as 12 for the same month a year before."""
    relative: bool = False
    """Give a change as a share of the earlier figure."""
    span: int | None = Field(None, ge=2)
    """Make a moving average of this many periods, each named by its last. The default is one average of all."""
    per: float | None = Field(None, gt=0)
    """Give a proportion, mean, ratio or quotient as a rate per so many, such as 1000. Its figures are multiplied by
    this in every file and page."""
    units: str | None = None
    """What the figures count or measure, such as `dollars`. It is printed beside them."""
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
        for key, owners in _OWNERS.items():
            default = type(self).model_fields[key].get_default(call_default_factory=True)
            if self.kind not in owners and getattr(self, key) != default:
                raise ValueError(f"`{key}` belongs to {_a(' or '.join(owners))}, not to {_a(self.kind)}. Remove it")
        if self.kind in STATISTICS:
            _ = self.statistic  # which checks its own options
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
    def statistic(self) -> Statistic:
        """What it asks for, unless it has `operands`. An estimate that its poverty line names stands as 1."""
        chosen = STATISTICS[self.kind]
        options = {option.name: getattr(self, option.name) for option in fields(chosen)[1:]}
        return chosen(getattr(self, self.kind), **options | ({"line": self.line_with("1")} if self.line else {}))

    @property
    def operands(self) -> list[str]:
        """The names of the estimates that a difference or quotient compares, or that a change or average follows."""
        return self.difference or self.quotient or [name for name in (self.change, self.average) if name is not None]

    @property
    def line_estimate(self) -> str | None:
        """The name of the estimate on which the poverty line rests, if it rests on one."""
        return self._line_estimate

    @property
    def references(self) -> list[str]:
        """The names of all the estimates that it is made from."""
        return [*self.operands, *filter(None, [self._line_estimate])]

    @property
    def variables(self) -> list[str]:
        """The expressions that its statistic is computed from, in order."""
        return [] if self.operands else self.statistic.variables

    def followed(self, estimates: Mapping[str, "Estimate"]) -> "Estimate":
        """The estimate that a change or an average comes down to; otherwise the estimate itself."""
        return estimates[self.operands[0]].followed(estimates) if self.is_over_periods else self

    def terms(self, estimates: Mapping[str, "Estimate"]) -> Sequence[str]:
        """The names of the figures in each domain."""
        followed = self.followed(estimates)
        return ("",) if followed.operands else followed.statistic.terms

    def sources(self, estimates: Mapping[str, "Estimate"]) -> dict[str, "Estimate"]:
        """The estimates that it is made from, directly or not, by name."""
        found: dict[str, Estimate] = {}
        for name in self.references:
            found |= estimates[name].sources(estimates) | {name: estimates[name]}
        return found

    def line_with(self, stand_in: str) -> str | None:
        """The poverty line, with a number or a column in place of the estimate that it names."""
        if self.line is None or self._line_estimate is None:
            return self.line
        tree = ast.parse(ast.unparse(expression.parse(self.line)))
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id == self._line_estimate:
                node.id = stand_in
        return ast.unparse(tree)

    def quantity(self, estimates: Mapping[str, "Estimate"]) -> Quantity:
        """What its figures measure, and in what units. `estimates` holds its operands."""
        operands = [estimates[name].quantity(estimates) for name in self.operands]
        match self.kind:
            case "difference":
                found = operands[0].less(operands[1])
            case "quotient":
                found = Quantity("ratio", is_total=any(operand.is_total for operand in operands))
            case "change" if self.relative:
                found = Quantity("change", is_total=operands[0].is_total, in_percent=True, is_tested=True)
            case "change":
                found = operands[0].less(operands[0], "change")
            case "average":
                kind = "total" if operands[0].kind == "count" else operands[0].kind
                found = replace(operands[0], kind=kind, is_tested=False)
            case _:
                found = self.statistic.quantity
        return replace(found, per=self.per or found.per, units=self.units or found.units)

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
        yield from ((name, Use.CODE) for name in (*self.by, *([] if self.operands else self.statistic.classifiers)))

    def _check_contrast(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        for operand in self.operands:
            if (kind := estimates[operand].kind) in OVER_PERIODS:
                raise ValueError(
                    f"{name} cannot compare {operand}, which is {_a(kind)}. Compare the estimates themselves, and "
                    f"take the {kind} of that"
                )
            if kind in CONTRASTS or estimates[operand].statistic.terms != ("",):
                raise ValueError(f"{name} cannot compare {operand}, which is {_a(kind)}")
        if len({estimates[operand].per for operand in self.operands}) > 1:
            raise ValueError(f"the estimates that {name} compares need the same `per`")
        domains = {tuple(map(str.upper, estimates[operand].by)) for operand in self.operands}
        if len(domains - {()}) > 1:
            raise ValueError(f"the estimates that {name} compares need the same `by`, or none on one side")

    def _check_series(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        passed, operand = {name}, self.operands[0]
        while (named := estimates.get(operand)) and named.is_over_periods:
            if operand in passed:
                raise ValueError(f"{name} follows itself. Name the estimate whose {self.kind} is wanted")
            if named.kind == "average" and not named.span:
                raise ValueError(f"{name} follows {operand}, which is one average of all periods. Give that a `span`")
            passed, operand = passed | {operand}, named.operands[0]
        if named and named.association:
            raise ValueError(f"{name} follows {operand}, which is a test and has no standard error")

    def _find_line(self, name: str, estimates: Mapping[str, "Estimate"]) -> None:
        """A name that the estimates also read as a column is that column, as in `threshold: {mean: threshold}`.

        The income itself is the exception, since no line is a multiple of each record's own income.
        """
        assert self.line
        columns = {
            column.upper() for estimate in estimates.values() if not estimate.line for column, _ in estimate.uses()
        }
        columns -= {(self.fgt or "").strip().upper()}
        named = {
            column for column, _ in expression.uses(self.line) if column in estimates and column.upper() not in columns
        }
        found = sorted(candidate for candidate in named if estimates[candidate].kind in _LINES)
        if len(found) > 1:
            raise ValueError(f"the line of {name} may name one estimate, but it names {' and '.join(found)}")
        for source in found:
            if estimates[source].per:
                raise ValueError(f"the line of {name} cannot rest on {source}, which is a rate. Remove its `per`")
            if not set(map(str.upper, estimates[source].by)) <= set(map(str.upper, self.by)):
                raise ValueError(
                    f"the line of {name} differs by {', '.join(estimates[source].by)}. Add that to its `by`"
                )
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
