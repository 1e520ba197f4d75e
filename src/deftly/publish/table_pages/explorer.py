"""What a page's explorer is given: the places and lines, the replicates, and the reliability rule as a tree."""

import ast
import base64
from typing import Any

import numpy as np

from deftly.inference import zeros
from deftly.inference.estimates import NUMBERS, Estimates
from deftly.inference.intervals import FEW_DF, normal_critical_value
from deftly.inference.reliability import UNDECIDED, conditions_of, reason_for
from deftly.numerics.arrays import Floats
from deftly.publish.table_pages.legend import OUTCOMES, Legend
from deftly.schema import expression
from deftly.tables.published import PublishedTable
from deftly.tables.replicate_file import facts_of, listed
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
        "ownIntervals": legend.has_nchs_interval,
        "decimals": [formatter.decimals for formatter in legend.formatters],
        "unit": "%" * table.figures.quantity.in_percent * (not table.figures.quantity.per),
        "places": [
            {"name": place.name, "geoid": place.geoid, "kind": place.level, "state": canonical(place.state)}
            for place in table.places
        ],
        "lines": [
            {"order": line.order, "path": path, "parent": line.parent}
            for line, path in zip(table.lines, legend.paths, strict=True)
        ],
    }
    replicates = table.figures.replicates
    if replicates and table.measure == "count" and replicates.deviations.size <= MOST_REPLICATES:
        return data | {"sums": _sums(table)}
    columns = zip(("estimate", "percent"), (table.estimate, legend.percent), strict=True)
    printed = {name: _printed(legend, figures) for name, figures in columns if figures}
    reasons = ["", *(reason.text for reason in legend.reasons.values())]
    return data | {"printed": printed, "outcomes": list(OUTCOMES), "reasons": reasons, "base": legend.base}


def _sums(table: PublishedTable) -> dict[str, Any]:
    """Each place's replicates are a string of their own, so that only those of ticked places are ever unpacked."""
    replicates, rule = table.figures.replicates, table.policy.rule
    assert replicates
    withheld = np.isnan(replicates.deviations).any(axis=(2, 3))  # a printed cell's too, if they would give another away
    deviations = _narrowest(np.nan_to_num(replicates.deviations))
    facts = facts_of(table)
    return facts | {
        "places": list(facts["places"].values()),
        "file": table.replicate_file,
        "withheld": np.flatnonzero(withheld).tolist(),
        "z": normal_critical_value(table.level),
        "type": deviations.dtype.name,
        "deviations": [base64.b64encode(place.tobytes()).decode() for place in deviations],
        "estimates": listed(replicates.estimates),
        "squares": listed(table.figures.diagnostics.squares),
        "sample": table.sample_size,
        "fewDf": FEW_DF,
        "zeroModel": {
            "edges": zeros.POPULATION_EDGES,
            "k": zeros.K,
            "unseen": zeros.UNSEEN_RECORDS,
            "untold": zeros.UNTOLD_RECORDS,
        },
        "rule": [
            {
                "when": tree_of(expression.parse(condition.when)),
                "verdict": condition.verdict,
                "reason": reason_for(condition),
            }
            for condition in ([*conditions_of(rule), UNDECIDED] if rule else [])
        ],
    }


def _narrowest(deviations: Floats) -> np.ndarray:
    """Whole numbers in two bytes where they fit, and otherwise seven significant digits."""
    whole = (deviations == np.round(deviations)).all() and np.abs(deviations).max() < 2**15
    return deviations.astype("<i2" if whole else "<f4")


def _printed(legend: Legend, figures: Estimates) -> dict[str, list[Any]]:
    numbers = {name: listed(figures.quantity.print_scale * getattr(figures, name)) for name in NUMBERS}
    marks = {"outcome": legend.outcomes(figures), "reason": legend.footnotes(figures), "modelled": figures.modelled}
    return numbers | {name: codes.astype(int).ravel().tolist() for name, codes in marks.items()}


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
