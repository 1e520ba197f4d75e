"""The step that calibrates, and the one that stands for a calibration done elsewhere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.config.weighting import Calibrate, Scope
from deftly.data.records.columns import coded
from deftly.data.records.expressions import evaluate
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.calibration_areas import CalibrationAreas, formed_territories, territories_of
from deftly.design.weight.classes import Classes, code_keys, scope_columns, units_of
from deftly.design.weight.control_table import ByPeriod, Totals, Where, read_controls
from deftly.design.weight.equations import HOLDING, Equations, UnmetError
from deftly.design.weight.methods.blocks import Blocks, indicators, times_rows
from deftly.design.weight.methods.influence import Tangent
from deftly.design.weight.steps.adjustment import Adjustment, Row
from deftly.design.weight.variables import Variables, amount_variables, items_of, margin_variables
from deftly.errors import InputError
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.ordering import first_rows, ranks, sums
from deftly.schema.expression import is_one
from deftly.words.codes import ALL, canonical
from deftly.words.wording import counted

_SCOPES: tuple[Scope, ...] = ("all", "state", "area")
_DOUBLINGS = 4
"""How often `min_records` is doubled in a place whose merged items still cannot be calibrated."""
_MISSED_RECORDS = 15
"""An item that has no record where its control leads one to expect this many gets a caution."""
_VANISHING = 1e-6
"""An adjustment below this share of its place's mean is raking on its way to 0, which it can never reach."""


_MERGING_NOT_COUNTED = Caution(
    "merging_not_counted",
    "Some merged items are so far from their own controls that the replicates cannot be moved toward them, so the "
    "errors of those items are too small. Widen `bounds`, or merge the items in the data and in the controls.",
    "Some categories were merged in the weighting, and their standard errors are too small.",
)


