"""A run's tables as the calculator reads them: from a place and some characteristics to a model."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from statistics import fmean
from typing import Any

from deftly.calculator import format_1
from deftly.calculator.answer import figure
from deftly.calculator.geographies import WHOLE, Geographies, Geography, Row, rescaling
from deftly.calculator.models import DesignFactor, Model, Parameters
from deftly.calculator.place import Place
from deftly.calculator.refined_cell import Item, RefinedCell
from deftly.data.state_names import state_names
from deftly.errors import InputError, did_you_mean, require
from deftly.generalize.refined.cell_variance import SHARE_LIMITS
from deftly.words.codes import ALL, canonical

MODELS = ("design_factor", "refined", "gvf")


class PublishedModels:
    """A run's published models. `read` gives a table's rows as text, and is asked for one several times."""

    def __init__(self, configuration: Mapping[str, Any], read: Callable[[str], Sequence[Row]]) -> None:
        self._configuration, self._settings, self.read = configuration, configuration["generalize"], read

    @cached_property
    def state_names(self) -> dict[str, str]:
        """What each state is called."""
        labels = {row["state"]: row["label"] for row in self.read("states")}
        return state_names(labels, self._configuration["report"]["state_names"])

    def model(
        self,
        sample: str,
        state: str,
        characteristics: Sequence[str],
        model: str = "refined",
        area: str | None = None,
        percent_in_sample: float | None = None,
        items: Sequence[str] | None = None,
    ) -> Model:
        """The model for a figure in the area, in an area with that percent in sample, or else in the whole state."""
        require(
            area is None or percent_in_sample is None, "An `area` has its own percent in sample. Give one or the other."
        )
        geographies = Geographies(self.read, self.state_names, self._settings["bands"])
        its_area = geographies.area(sample, state, area) if area is not None else None
        state = its_area["state"] if its_area else state
        whole = next((row for row in self.read("states") if (row["sample"], row["state"]) == (sample, state)), None)
        if whole is None:
            raise InputError(f"The sample {sample} has no records in state {state}. Name another.")
        percent = float((its_area or whole)["percent_in_sample"]) if percent_in_sample is None else percent_in_sample
        is_given = percent_in_sample is not None or "size_cv" not in whole
        require(
            0 < percent <= 100 or not is_given,
            f"The percent in sample is {percent:g}, but it must lie between 0 and 100.",
        )
        if "size_cv" not in whole:
            geography = geographies.geography(whole, percent, Place(0, 0))
            if model == "design_factor":
                return replace(self._design_factor(geography, characteristics), place=None)
            table = partial(self._rows, geography=geography, names=characteristics)
            if model == "gvf":
                return format_1.parameters(table("gvf"), geography.state_name, self._settings["gvf_constrained"])
            return format_1.refined(
                table("refined_shapes"), table("refined_factors"), items, geography.band, percent, geography.where
            )

        def at(geography: Geography) -> DesignFactor | Parameters | RefinedCell:
            if model == "refined":
                return self._refined(geography, characteristics, items, float(whole["clustering"] or 0))
            if not self._adds_size(sample):
                geography = replace(geography, place=replace(geography.place, size_cv=0))
            return (self._parameters if model == "gvf" else self._design_factor)(geography, characteristics)

        if its_area:
            return at(geographies.named(its_area, f"area {its_area['area']} of "))
        if is_given:
            return at(geographies.typical(whole, percent))
        geography, within = replace(geographies.named(whole, "the whole of " * (state != ALL)), band=WHOLE), None
        if int(whole["areas"]) > 1:
            with suppress(InputError):
                within = at(geographies.typical(whole, percent))
        found = at(replace(geography, place=replace(geography.place, within=within)))
        if state == ALL and sum(row["sample"] == sample for row in self.read("states")) > 2:
            note = "The states are taken to be independent. If clusters span them, use a direct estimate."
            return replace(found, notes=(*found.notes, note))
        return found

    def _sample(self, name: str) -> Mapping[str, Any]:
        return self._configuration["samples"][name]

    def _adds_size(self, sample: str) -> bool:
        method = self._sample(sample)["design"]["method"]
        return self._settings.get("factors_from") == "shares" and method != "random_groups"

    def _rows(self, table: str, geography: Geography, names: Sequence[str]) -> list[Row]:
        place = geography.sample, geography.state
        return [r for r in self.read(table) if r["characteristic"] in names and (r["sample"], r["state"]) == place]

    def _design_factor(self, geography: Geography, names: Sequence[str]) -> DesignFactor:
        is_whole = geography.band == WHOLE
        found = self._rows("state_factors" if is_whole else "design_factors", geography, names)
        found = [row for row in found if is_whole or row["band"] == geography.band]
        for row in found:
            require(
                bool(row["design_factor"]),
                f"There is no factor for {row['characteristic']} in "
                f"{'' if is_whole else f'the band {geography.band} of '}"
                f"{geography.state_name}. Leave out the state to use the table of all states together.",
            )
        best = max(found, key=lambda row: float(row["design_factor"]))
        factor = float(best["design_factor"])
        status = "" if best["status"] == "ok" else f" Its status is {best['status']}."
        band = "" if is_whole else f", band {geography.band}"
        notes = [f"{chosen_factor(best['characteristic'], len(found))} ({geography.where}{band}).{status}"]
        if len(found) > 1 and factor < geography.crossed_floor:
            factor = geography.crossed_floor
            notes.append(
                f"The weights control these margins but not their crossing, so the factor is {figure(factor)}."
            )
        counted = next(row for row in found if row["characteristic"] == names[0])
        second = float(counted.get("percent_factor") or 0)
        rate = self._settings["reference_rate"]
        return DesignFactor(
            factor, rate, tuple(notes), geography.percent / 100, second if second > factor else None, geography.place
        )

    def _parameters(self, geography: Geography, names: Sequence[str]) -> Parameters:
        found = {}
        for name in names:
            rows = [
                r
                for r in self._rows("gvf_bands", geography, [name])
                if r["b"] and (r["band"] == WHOLE) == (geography.band == WHOLE)
            ]
            require(
                bool(rows),
                f"No variance function could be fitted to {name} in {geography.state_name}. Use the design factor.",
            )
            row = min(
                rows,
                key=lambda r: (r["band"] != geography.band, abs(float(r["percent_in_sample"]) - geography.percent)),
            )
            found[name] = float(row["b"]) * rescaling(geography.percent, float(row["percent_in_sample"])), row
        b, row = max(found.values(), key=lambda candidate: candidate[0])
        notes = [f"The parameters are those of {row['characteristic']} ({geography.where}), with a = −b/N."]
        if figure(b) != figure(float(row["b"])):
            shown = figure(float(row["b"])), figure(float(row["percent_in_sample"]), digits=3), figure(b)
            notes.append("b is {} at {} percent in sample, and so {} here.".format(*shown))
        if len(found) > 1 and b < (floor := geography.crossed_floor**2 * (1 / self._settings["reference_rate"] - 1)):
            b = floor
            notes.append(f"The weights control these margins but not their crossing, so b is {figure(b)}.")
        a = None if geography.place.is_typical else -b / geography.place.size
        counted = found[names[0]][1]
        second = float(counted["percent_b"]) * rescaling(geography.percent, float(counted["percent_in_sample"]))
        return Parameters(a, b, 1, tuple(notes), -math.inf, None, geography.place, second if second > b else None)

    def _refined(
        self, geography: Geography, names: Sequence[str], codes: Sequence[str] | None, clustering: float
    ) -> RefinedCell:
        require(
            len(names) <= 3, "The refined model crosses at most three characteristics. Use the design factor for more."
        )
        require(
            codes is None or len(codes) == len(names),
            f"Give one `item` for each characteristic, in the same order: {', '.join(names)}.",
        )
        items = [self._item(geography, name, codes[n] if codes else None) for n, name in enumerate(names)]
        require(
            len({item.name for item in items}) == len(items), "An item cannot be crossed with itself. Name it once."
        )
        for name in names:
            require(
                names.count(name) == 1 or not self._sample(geography.sample)["characteristics"][name].get("variable"),
                f"Two items of {name} are crossed, but no record is in both. Name it once.",
            )
        assert geography.unit_variance is not None
        notes = [f"The refined model is that of {' and '.join(item.name for item in items)} ({geography.where})."]
        notes += [
            f"Too few records have {item.name} for it to be fitted, so its numbers are borrowed, and are rough."
            for item in items
            if item.is_borrowed
        ]
        rate = min(geography.percent / 100, 1)
        return RefinedCell(
            tuple(items), geography.unit_variance, geography.control, clustering, rate, geography.place, tuple(notes)
        )

    def _item(self, geography: Geography, name: str, code: str | None) -> Item:
        """The numbers of the item with this code or label; with none, their mean over the characteristic's records."""
        rows = self._rows("refined_items", geography, [name])
        require(bool(rows), f"There is no refined factor for {name} ({geography.where}). Use the design factor.")
        if code is not None:
            known = [row["item"] for row in rows]
            rows = [row for row in rows if canonical(row["item"]) == canonical(code)] or self._labelled(
                geography, rows, code
            )
            require(
                bool(rows), f"{name} has no item {code}.{did_you_mean(code, known)} It has {', '.join(known[:20])}."
            )
        weights = (
            [float(row["share"]) for row in rows] if len(rows) > 1 and any(float(r["share"]) for r in rows) else None
        )

        def mean(column: str) -> float:
            return fmean([float(row[column]) for row in rows], weights)

        return Item(
            name if code is None else f"{name} {rows[0]['item']}",
            min(max(mean("share"), SHARE_LIMITS[0]), SHARE_LIMITS[1]),
            mean("sharing"),
            mean("state_weight" if geography.band == WHOLE else "weight"),
            (mean("factor"), mean("state_factor")),
            (mean("percent_factor"), mean("state_percent_factor")),
            all(row["status"] == "borrowed" for row in rows),
        )

    def _labelled(self, geography: Geography, rows: list[Row], label: str) -> list[Row]:
        wanted = geography.sample, rows[0]["characteristic"], label.casefold()
        codes = {
            canonical(r["item"])
            for r in self.read("items")
            if (r["sample"], r["characteristic"], r["label"].casefold()) == wanted
        }
        return [row for row in rows if canonical(row["item"]) in codes] if len(codes) == 1 else []


def chosen_factor(name: str, among: int) -> str:
    """Which characteristic's factor is used, in words."""
    return f"The factor is that of {name}" + (f", the largest of {among}" if among > 1 else "")
