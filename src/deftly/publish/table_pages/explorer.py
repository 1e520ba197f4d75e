"""What a page's explorer is given: the places and lines, the replicates, and the reliability rule as a tree."""

import ast
import base64
import math
from typing import Any

import numpy as np

from deftly.inference import zeros as zero_model
from deftly.inference.reliability import conditions_of
from deftly.numerics.arrays import Floats
from deftly.publish.table_pages.legend import OUTCOMES, Legend
from deftly.replicate_tables.combination import FEW_DF, critical_z
from deftly.schema import expression
from deftly.tables.published import Printed, Published, Replicates
from deftly.words.codes import canonical

MOST_CELLS, MOST_REPLICATES = 60_000, 5_000_000
"""A page with more cells, or more replicate estimates in all, would take too long to load."""


def explorer_data(legend: Legend) -> dict[str, Any] | None:
    """With `sums`, the explorer combines cells. With `printed`, it can only chart them side by side."""
    table = legend.table
    if not 1 < table.withheld.size <= MOST_CELLS:
        return None
    data: dict[str, Any] = {
        "table": legend.key,
        "level": table.level,
        "ownIntervals": legend.own_intervals,
        "decimals": legend.decimals,
        "places": [
            {"name": place.name, "geoid": place.geoid, "kind": place.level, "state": canonical(place.state)}
            for place in table.places
        ],
        "lines": [
            {"order": line.order, "path": path, "parent": line.parent}
            for line, path in zip(table.lines, legend.paths, strict=True)
        ],
    }
    if table.replicates and table.measure == "count" and table.replicates.replicates.size <= MOST_REPLICATES:
        return data | {"sums": _sums(table, table.replicates)}
    printed = {"estimate": _printed(legend, table.estimate)}
    printed |= {"percent": _printed(legend, legend.percent)} if legend.percent else {}
    reasons = ["", *(reason.text for reason in legend.reasons.values())]
    return data | {"printed": printed, "outcomes": list(OUTCOMES), "reasons": reasons, "base": legend.base}


def _sums(table: Published, own: Replicates) -> dict[str, Any]:
    """Each place's replicates are a string of their own, so that only those of ticked places are ever unpacked."""
    withheld = np.isnan(own.replicates).any(axis=2)  # a printed cell's too, if they would give another cell away
    deviations = _narrowest(np.where(np.expand_dims(withheld, 2), 0, own.replicates - own.estimate[..., None]))
    conditions = conditions_of(table.rule) if table.rule else []
    return {
        "file": table.replicate_file,
        "withheld": np.flatnonzero(withheld).tolist(),
        "z": critical_z(table.level),
        "coefficient": own.coefficient,
        "replicates": deviations.shape[-1],
        "type": deviations.dtype.name,
        "deviations": [base64.b64encode(place.tobytes()).decode() for place in deviations],
        **{name: _listed(getattr(own, name)) for name in ("estimate", "se", "records", "squares", "df")},
        "statuses": table.estimate.status.words,
        "status": [figures.status.index.ravel().tolist() for figures in (table.estimate, table.percent) if figures],
        "fewDf": FEW_DF,
        "population": _listed(np.array([place.population for place in table.places])),
        "averageWeight": _listed(np.array([place.average_weight for place in table.places])),
        "zeros": {"edges": zero_model.POPULATION_EDGES, "k": zero_model.K, "unseen": zero_model.UNSEEN_RECORDS},
        "rule": [
            {
                "when": tree_of(expression.parse(condition.when)),
                "verdict": condition.verdict,
                "reason": condition.reason or ("" if condition.verdict == "show" else condition.when),
            }
            for condition in conditions
        ],
    }


def _narrowest(deviations: Floats) -> np.ndarray:
    """Whole numbers in two bytes where they fit, and otherwise seven significant digits."""
    whole = (deviations == np.round(deviations)).all() and np.abs(deviations).max() < 2**15
    return deviations.astype("<i2" if whole else "<f4")


def _printed(legend: Legend, figures: Printed) -> dict[str, list[Any]]:
    numbers = {name: _listed(getattr(figures, name)) for name in ("value", "se", "moe", "lower", "upper")}
    marks = {"outcome": legend.outcomes(figures), "reason": legend.footnotes(figures), "modelled": figures.modelled}
    return numbers | {name: own.astype(int).ravel().tolist() for name, own in marks.items()}


def _listed(values: Floats) -> list[float | None]:
    """As JSON can hold them, in few characters."""
    return [(int(x) if x % 1 == 0 else x) if math.isfinite(x) else None for x in values.ravel().tolist()]


def tree_of(node: ast.expr) -> Any:
    """A checked expression as nested lists, each with its operation first. `verdicts.js` evaluates them.

    >>> tree_of(expression.parse("kind == 'count' and cv > 0.3"))
    ['And', ['Among', 'kind', ['count']], ['Gt', ['Name', 'cv'], 0.3]]
    """
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            return ["Name", name.lower()]
        case ast.Call(func=ast.Name(id=name), args=operands):
            return [name, *map(tree_of, operands)]
        case ast.IfExp(body=one, test=condition, orelse=other):
            return ["If", tree_of(condition), tree_of(one), tree_of(other)]
        case ast.UnaryOp(op=op, operand=operand):
            return [type(op).__name__, tree_of(operand)]
        case ast.BinOp(left=left, op=op, right=right):
            return [type(op).__name__, tree_of(left), tree_of(right)]
        case ast.BoolOp(op=op, values=operands):
            return [type(op).__name__, *map(tree_of, operands)]
        case ast.Compare(left=left, ops=ops, comparators=rights):
            links = [_comparison(*link) for link in zip([left, *rights], ops, rights, strict=False)]
            return links[0] if len(links) == 1 else ["And", *links]
    raise AssertionError("parse() admits nothing else")


def _comparison(left: ast.expr, op: ast.cmpop, right: ast.expr) -> list[Any]:
    if not isinstance(op, ast.Eq | ast.NotEq | ast.In | ast.NotIn):
        return [type(op).__name__, tree_of(left), tree_of(right)]
    if expression.is_text(left):
        left, right = right, left
    options = expression.members(right)
    if isinstance(left, ast.Name) and any(map(expression.is_text, options)):
        found = ["Among", left.id.lower(), [canonical(ast.literal_eval(option)) for option in options]]
    else:
        found = ["In", tree_of(left), *map(tree_of, options)]
    return ["Not", found] if isinstance(op, ast.NotEq | ast.NotIn) else found
