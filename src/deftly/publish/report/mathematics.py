"""Formulas, written once as Python arithmetic and typeset as both MathML and Typst.

`X_i` has a subscript, `sqrt(x)` is a root, `Sum(x)` is a sum, `Product(x)` is a product, and `==` is an equals sign.
"""

import ast
import re
from dataclasses import dataclass

_GREEK = {"theta": "θ", "alpha": "α", "rho": "ρ", "phi": "φ"}
_SIGNS = {ast.Add: ("+", "+"), ast.Sub: ("−", "-"), ast.Mult: ("×", "times")}
_OVER_ALL = {"Sum": ("∑", "sum"), "Product": ("∏", "product")}
_SPOKEN = {
    **{"==": "equals", "** 2": "squared", "**": "to the power", "*": "times", "/": "over", "+": "plus", "-": "minus"},
    **{"sqrt": "the square root of", "Sum": "the sum of", "Product": "the product of", "_": "sub"},
}
_SUM, _PRODUCT, _FRACTION, _ATOM = range(4)


@dataclass(frozen=True)
class Math:
    """One formula in both notations, and how tightly it binds."""

    mathml: str
    typst: str
    binding: int = _ATOM
    pieces: tuple[str, ...] = ()
    """The MathML, cut where a line may break. Browsers never break a formula by themselves."""


def typeset(formula: str, slashes: bool = False) -> Math:
    """The formula, with `slashes` for fractions if it must fit in a line of text.

    Only names, numbers and arithmetic get through, so it can carry no markup.
    """
    return _Setter(formula, slashes).set(ast.parse(formula, mode="eval").body)


def spoken(formula: str) -> str:
    """The formula in words, for a screen reader."""
    worded = re.sub("|".join(map(re.escape, _SPOKEN)), lambda sign: f" {_SPOKEN[sign[0]]} ", formula)
    return " ".join(worded.split())


class _Setter:
    def __init__(self, source: str, slashes: bool) -> None:
        self._source, self._slashes = source.encode(), slashes

    def set(self, node: ast.expr) -> Math:
        match node:
            case ast.Constant(value=int() | float()):
                whole, point, fraction = self._source[node.col_offset : node.end_col_offset].decode().partition(".")
                text = f"{int(whole):,}{point}{fraction}"
                return Math(f"<mn>{text}</mn>", f'"{text}"')
            case ast.Name(id=name):
                return _name(name)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = self._operand(operand, _PRODUCT)
                return Math(f"<mrow><mo>−</mo>{inner.mathml}</mrow>", f"-{inner.typst}", _SUM)
            case ast.BinOp(left=left, op=ast.Div(), right=right) if self._slashes:
                return _joined([self._operand(left, _PRODUCT), self._operand(right, _ATOM)], "/", "slash", _PRODUCT)
            case ast.BinOp(left=left, op=ast.Div(), right=right):
                top, bottom = self.set(left), self.set(right)
                return Math(
                    f"<mfrac>{top.mathml}{bottom.mathml}</mfrac>", f"frac({top.typst}, {bottom.typst})", _FRACTION
                )
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                base, power = self._operand(left, _ATOM), self.set(right)
                return Math(f"<msup>{base.mathml}{power.mathml}</msup>", f"attach({base.typst}, t: {power.typst})")
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _SIGNS:
                binding = _PRODUCT if isinstance(op, ast.Mult) else _SUM
                first = self.set(left) if isinstance(left, ast.UnaryOp) else self._operand(left, binding)
                return _joined([first, self._operand(right, _PRODUCT)], *_SIGNS[type(op)], binding)
            case ast.Compare(left=left, comparators=rights):
                return _joined([self.set(part) for part in (left, *rights)], "=", "=", _SUM)
            case ast.Call(func=ast.Name(id="sqrt"), args=[operand]):
                inner = self.set(operand)
                return Math(f"<msqrt>{inner.mathml}</msqrt>", f"sqrt({inner.typst})")
            case ast.Call(func=ast.Name(id="Sum" | "Product" as name), args=[operand]):
                inner, (sign, word) = self._operand(operand, _PRODUCT), _OVER_ALL[name]
                return Math(f"<mrow><mo>{sign}</mo>{inner.mathml}</mrow>", f"{word} {inner.typst}", _PRODUCT)
            case ast.Call(func=ast.Name(id=name), args=[operand]):
                function, inner = _name(name), _bracketed(self.set(operand))
                return Math(f"<mrow>{function.mathml}{inner.mathml}</mrow>", f"{function.typst}{inner.typst}")
        raise ValueError(f"{ast.unparse(node)} cannot be typeset")

    def _operand(self, node: ast.expr, binding: int) -> Math:
        inner = self.set(node)
        return inner if inner.binding >= binding else _bracketed(inner)


def _name(name: str) -> Math:
    base, _, subscript = name.partition("_")
    if subscript:
        first, second = _name(base), _name(subscript)
        return Math(f"<msub>{first.mathml}{second.mathml}</msub>", f"attach({first.typst}, b: {second.typst})")
    base = _GREEK.get(base, base)
    return Math(f"<mi>{base}</mi>", base if len(base) == 1 else f'op("{base}")')


def _bracketed(inner: Math) -> Math:
    return Math(f"<mrow><mo>(</mo>{inner.mathml}<mo>)</mo></mrow>", f"lr(({inner.typst}))")


def _joined(parts: list[Math], sign: str, typst_sign: str, binding: int) -> Math:
    mathml = f"<mo>{sign}</mo>".join(part.mathml for part in parts)
    pieces: list[str] = []
    for part in parts if binding == _SUM else ():
        first, *rest = part.pieces or [part.mathml]
        pieces += [f'<mo form="infix">{sign}</mo>' * bool(pieces) + first, *rest]
    return Math(f"<mrow>{mathml}</mrow>", f" {typst_sign} ".join(part.typst for part in parts), binding, tuple(pieces))