class CalibrateStep(Adjustment):
    """A calibration. With `held`, the controls are the full sample's totals there, so only replicates change."""

    places: Classes
    """Those that are calibrated apart."""
    variables: list[Variables]
    equations: Equations

    def __init__(self, sample: Sample, settings: Calibrate, held: Scope | None = None) -> None:
        if settings.per_unit and not sample.unit:
            raise InputError("`per_unit` needs the sample's `unit`. Name the column that holds the household's id.")
        self.kind = "calibrated_to" if held else "calibrate"
        self._sample, self.settings, self._held = sample, settings, held
        self._margins = sample.characteristics | settings.define
        table = read_controls(sample, settings)
        self._file, self._period = table.file, getattr(sample, "period", None)
        self._listed: list[tuple[str, bool, Scope, ByPeriod | None]] = [
            (name, is_margin, scope, totals)
            for names, is_margin in ((settings.margins, True), (settings.amounts, False))
            for name in names
            for scope, totals in ([(held, None)] if held else table.of(name).items())
        ]
        self.scopes = {scope for _, _, scope, _ in self._listed} | set(_SCOPES[: bool(settings.totals)])

    @property
    def fixes_area_sizes(self) -> bool:
        """Whether its controls surely add up to the size of each of the sample's areas."""
        sample, formed = self._sample, self.settings.areas
        if formed and sample.area and (formed.county or "").upper() != sample.area.upper():
            return False
        scopes = [
            scope
            for name, is_margin, scope, _ in self._listed
            if (not (self._margins[name].universe or self._margins[name].items) if is_margin else is_one(name))
        ]
        scopes += _SCOPES[: any(map(is_one, self.settings.totals))]
        return any(scope in _SCOPES[2 if sample.area else bool(sample.state) :] for scope in scopes)

    def keys(self, records: pa.Table) -> list[Integers]:
        sample, settings, formed = self._sample, self.settings, self.settings.areas
        if settings.per_unit:
            return [np.arange(records.num_rows)]
        places = scope_columns(sample, "state" if formed else max(self.scopes, key=_SCOPES.index))
        return [
            *code_keys(records, sample, places + [name for name, _ in (formed.uses() if formed else ())]),
            *(items_of(records, name, self._margins[name]).index for name in settings.margins),
            *(ranks(evaluate(text, records)) for text in (*settings.amounts, *settings.totals)),
        ]

    def _factors(self, cells: AdjustmentCells) -> Floats:
        self._tangents, averaging = [], None
        self._wanted = [(*listed[:3], self._of_period(listed[0], listed[3], cells)) for listed in self._listed]
        self._territories = {scope: self._territories_of(cells, scope) for scope in _SCOPES if scope in self.scopes}
        self.places = next(iter(self._territories.values())).classes
        self.cautions = [*self._unsampled(), *self._timeless()]
        if self.settings.per_unit:
            averaging = self._unit_means(cells)
            equalizing = times_rows(averaging, 1 / cells.base_weight) @ sparse.diags_array(cells.base_weight)
            cells = replace(cells, factors=equalizing @ cells.factors)
            self._tangents.append(Tangent.fixed(sparse.csr_array(equalizing)))
        strictness, tries = np.ones(len(cells.counts)), _DOUBLINGS if self.settings.merge else 0
        while True:
            self._set_equations(cells, strictness, averaging)
            try:
                ratios, tangent = self.equations.solve(cells, HOLDING if self._held else self.settings)
            except UnmetError as error:
                if not tries:
                    raise InputError(str(error)) from None
                strictness[error.cells] *= 2
                tries -= 1
            else:
                self._tangents.append(tangent)
                if not self._held:
                    self._check_room(cells, ratios[:, 0])
                    self.cautions = [*self.cautions, *self._uncontrolled(cells), *self._missed(cells)]
                if cells.lean.any() and any(variable.item is not None for variable in self.variables):
                    ratios[:, 1:] = self._leaning(cells, ratios, averaging)[:, 1:]
                return np.multiply(ratios, cells.factors, out=ratios)

    def _leaning(self, cells: AdjustmentCells, ratios: Floats, averaging: sparse.csr_array | None) -> Floats:
        """The ratios again, with the replicates moved toward the controls that merged items have by themselves.

        An item is merged when the sample happens to hold too little of it, which is just when its records understate
        its variance. Its own control says how far off it is, and the square of that is added.
        """
        weights = cells.weights[:, 0] * ratios[:, 0]
        shift = np.prod([variable.unmerging(weights) for variable in self.variables], axis=0) - 1
        shift = shift if averaging is None else averaging @ shift
        moved = np.maximum(1 + shift[:, None] * cells.lean, _VANISHING)
        try:
            return moved * self.equations.solve(replace(cells, factors=cells.factors * moved), self.settings)[0]
        except (UnmetError, InputError):
            self.cautions = [*self.cautions, _MERGING_NOT_COUNTED]
            return ratios

    def _check_room(self, cells: AdjustmentCells, ratios: Floats) -> None:
        """Controls can agree and still leave nothing for some records, such as those with a blank in one margin."""
        if self.settings.function == "linear" or self.settings.bounds:
            return
        place = self.places.index
        means = sums(place, ratios * cells.counts) / sums(place, cells.counts)
        if len(squeezed := np.flatnonzero(ratios < _VANISHING * means[place])):
            margins = (variable for variable in self.variables if variable.each and variable.each[0].items)
            blank = next((margin.each[0].name for margin in margins if margin.index[squeezed[0]] < 0), None)
            raise InputError(
                f"the controls leave no weight for {counted(int(cells.counts[squeezed].sum()), 'record')}, the "
                f"first in {self.places.each[place[squeezed[0]]]}"
                + (
                    f", which is in no item of {blank}. Impute its blanks, or give them an item and a control."
                    if blank
                    else f" ({self.labels()[squeezed[0]]}). Check the controls, merge small items, or leave those "
                    "records out with `keep`."
                )
            )

    def _uncontrolled(self, cells: AdjustmentCells) -> Iterator[Caution]:
        """A record with a blank in every margin keeps its weight, on top of a population that is already whole."""
        margins = [self._margins[name] for name in self.settings.margins]
        if margins and not any(margin.universe or margin.items for margin in margins):
            outside = np.logical_and.reduce([variable.index < 0 for variable in self.variables])
            if count := int(cells.counts[outside].sum()):
                yield Caution(
                    "records_outside_controls",
                    f"No item of {' or '.join(self.settings.margins)} holds {counted(count, 'record')}, the first in "
                    f"{self.places.each[self.places.index[outside.argmax()]]}. Their weights are not calibrated, and "
                    "are counted on top of the controls. Impute the blanks, or give the margin a `universe` if the "
                    "controls leave these records out too.",
                    "Some records are in none of the controls, so totals may be too large.",
                )

    def _missed(self, cells: AdjustmentCells) -> Iterator[Caution]:
        """An item with no record has no weight to lean on, so its own margin cannot show what its control does."""
        place = self.places.index
        limit = _MISSED_RECORDS * (sums(place, cells.weights[:, 0]) / sums(place, cells.counts)).max()
        found = [
            (missed, variable)
            for margin in self.variables
            for missed, variable in zip(margin.unsampled(), margin.each, strict=True)
            if missed > limit
        ]
        if found:
            missed, variable = max(found, key=lambda pair: pair[0])
            yield Caution(
                "merged_item_not_sampled",
                f"In {variable.place}, the controls count {missed:,.0f} in items of {variable} that have no record "
                f"({len(found):,} such cases). Their totals there, and in larger places, are too low by more than "
                "their margins show. Check their codes, or merge them in the data and in the controls.",
                "The sample missed some groups altogether in some places, so their totals are too low by more than "
                "their margins show.",
            )

    def _of_period(self, name: str, totals: ByPeriod | None, cells: AdjustmentCells) -> Totals | None:
        """Each period is weighted apart, so the records are all of one."""
        if totals is None:
            return None
        period = coded(cells.records, self._period).codes[0] if self._period else ALL
        if (found := totals.get(canonical(period), totals.get(ALL))) is None:
            raise InputError(f"{self._file} has no control for {name} in {self._period} {period}. Add its rows.")
        return found

    def _timeless(self) -> Iterator[Caution]:
        if self._period and (self.settings.totals or any(ALL in (listed[3] or ()) for listed in self._listed)):
            yield Caution(
                "same_controls_in_every_period",
                f"Every {self._period} is calibrated to the same totals, so they cannot change from one period to the "
                f"next. If they did, list them in `controls`, with a column called {self._period}.",
                "The same control totals were used in every period, so the estimates show no change in them.",
            )

    def _territories_of(self, cells: AdjustmentCells, scope: Scope) -> CalibrationAreas:
        if self.settings.areas is None:
            return territories_of(cells, self._sample, scope)
        listed = (where for *_, totals in self._wanted for where in totals or ())
        return formed_territories(cells, self._sample, self.settings.areas, listed)

    def _set_equations(self, cells: AdjustmentCells, strictness: Floats, averaging: sparse.csr_array | None) -> None:
        self.variables = [
            margin_variables(
                cells,
                name,
                self._margins[name],
                self._territories[scope],
                totals,
                self._file,
                self.settings.merge,
                strictness,
            )
            if is_margin
            else amount_variables(cells, name, self._territories[scope], totals, self._file)
            for name, is_margin, scope, totals in self._wanted
        ]
        for text, total in self.settings.totals.items():
            everyone = self._territories["all"]
            self.variables.append(
                amount_variables(cells, text, everyone, {where: {"": total} for where in everyone.of_place}, "")
            )
        self._x = sparse.hstack(
            [indicators(variable.index, len(variable.each), variable.values) for variable in self.variables],
            format="csr",
        )
        of_column = [
            self.places.index[first_rows(variable.index)[int(variable.index.min() < 0) :]]
            for variable in self.variables
        ]
        # With one weight for a unit, each of its records takes the unit's mean of x (Lemaître and Dufour, 1987).
        blocks = Blocks(
            self._x if averaging is None else averaging @ self._x, self.places.index, np.concatenate(of_column)
        )
        each = [variable for of_margin in self.variables for variable in of_margin.each]
        margin = np.repeat(np.arange(len(self.variables)), [len(variable.each) for variable in self.variables])
        are_items = averaging is None and not (self.settings.amounts or self.settings.totals)
        controls = np.concatenate([variable.controls for variable in self.variables])
        self.equations = Equations(blocks, each, controls, margin if are_items else None)

    def _unit_means(self, cells: AdjustmentCells) -> sparse.csr_array:
        """The matrix that gives each record its unit's mean."""
        unit = units_of(cells.records, self._sample)
        first = self.places.index[first_rows(unit)][unit]
        for row in np.flatnonzero(first != self.places.index)[:1]:
            one, other = self.places.each[first[row]], self.places.each[self.places.index[row]]
            raise InputError(
                f"a unit lies both in {one} and in {other}, so it cannot have one weight. "
                "Correct its records, or remove `per_unit`."
            )
        members = indicators(unit, int(unit.max()) + 1)
        return times_rows(members, 1 / np.bincount(unit)[unit]) @ sparse.csr_array(members.T)

    def _unsampled(self) -> Iterator[Caution]:
        """Areas that have controls but no sample, in states that have one."""
        if places := self._territories.get("area"):
            sampled = {where.state for where in places.of_place}
            lost: set[Where] = {
                where
                for _, _, scope, totals in self._wanted
                for where, items in (totals or {}).items()
                if scope == "area" and where.state in sampled and where not in places.of_place and any(items.values())
            }
            if lost:
                first = ", ".join(f"{word} {code}" for word, code in min(lost)._asdict().items() if code != ALL)
                yield Caution(
                    "controls_without_sample",
                    f"{self._file} has controls for {first}, where the sample has no record ({len(lost):,} such "
                    "places), so the weights leave that population out. Join each to a neighbour, in the data and in "
                    "the controls.",
                    "Some places had no sample, and their population is left out of the estimates.",
                )

    def tangents(self) -> list[Tangent]:
        return self._tangents

    def labels(self) -> pa.Array:
        finest = list(self._territories.values())[-1].classes
        parts = [pa.array(map(str, finest.each), pa.string()).take(finest.index)]
        for variable in self.variables:
            if variable.each and variable.each[0].items:
                parts.append(
                    pa.array(map(str, variable.each), pa.string()).take(
                        pa.array(variable.index, mask=variable.index < 0)
                    )
                )
        return pc.binary_join_element_wise(*parts, "; ", null_handling="skip")

    def totals(self, factors: Floats) -> Floats:
        """Each variable's total in the full sample, under the given factors."""
        return self._x.T @ (self.before.base[:, 0] * factors)

    def rows(self, final: Floats) -> Iterator[tuple[str, Row]]:
        for places in self._territories.values():
            yield from (("weighting_areas", row) for row in places.rows)
        figures = {
            "records": ((self._x != 0).T @ self.before.counts).astype(int),
            "control": self.equations.controls,
            "before": self.totals(self.before.factors[:, 0]),
            "after": self.totals(self.after),
            "final": self.totals(final),
        }
        for variable, *values in zip(
            self.equations.variables, *(column.tolist() for column in figures.values()), strict=True
        ):
            names = {"state": variable.place.state, "area": variable.place.area}
            names |= {"characteristic": variable.name, "items": " + ".join(variable.items)}
            yield (
                "weighting_controls",
                names
                | dict(zip(figures, values, strict=True))
                | {"merged": len(variable.items) * (len(variable.items) > 1)},
            )
