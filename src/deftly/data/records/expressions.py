"""Evaluating expressions over typed records.

Every value is a float: a condition is 1 or 0, and NaN is missing. A missing operand gives a missing
result, except that `missing(x) or ...` and `not missing(x) and ...` are settled by their guard, that `fill`
takes its first value that is there, and that a conditional looks only at the side that it chooses.
"""

import ast
from collections.abc import Callable
from functools import reduce

import numpy as np
import pyarrow as pa

from deftly.data.records.columns import coded, column, numbers, to_numpy
from deftly.numerics.arrays import Booleans, Floats
from deftly.schema.expression import is_text, is_true_or_false, members, parse, unusable
from deftly.words.codes import canonical

_FUNCTIONS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
_OF_ONE: dict[str, np.ufunc] = {"missing": np.isnan, "log": np.log, "exp": np.exp, "abs": np.abs}
_OF_TWO: dict[str, Callable[[Floats, Floats], Floats]] = {
    "min": np.minimum,
    "max": np.maximum,
    "fill": lambda value, otherwise: np.where(np.isnan(value), otherwise, value),
}


class _AmountError(Exception):
    """An amount stands where a condition must."""


def evaluate(expression: str, records: pa.Table) -> Floats:
    """The expression's value for each record, read-only. What is undefined, such as x / 0, is missing."""
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(_value(parse(expression), records), records.num_rows)
    except _AmountError as error:
        raise unusable(expression, str(error)) from None


def holds(condition: str, records: pa.Table) -> Booleans:
    """Where the condition is true: neither false nor missing."""
    return np.abs(evaluate(condition, records)) > 0


def decided(condition: str, records: pa.Table) -> Floats:
    """A condition in Kleene's logic: `or` holds if either side does, and `and` fails if either side does."""

    def truth(node: ast.expr) -> Floats:
        match node:
            case ast.BoolOp(op=op, values=operands):
                each, decisive = np.array(list(map(truth, operands))), float(isinstance(op, ast.Or))
                return np.where((each == decisive).any(axis=0), decisive, each.sum(axis=0) * 0 + 1 - decisive)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return 1 - truth(operand)
        return np.sign(np.abs(evaluate(ast.unparse(node), records)))

    return truth(parse(condition))


def yes_or_no(condition: str, records: pa.Table, key: str) -> Floats:
    """The value of the setting `key`, which must be 1, 0 or missing. A column coded 1 and 2 would always be true."""
    values = evaluate(condition, records)
    if len(others := values[(values != 0) & (values != 1) & ~np.isnan(values)]):
        raise unusable(
            condition,
            f"`{key}` needs a condition, but this has the value {others[0]:g}. Compare it with the code that you "
            f"mean, as in {condition} == 1",
        )
    return values


def _value(node: ast.expr, records: pa.Table) -> Floats:
    match node:
        case ast.Name(id=name):
            return numbers(records, name)
        case ast.Constant(value=value):
            return np.array(value, float)
        case ast.Call(func=ast.Name(id="missing"), args=[ast.Name(id=name)]):
            return to_numpy(column(records, name).is_null(nan_is_null=True).cast(pa.float64()))
        case ast.Call(func=ast.Name(id=name), args=[operand]):
            return _finite(_OF_ONE[name](_value(operand, records)))
        case ast.Call(func=ast.Name(id=name), args=operands):
            return reduce(_OF_TWO[name], (_value(operand, records) for operand in operands))
        case ast.IfExp(body=one, test=condition, orelse=other):
            chosen = _condition(condition, records, "`if` needs a condition")
            return _unless_missing(np.where(chosen == 1, _value(one, records), _value(other, records)), chosen)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            inner = _value(operand, records)
            return _unless_missing(inner == 0, inner)
        case ast.UnaryOp(op=op, operand=operand):
            return _value(operand, records) * (-1 if isinstance(op, ast.USub) else 1)
        case ast.BinOp(left=left, op=op, right=right):
            first, second = _value(left, records), _value(right, records)
            return _unless_missing(_finite(_FUNCTIONS[type(op)](first, second)), first, second)
        case ast.BoolOp():
            return _join(node, records)
        case ast.Compare(left=left, ops=ops, comparators=rights):
            links = zip([left, *rights], ops, rights, strict=False)
            return reduce(np.multiply, (_compare(*link, records) for link in links))
    raise AssertionError("parse() admits nothing else")


def _condition(node: ast.expr, records: pa.Table, rule: str) -> Floats:
    """A part that must be true or false. A column of 1 and 0 will do."""
    values = _value(node, records)
    if not is_true_or_false(node) and ((values != 0) & (values != 1) & ~np.isnan(values)).any():
        part = ast.unparse(node)[:40]
        raise _AmountError(
            f"{rule}, but {part} has values other than 0 and 1. Compare it, as in {part} > 0. To choose between "
            f"amounts write `{part} if condition else 0`, and to fill its blanks `fill({part}, 0)`"
        )
    return values


def _finite(values: np.ndarray) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def _unless_missing(result: np.ndarray, *operands: Floats) -> Floats:
    return np.where(reduce(np.logical_or, map(np.isnan, operands)), np.nan, result)


def _join(node: ast.BoolOp, records: pa.Table) -> Floats:
    operands = [_condition(operand, records, "`and` and `or` join conditions") for operand in node.values]
    result = _unless_missing(reduce(_FUNCTIONS[type(node.op)], operands), *operands)
    decisive = float(isinstance(node.op, ast.Or))
    for operand, value in zip(node.values, operands, strict=True):
        match operand:
            case ast.Call(func=ast.Name("missing")) | ast.UnaryOp(ast.Not(), ast.Call(func=ast.Name("missing"))):
                result = np.where(value == decisive, decisive, result)
    return result


def _compare(left: ast.expr, op: ast.cmpop, right: ast.expr, records: pa.Table) -> Floats:
    if type(op) in _FUNCTIONS:
        first, second = _value(left, records), _value(right, records)
        return _unless_missing(_FUNCTIONS[type(op)](first, second), first, second)
    if is_text(left):
        left, right = right, left
    if isinstance(left, ast.Name) and any(map(is_text, members(right))):
        wanted = {canonical(ast.literal_eval(member)) for member in members(right)}
        codes = coded(records, left.id)
        found = np.array([*(canonical(code) in wanted for code in codes.codes), np.nan])[codes.index]
    else:
        value = _value(left, records)
        options = [_value(member, records) for member in members(right)]
        matches = reduce(np.logical_or, (value == option for option in options), np.array(False))
        found = _unless_missing(matches, value, *options)
    return 1 - found if isinstance(op, ast.NotEq | ast.NotIn) else found
