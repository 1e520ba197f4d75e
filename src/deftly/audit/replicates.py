"""The replicate totals behind area estimates, made again from the inputs by the plainest route."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from deftly.config.root import Config
from deftly.config.sample import Sample
from deftly.data.ingest.scan import Scan
from deftly.data.records.items import classify
from deftly.data.records.stored import concatenate
from deftly.design.assign.areas import read_counts
from deftly.design.assign.arrange import places
from deftly.design.assign.assignment import Assignment, assign
from deftly.design.assign.layers import last_layer
from deftly.design.variance.build import build_design
from deftly.design.variance.group_formulas import group_formula
from deftly.estimation.domains import Domains
from deftly.estimation.sample_design import Linearized, Replicated
from deftly.generalize.areas.state import is_local
from deftly.numerics.arrays import Floats, Integers
from deftly.words.codes import canonical

Row = dict[str, Any]


def replicate_rows(config: Config, name: str, characteristic: str, cells: Sequence[Row]) -> Iterator[Row]:
    """For each cell, a row for each group, replicate or cluster. SE² is the sum of coefficient × deviation²."""
    sample = config.samples[name]
    states = {canonical(cell["state"]) for cell in cells}
    for state in sorted(states) if is_local(sample) and not sample.is_layered else [None]:
        records = _records(sample, state)
        records = last_layer(records, sample, config.seed) if sample.is_layered else records
        assignment, arranged = assign(records, sample, config.seed, read_counts(sample))
        items = classify(records, characteristic, sample.characteristics[characteristic], assignment.rows)
        (record, item), codes = items.memberships(), [canonical(code) for code in items.codes]
        area_of = {(canonical(s), canonical(a)): number for number, (s, a) in enumerate(arranged.places)}
        terms = _GroupTerms if sample.design.has_groups and is_local(sample) else _DesignTerms
        source = terms(records, sample, config.seed, assignment, arranged.weights)
        for cell in cells:
            area = area_of.get((canonical(cell["state"]), canonical(cell["area"])))
            if area is not None and canonical(cell["item"]) in codes:
                members = record[(item == codes.index(canonical(cell["item"]))) & (arranged.area[record] == area)]
                yield from (
                    {key: cell[key] for key in ("item", "state", "area")} | row for row in source.rows(area, members)
                )


class _GroupTerms:
    def __init__(self, records: pa.Table, sample: Sample, seed: int, assignment: Assignment, weights: Floats) -> None:
        self._area, self._group, self._design = assignment.area, assignment.group, sample.design
        self._formula = group_formula(sample.design, assignment.areas, self._area, self._group, weights)
        self._weights = self._formula.weights

    def rows(self, area: int, members: Integers) -> Iterator[Row]:
        formula, used = self._formula, np.flatnonzero(self._formula.used[:, area])
        x, w = (
            np.bincount(self._group[rows], self._weights[rows], self._design.groups)[used]
            for rows in (members, self._area == area)
        )
        deviations = formula.scale[used, area] * x - formula.offset[used, area] * x.sum()
        deviations -= deviations.mean() * (self._design.center == "mean")
        shares = np.full(len(used), np.nan)  # the ratio form's deviations are already those of the share
        if self._design.method == "group_jackknife":
            shares = (x.sum() - x) / np.where(w < w.sum(), w.sum() - w, np.nan) - x.sum() / w.sum()
            shares -= shares.mean() * (self._design.center == "mean")
        for figures in zip(*(column.tolist() for column in (used, x, w, deviations, shares)), strict=True):
            yield dict(zip(("replicate", "total", "weight", "deviation", "share_deviation"), figures, strict=True)) | {
                "coefficient": float(formula.coefficient[area])
            }


class _DesignTerms:
    def __init__(self, records: pa.Table, sample: Sample, seed: int, assignment: Assignment, weights: Floats) -> None:
        self._design, self._rows = build_design(records, sample, sample.design, seed), assignment.rows
        self._area = assignment.area

    def rows(self, area: int, members: Integers) -> Iterator[Row]:
        design, rows, ones = self._design, self._rows[members], np.ones((len(members), 1))
        unit_totals = design.totals(Domains.one(rows), ones)
        everyone = self._rows[self._area == area]
        whole = design.totals(Domains.one(everyone), np.ones((len(everyone), 1)))
        share = unit_totals.full[0, 0] / whole.full[0, 0]
        if isinstance(design, Replicated):
            totals = design.replicate_totals(unit_totals)[0, 0]
            centre = totals[design.coefficients > 0].mean() if design.center == "mean" else design.weights[rows].sum()
            deviations, sizes = totals - centre, design.replicate_totals(whole)[0, 0]
            shares = totals / np.where(np.abs(sizes) > 1e-9 * whole.full[0, 0], sizes, np.nan) - share
            shares -= np.nanmean(shares[design.coefficients > 0]) * (design.center == "mean")
        else:
            assert isinstance(design, Linearized)
            deviations = design.deviations(unit_totals.parts[0])[0]
            shares = (deviations - share * design.deviations(whole.parts[0])[0]) / whole.full[0, 0]
            totals = sizes = np.full(len(deviations), np.nan)
        columns = ("total", "area_total", "deviation", "share_deviation", "coefficient")
        arrays = (totals, sizes, deviations, shares, design.coefficients)
        for number, figures in enumerate(zip(*(array.tolist() for array in arrays), strict=True), 1):
            yield {"replicate": number, "weight": None} | dict(zip(columns, figures, strict=True))


def _records(sample: Sample, state: str | None) -> pa.Table:
    """One state's records, or all of them."""
    kept = []
    for path in sample.files:
        for records in Scan(sample).file(path):
            states = places(records, sample.state)
            kept.append(
                records.filter(np.array([state in (None, canonical(code)) for code in states.codes])[states.index])
            )
    return concatenate(kept)
