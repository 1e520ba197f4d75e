"""The grammar of expressions: Python's syntax, checked against a whitelist and never run as code."""

import ast
import math
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise
from typing import Annotated, Any, get_args, get_origin

from pydantic import AfterValidator, BaseModel, Field

from deftly.errors import InputError, did_you_mean
from deftly.schema.section import Use, Uses

MAX_LENGTH = 20_000
MAX_DEPTH = 200

_OPERATORS = (*(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow), *(ast.UAdd, ast.USub, ast.Not))
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_OF_ONE = ("missing", "log", "exp", "abs")
_OF_SEVERAL = ("min", "max", "fill")
_ALLOWED = (
    "Use columns, numbers, quoted codes, arithmetic, comparisons, and, or, not, in [...], a if condition else b, "
    f"and the functions {', '.join(_OF_ONE + _OF_SEVERAL)}"
)
_WRITTEN_HERE = {
    **dict.fromkeys(("ifelse", "if_else", "iif", "cond", "where"), "a if condition else b"),
    **dict.fromkeys(("coalesce", "fillna", "ifnull", "nvl", "replace_na"), "fill(x, 0)"),
    **dict.fromkeys(("is.na", "isna", "isnull", "isnan"), "missing(x)"),
    **{"ln": "log(x)", "log10": "log(x) / log(10)", "sqrt": "x ** 0.5", "floor": "x // 1"},
    **{"pmin": "min(a, b)", "pmax": "max(a, b)"},
}
"""What other languages call a thing."""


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
    raise unusable(text, cause)


def unusable(text: str, cause: str) -> InputError:
    """The message for an expression that is refused."""
    shown = text if len(text) <= 80 else text[:77] + "..."
    return InputError(f"The expression {shown!r} cannot be used: {cause}.")


def uses(text: str) -> Uses:
    """The columns that an expression reads, and how."""
    return _check(parse(text), 0)


def is_condition(text: str) -> bool:
    """Whether the expression can only be true, false or missing."""
    tree = parse(text)
    return is_true_or_false(tree) and not isinstance(tree, ast.Constant)


def is_one(text: str) -> bool:
    """Whether the expression is the number 1, whose total counts the records."""
    return isinstance(tree := parse(text), ast.Constant) and tree.value == 1


def conjuncts(text: str) -> list[str]:
    """The conditions that must all hold for this one to.

    >>> conjuncts("SEX == 1 and (AGE < 18 and POOR == 1)")
    ['SEX == 1', 'AGE < 18', 'POOR == 1']
    """
    if isinstance(tree := parse(text), ast.BoolOp) and isinstance(tree.op, ast.And):
        return [part for operand in tree.values for part in conjuncts(ast.unparse(operand))]
    return [text]


def is_true_or_false(node: ast.expr) -> bool:
    """Whether a part of an expression is 1, 0 or missing, whatever the data."""
    match node:
        case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name(id="missing")):
            return True
        case ast.Constant(value=value):
            return value in (0, 1)
        case ast.IfExp(body=one, orelse=other):
            return is_true_or_false(one) and is_true_or_false(other)
        case ast.Call(func=ast.Name(id=name), args=operands):
            return name in _OF_SEVERAL and all(map(is_true_or_false, operands))
    return False


def quoted_codes(text: str) -> Iterator[tuple[str, str]]:
    """Each quoted code in the expression, after the column that it is matched with."""
    for node in ast.walk(parse(text)) if "'" in text or '"' in text else ():
        if isinstance(node, ast.Compare):
            for left, right in pairwise([node.left, *node.comparators]):
                column, codes = (right, left) if is_text(left) else (left, right)
                if isinstance(column, ast.Name):
                    yield from ((column.id, ast.literal_eval(code)) for code in members(codes) if is_text(code))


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
        case ast.Call(func=function, args=operands, keywords=[]):
            _check_function(ast.unparse(function), len(operands))
            for operand in operands:
                yield from _check(operand, depth + 1)
        case ast.IfExp(body=one, test=condition, orelse=other):
            for operand in (one, condition, other):
                yield from _check(operand, depth + 1)
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _OPERATORS):
            yield from _check(operand, depth + 1)
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            yield from _check(left, depth + 1)
            yield from _check(right, depth + 1)
        case ast.BoolOp(op=ast.Or(), values=[_, *_, ast.Constant(value=last)]) if not isinstance(last, bool):
            raise _RefusedError(
                f"`or` joins conditions, and {last!r:.20} is not one. For several codes write SEX in [1, 2], and to "
                "fill a blank, fill(x, 0)"
            )
        case ast.BoolOp(values=values):
            for operand in values:
                yield from _check(operand, depth + 1)
        case ast.Compare(left=left, ops=ops, comparators=rights):
            for first, comparison, second in zip([left, *rights], ops, rights, strict=False):
                yield from _check_comparison(first, comparison, second, depth + 1)
        case _:
            raise _RefusedError(f"{ast.unparse(node)[:40]} is not allowed. {_ALLOWED}")


def _check_function(name: str, operands: int) -> None:
    if name.lower() in _WRITTEN_HERE:
        raise _RefusedError(f"there is no function {name}. Write {_WRITTEN_HERE[name.lower()]}")
    if name not in _OF_ONE + _OF_SEVERAL:
        raise _RefusedError(f"there is no function {name[:40]}.{did_you_mean(name, _OF_ONE + _OF_SEVERAL)} {_ALLOWED}")
    if name in _OF_ONE and operands != 1:
        raise _RefusedError(f"{name} takes one value")
    if name in _OF_SEVERAL and operands < 2:
        raise _RefusedError(f"{name} takes two values or more from the same record, as in {name}(x, 0)")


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
ExpressionPair = Annotated[list[Expression], Field(min_length=2, max_length=2)]


def expressions_in(value: Any, annotation: Any = None) -> Iterator[str]:
    """Every expression in a section of the configuration, however deep."""
    if isinstance(value, BaseModel):
        for name, expression in _keys_with_expressions(type(value)).items():
            yield from expressions_in(vars(value).get(name), expression)
    elif isinstance(value, dict):
        keys, values = next((get_args(part) for part in _parts(annotation) if get_origin(part) is dict), (None, None))
        for key, entry in value.items():
            yield from (*expressions_in(key, keys), *expressions_in(entry, values))
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from expressions_in(entry, annotation)
    elif isinstance(value, str) and any(map(_marks_expression, _parts(annotation))):
        yield value


@cache
def _keys_with_expressions(section: type[BaseModel]) -> dict[str, Any]:
    """The keys that can hold an expression or a section, with their types."""

    def can_hold(part: Any) -> bool:
        return _marks_expression(part) or (isinstance(part, type) and issubclass(part, BaseModel))

    types = {name: field.rebuild_annotation() for name, field in section.model_fields.items()}
    return {name: annotation for name, annotation in types.items() if any(map(can_hold, _parts(annotation)))}


def _marks_expression(part: Any) -> bool:
    return isinstance(part, AfterValidator) and part.func is _checked


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)
