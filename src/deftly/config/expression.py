"""The grammar of expressions: Python's syntax, checked against a whitelist and never run as code."""

import ast
import math
import warnings
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator

from deftly.config.base import Use, Uses
from deftly.errors import InputError

MAX_LENGTH = 20_000
MAX_DEPTH = 200

_OPERATORS = (*(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow), *(ast.UAdd, ast.USub, ast.Not))
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_ALLOWED = "Use columns, numbers, quoted codes, arithmetic, comparisons, and, or, not, in [...], missing(x)"


class _RefusedError(Exception):
    pass


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    """The checked syntax tree of an expression."""
    try:
        if len(text) > MAX_LENGTH:
            raise _RefusedError(f"it is longer than {MAX_LENGTH:,} characters. Split it with `derived`")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text.strip().replace("\n", " "), mode="eval").body
        list(_check(tree, 0))
    except _RefusedError as error:
        cause = str(error)
    except (SyntaxError, ValueError) as error:
        cause = _syntax_advice(text, error)
    except (RecursionError, MemoryError):
        cause = f"it is nested more than {MAX_DEPTH} deep. Split it with `derived`"
    else:
        return tree
    shown = text if len(text) <= 80 else text[:77] + "..."
    raise InputError(f"The expression {shown!r} cannot be used: {cause}.")


def uses(text: str) -> Uses:
    """The columns that an expression reads, and how."""
    return _check(parse(text), 0)


def is_condition(text: str) -> bool:
    """Whether the expression can only be true, false or missing."""
    tree = parse(text)
    negation = isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
    return negation or isinstance(tree, ast.Compare | ast.BoolOp | ast.Call)


def is_text(node: ast.expr) -> bool:
    """Whether the node is a quoted code."""
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def members(node: ast.expr) -> list[ast.expr]:
    """What the right side of a comparison offers: a list's elements, or itself."""
    return list(node.elts) if isinstance(node, ast.List | ast.Tuple | ast.Set) else [node]


def _syntax_advice(text: str, error: Exception) -> str:
    if "leading zeros" in str(error):
        return 'a number cannot start with 0. Write 6, or quote the code: "06"'
    if "=" in text and not any(sign in text for sign in ("==", "<=", ">=", "!=")):
        return "equality is written =="
    return f"{getattr(error, 'msg', error)}. {_ALLOWED}"


def _check(node: ast.expr, depth: int) -> Uses:
    if depth > MAX_DEPTH:
        raise RecursionError
    match node:
        case ast.Name(id=name):
            yield name, Use.NUMBER
        case ast.Constant(value=int() | float() as value):
            if abs(value) > 1e300 or not math.isfinite(value):
                raise _RefusedError("a number in it is too large")
        case ast.Call(func=ast.Name(id="missing"), args=[ast.Name(id=name)], keywords=[]):
            yield name, Use(0)
        case ast.Call(func=ast.Name(id="missing"), args=[operand], keywords=[]):
            yield from _check(operand, depth + 1)
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _OPERATORS):
            yield from _check(operand, depth + 1)
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            yield from _check(left, depth + 1)
            yield from _check(right, depth + 1)
        case ast.BoolOp(values=values):
            for operand in values:
                yield from _check(operand, depth + 1)
        case ast.Compare(left=left, ops=ops, comparators=rights):
            for first, comparison, second in zip([left, *rights], ops, rights, strict=False):
                yield from _check_comparison(first, comparison, second, depth + 1)
        case _:
            raise _RefusedError(f"{ast.unparse(node)[:40]} is not allowed. {_ALLOWED}")


def _check_comparison(left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> Uses:
    listed = isinstance(right, ast.List | ast.Tuple | ast.Set)
    if isinstance(op, ast.Is | ast.IsNot):
        raise _RefusedError("`is` is not allowed. Use == or missing(x)")
    if listed != isinstance(op, ast.In | ast.NotIn):
        raise _RefusedError("a list goes with `in`, as in SEX in [1, 2]")
    if is_text(left):
        left, right = right, left
    if not any(map(is_text, members(right))):
        for operand in [left, *members(right)]:
            yield from _check(operand, depth)
    elif isinstance(left, ast.Name) and all(map(is_text, members(right))) and not isinstance(op, _ORDERINGS):
        yield left.id, Use.CODE
    else:
        raise _RefusedError("quoted codes can only be matched with a column, by ==, != or a list of them")


def _checked(text: str) -> str:
    parse(text)
    return text


Expression = Annotated[str, AfterValidator(_checked)]
