"""The tables that show what each step of a weighting did."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pyarrow as pa

from deftly.config.sample import Sample
from deftly.design.assign.arrange import places
from deftly.design.weight.chain import Weighting
from deftly.design.weight.steps.adjustment import Row
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import crossed, first_rows, rows_by, sums
from deftly.words.codes import ALL

_OUTCOMES = ["respondents", "nonrespondents", "ineligible", "unknown"]
_QUANTILES = {"factor_p05": 0.05, "factor_p25": 0.25, "factor_median": 0.5, "factor_p75": 0.75, "factor_p95": 0.95}
_ADDED = [
    *("records_before", "weight_before", "weight", "squares_before", "squares", "negative", "trimmed"),
    *(*_OUTCOMES, "responding_weight", "eligible_weight"),
]
_PLACE = ["sample", "state", "step", "area"]
COLUMNS = {
    "weighting_steps": [
        *("sample", "state", "step", "kind", "records", *_ADDED, "response_rate", "weighted_response_rate"),
        *("kish_before", "kish", "factor_min", *_QUANTILES, "factor_max"),
    ],
    "weighting_classes": [*_PLACE, "class", "records", *_OUTCOMES, "response_rate", "weighted_response_rate", "factor"],
    "weighting_controls": [
        *_PLACE,
        "characteristic",
        "items",
        "records",
        "merged",
        "control",
        "before",
        "after",
        "final",
    ],
    "weighting_areas": [*_PLACE, "county", "place", "records"],
}


def step_numbers(weighting: Weighting) -> list[int]:
    """The steps count from 1, as configured. A calibration that was done elsewhere is step 0."""
    first = int(weighting.steps[0][0].kind != "calibrated_to")
    return list(range(first, first + len(weighting.steps)))


def account(weighting: Weighting, records: pa.Table, base: Floats, sample: Sample) -> dict[str, list[Row]]:
    """The rows of each table, without their sample. Those of the steps are for each state."""
    tables: dict[str, list[Row]] = {name: [] for name in COLUMNS}
    rows, states = np.flatnonzero(base), places(records, sample.state)
    # A cell may span states, so records are counted for each state's share of each.
    pair = crossed(states.index[rows], weighting.factors.cell[rows])
    firsts = rows[first_rows(pair)]
    by_pair = np.stack([np.bincount(pair), sums(pair, base[rows]), sums(pair, base[rows] ** 2)])
    for number, (step, live) in zip(step_numbers(weighting), weighting.steps, strict=True):
        for name, row in step.rows(weighting.factors.matrix[live, 0]):
            tables[name].append({"step": number} | row)
        position = np.full(len(weighting.factors.matrix), -1)
        position[live] = np.arange(len(live))
        at, marks = position[weighting.factors.cell[firsts]], step.marks()
        for code, pairs in zip(states.codes, rows_by(states.index[firsts]), strict=False):
            if len(pairs := pairs[at[pairs] >= 0]):
                some, (counts, weight, squares) = at[pairs], by_pair[:, pairs]
                added = {
                    name: float(values[some] @ (weight / step.before.base[some, 0]))
                    if name.endswith("weight")
                    else round(values[some] @ (counts / step.before.counts[some]))
                    for name, values in marks.items()
                }
                figures = _figures(counts, weight, squares, step.before.factors[some, 0], step.after[some])
                tables["weighting_steps"].append(
                    _derived({"state": code, "step": number, "kind": step.kind} | figures | added)
                )
    return tables


def with_all_states(steps: Sequence[Row]) -> Iterator[Row]:
    """One sample's rows of `weighting_steps`, and then their sums over the states, which have no percentiles."""
    yield from steps
    if all(row["state"] != ALL for row in steps):
        for _, found in groupby(sorted(steps, key=lambda row: row["step"]), lambda row: row["step"]):
            rows = list(found)
            added = {
                name: None if rows[0][name] is None else sum(row[name] for row in rows) for name in ("records", *_ADDED)
            }
            ends = {
                name: end((row[name] for row in rows if row[name] is not None), default=None)
                for name, end in (("factor_min", min), ("factor_max", max))
            }
            yield _derived({"state": ALL, "step": rows[0]["step"], "kind": rows[0]["kind"]} | added | ends)


def _figures(counts: Integers, weight: Floats, squares: Floats, before: Floats, after: Floats) -> Row:
    """From each set of records' number, Σd and Σd², and their factors before and after the step."""
    kept = after != 0
    row: Row = {
        "records_before": int(counts.sum()),
        "records": int(counts[kept].sum()),
        "negative": int(counts[after < 0].sum()),
    }
    for suffix, factors in (("_before", before), ("", after)):
        row |= {
            f"weight{suffix}": float((weight * factors).sum()),
            f"squares{suffix}": float((squares * factors**2).sum()),
        }
    if kept.any():
        ratios = after[kept] / before[kept]
        shares = [0, *_QUANTILES.values(), 1]
        found = np.quantile(ratios, shares, weights=counts[kept], method="inverted_cdf").tolist()
        row |= dict(zip(["factor_min", *_QUANTILES, "factor_max"], found, strict=True))
    return row


def _derived(row: Row) -> Row:
    """The row with Kish's 1 + L = n Σw² / (Σw)², the response rates, and blanks for what does not apply."""
    for suffix in ("_before", ""):
        if weight := row[f"weight{suffix}"]:
            row[f"kish{suffix}"] = row[f"records{suffix}"] * row[f"squares{suffix}"] / weight**2
    if row.get("respondents"):
        respondents, nonrespondents, ineligible, unknown = (row[name] for name in _OUTCOMES)
        eligible = respondents + nonrespondents
        row["response_rate"] = respondents / (eligible + unknown * eligible / (eligible + ineligible))
        row["weighted_response_rate"] = row["responding_weight"] / row["eligible_weight"]
    return dict.fromkeys(COLUMNS["weighting_steps"][1:]) | row
