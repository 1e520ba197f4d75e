"""Worked examples of totals and percentages: the printed factors, applied to typical figures of the state's own."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from deftly import calculator
from deftly.calculator import Answer, DesignFactor
from deftly.calculator.answer import figure
from deftly.calculator.place import Place
from deftly.calculator.refined_cell import RefinedCell
from deftly.errors import InputError
from deftly.publish.report import tree
from deftly.publish.report.annex import has_model
from deftly.publish.report.factor_tables import band_columns, crossed_floors, factor_places, percent_factor
from deftly.publish.report.page_calculator import published
from deftly.publish.report.printing import as_printed, sampled
from deftly.publish.report.results import WHOLE, Part, Row
from deftly.words.numbers import fixed, places_for

Example = dict[str, Any]


class CellExamples:
    """The worked examples of cells. Each is a tested figure whose error is typical, or None if there is none."""

    def __init__(self, part: Part) -> None:
        self._part, self._level = part, part.results.config.level
        self._areas = {row["area"]: row for row in part.rows("areas")}
        self.total, self.percentage = self._classic("total"), self._classic("percent")
        self.crossed = self._classic("group_percent") or self._classic("cross_total")
        self.refined = self._refined("group_percent") or self._refined("cross_total") or self._refined("total")

    def _cells(self, use: str, model: str) -> list[Row]:
        """Those in areas come first, and among them those whose error is nearest to the median error."""

        def rank(cell: Row) -> tuple[bool, float, int]:
            usual = float(self._part.uses.get((model, cell["level"], use), {}).get("median_error", 0))
            error = abs(float(cell[model] or 0) / float(cell["direct"]) - 1)
            return cell["level"] != "area", round(abs(error - usual), 2), int(cell["typical"])

        cells = [row for row in self._part.rows("trial_cells") if row["use"] == use]
        return sorted((row for row in cells if row["level"] == "state" or row["area"] in self._areas), key=rank)

    def _classic(self, use: str) -> Example | None:
        part = self._part
        for cell in self._cells(use, "design_factor"):
            place, names = self._place(cell), list(filter(None, [cell["characteristic"], cell["characteristic2"]]))
            band = place["band"] if cell["level"] == "area" or not part.has_areas else WHOLE
            factors = [printed_factor(part, names[0], band, "percent" in use)]
            factors += [printed_factor(part, name, band) for name in names[1:]]
            floor = crossed_floors(part).get(band, 0) if names[1:] else 0
            factor = max(*factors, as_printed(floor, part.results.config.report.rounding.factors))
            if all(factors):
                shown = {"factor": _factor(part, factor), "factors": [_factor(part, factor) for factor in factors]}
                column = band_columns(part)[band] if len(band_columns(part)) > 1 else ""
                return self._example(cell, model_of(part, factor, place)) | shown | {"column": column}
        return None

    def _refined(self, use: str) -> Example | None:
        part = self._part
        for cell in self._cells(use, "refined") if has_model(part) else ():
            names, items = (list(filter(None, [cell[key], cell[f"{key}2"]])) for key in ("characteristic", "item"))
            area = cell["area"] if cell["level"] == "area" else None
            with suppress(InputError):
                model = published(part).model(part.name, part.state, names, area=area, items=items)
                assert isinstance(model, RefinedCell)
                labels = map(part.item_label, names, items)
                named = (replace(item, name=f"“{label}”") for item, label in zip(model.items, labels, strict=True))
                return self._example(cell, replace(model, items=tuple(named)))
        return None

    def _place(self, cell: Row) -> Row:
        return self._areas[cell["area"]] if cell["level"] == "area" else self._part.totals

    def _example(self, cell: Row, model: Any) -> Example:
        part, place, is_percent = self._part, self._place(cell), "percent" in cell["use"]
        count, base, size = float(cell["estimate"]), round(float(cell["base"])), round(float(place["size"]))
        if is_percent:
            answer = calculator.percentage(round(100 * count / base, 1), base=base, model=model, level=self._level)
        else:
            answer = calculator.total(round(count), size=max(size, round(count)), model=model, level=self._level)
        return worked(answer, int(is_percent), float(cell["direct"])) | {
            "is_percent": is_percent,
            "characteristic": part.labels[cell["characteristic"]],
            "item": part.item_label(cell["characteristic"], cell["item"]),
            "name": part.item_name(cell["characteristic"], cell["item"]),
            "group": part.item_name(cell["characteristic2"], cell["item2"]) if cell["item2"] else "",
            "of_all": part.covers_all(cell["characteristic"]),
            "place": f"area {cell['area']}" if cell["level"] == "area" else part.place,
            "size": fixed(size),
            "sampled": sampled(place["percent_in_sample"]),
            "base": fixed(base),
        }


def printed_factor(part: Part, name: str, band: str, for_percent: bool = False) -> float:
    """The factor that a reader finds in the tables; 0 if there is none."""
    row = part.factor(name, band)
    factor = percent_factor(row) if for_percent else row["design_factor"]
    return as_printed(factor, factor_places(part, row)) if factor else 0


def model_of(part: Part, factor: float, place: Row) -> DesignFactor:
    """A factor in a place, whose size adds its own error only if the appendix says that it does."""
    looked_up = Place(float(place["size"]), as_printed(place["size_cv"] or 0, 4)) if part.size_matters else None
    return DesignFactor(factor, part.results.config.generalize.reference_rate, place=looked_up)


def worked(answer: Answer, places: int, direct: float | None) -> Example:
    """An answer's figures and steps as they are printed, with the direct standard error that it stands for."""
    steps = [
        {"label": step.label} | tree.math(f"{step.formula} == {figure(step.value)}", display=True)
        for step in answer.steps
    ]
    of_errors = max(places, places_for(answer.se))
    return {key: fixed(getattr(answer, key), places) for key in ("estimate", "lower", "upper")} | {
        "se": fixed(answer.se, of_errors),
        "direct": fixed(direct, of_errors) if direct else "",
        "significant": answer.significant,
        "working": {"kind": "working", "steps": steps},
    }


def _factor(part: Part, factor: float) -> str:
    return fixed(factor, factor_places(part, {"design_factor": str(factor)}))
