"""Refusing a comparison with a code that is read as missing, since no record can be found to have that code."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import pyarrow as pa

from deftly.data.ingest.subjects import COUNTS, Subject, names_in
from deftly.data.records.columns import spell
from deftly.data.records.expressions import evaluate
from deftly.errors import InputError
from deftly.schema import expression
from deftly.words.codes import canonical

Role = tuple[str, bool]
"""An expression, and whether it only selects records, so that missing does the same as false."""


def expressions_of(subjects: Iterable[Subject], derived: Mapping[str, str], keep: str | None) -> list[Role]:
    """Each expression of a sample."""
    found = [(text, False) for text in derived.values()] + ([(keep, True)] if keep else [])
    for subject in subjects:
        found += [(text, subject.kind in COUNTS) for text in subject.variables]
        found += [(subject.where, True)] if subject.where else []
    return found


def check_comparisons(expressions: Iterable[Role], missing: Mapping[str, list[str]], whose: str) -> None:
    """`whose` says who calls the codes missing. `where: X != 9` is allowed, since it means what it says."""
    for text, selects in expressions:
        tree = expression.parse(text)
        tested = {node.args[0] for node in ast.walk(tree) if _is_call(node, "missing") and isinstance(node, ast.Call)}
        guarded = {name for node in tested for name in names_in(node)}
        for part in _conjuncts(tree):
            for column, code in _compared(part):
                codes = missing.get(column.upper(), [])
                if column.upper() in guarded or canonical(code) not in map(canonical, codes):
                    continue
                if not (selects and _is_false_at(part, column, code)):
                    others = ", ".join(other for other in codes if canonical(other) != canonical(code))
                    raise InputError(
                        f"The expression {text!r} compares {column} with {code}, but {whose} makes that code "
                        f"missing, so no record has it. Write missing({column}) to find such records, or read the "
                        f"code as a value with `missing: {{{column}: [{others}]}}`."
                    )


def _is_call(node: ast.AST, function: str) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == function


def _conjuncts(node: ast.expr) -> Iterator[ast.expr]:
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        yield from (part for operand in node.values for part in _conjuncts(operand))
    else:
        yield node


def _compared(part: ast.expr) -> Iterator[tuple[str, str]]:
    """Each column that is set against a constant, and that constant."""
    for node in ast.walk(part):
        for pair in pairwise([node.left, *node.comparators]) if isinstance(node, ast.Compare) else ():
            for column, other in (pair, pair[::-1]):
                for member in expression.members(other) if isinstance(column, ast.Name) else ():
                    constant = member.operand if isinstance(member, ast.UnaryOp) else member
                    if isinstance(constant, ast.Constant) and not ast.unparse(member).startswith("not"):
                        yield ast.unparse(column), spell(ast.literal_eval(member))


def _is_false_at(part: ast.expr, column: str, code: str) -> bool:
    if names_in(part) != {column.upper()}:
        return False
    return evaluate(ast.unparse(part), pa.table({column.upper(): [code]}))[0] == 0
