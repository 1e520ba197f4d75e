"""What a sample's figures are made of, as far as ingest must know it to say how missing codes bear on them."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from deftly.config.sample import Sample
from deftly.schema import expression

COUNTS = ("total", "characteristic")
"""The kinds of figure to which a record that fails a condition adds nothing, just as one that is missing."""


@dataclass(frozen=True)
class Subject:
    """An estimate, a characteristic or the like."""

    name: str
    kind: str
    variables: tuple[str, ...] = ()
    where: str | None = None
    by: tuple[str, ...] = ()

    def columns(self, derived: Mapping[str, str]) -> set[str]:
        """The stored columns that it rests on."""
        texts = with_sources([*self.variables, *filter(None, [self.where]), *derived_among(self.by, derived)], derived)
        named = {name.upper() for text in texts for name, _ in expression.uses(text)} | set(map(str.upper, self.by))
        return named - derived.keys()

    def amounts(self, derived: Mapping[str, str]) -> set[str]:
        """The stored columns whose values are added up as they stand, and not tested or limited first."""
        named, tested = set[str](), set[str]()
        for text in with_sources(list(self.variables), derived):
            for node in ast.walk(expression.parse(text)):
                limits = isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max")
                if isinstance(node, ast.Compare) or limits:
                    tested |= names_in(node)
            named |= {name.upper() for name, use in expression.uses(text) if use}
        return named - tested - derived.keys()


def subjects_of(sample: Sample) -> Iterator[Subject]:
    """Every figure that the sample asks for."""
    for name, estimate in sample.estimates.items():
        if estimate.variables:
            yield Subject(name, estimate.kind, tuple(estimate.variables), estimate.where, tuple(estimate.by))
    for name, diagnostic in sample.diagnostics.items():
        yield Subject(name, "diagnostic", (diagnostic.variable,), diagnostic.where, tuple(diagnostic.by))
    for name, table in sample.tables.items():
        variables = tuple(table.measure.variables) if table.measure else ()
        if variables or table.conditions:  # its lines are watched as characteristics
            where = " and ".join(f"({text})" for text in table.conditions) if table.estimate.where else table.universe
            yield Subject(f"the table {name}", table.kind, variables, where)
    for name, characteristic in sample.characteristics.items():
        items, variables = tuple(characteristic.items.values()), tuple(characteristic.variable)
        yield Subject(name, "characteristic", items, characteristic.universe, variables)


def with_sources(texts: list[str], derived: Mapping[str, str]) -> list[str]:
    """The expressions, and those of the derived columns that they rest on."""
    found = list(texts)
    for text in found:
        sources = derived_among([name for name, _ in expression.uses(text)], derived)
        found += [source for source in dict.fromkeys(sources) if source not in found]
    return found


def derived_among(names: list[str] | tuple[str, ...], derived: Mapping[str, str]) -> list[str]:
    """The expressions of those columns that are derived."""
    return [derived[name.upper()] for name in names if name.upper() in derived]


def names_in(node: ast.AST) -> set[str]:
    """The columns in a part of an expression."""
    return {name.upper() for name, _ in expression.uses(ast.unparse(node))}
