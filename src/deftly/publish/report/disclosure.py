"""What may be published. Every row of every public file passes through `Disclosure.public`.

A figure is published if it rests on `report.min_records` records, and if none of them dominates it. A code is published
only with its figures, since a rare code may be one record's id or income.
"""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

from deftly.config.report import Report
from deftly.config.sample import Sample
from deftly.words.codes import ALL, canonical

Row = dict[str, str]
WITHHELD = "withheld"
"""The status of a factor that rests on too few records."""
_FACTOR_FIGURES = ("design_factor", "computed_factor", "percent_factor", "area_p10", "area_p90")
_PERCENTILES = {"factor_p05": 0.05, "factor_p25": 0.25, "factor_median": 0.5, "factor_p75": 0.25, "factor_p95": 0.05}
"""The share of the records that lies on the smaller side of each."""


def is_safe(estimate: Row, settings: Report) -> bool:
    """Whether a direct estimate gives no record away. A zero counts as resting on one."""
    return bool(settings.allows(max(int(estimate["contributing"]), 1), float(estimate["dominance"] or 0)))


class Disclosure:
    """One sample in one of `states`. `read` gives all of the sample's rows of a table in a state."""

    def __init__(
        self, settings: Report, sample: Sample, state: str, states: list[str], read: Callable[[str, str], list[Row]]
    ) -> None:
        self._settings, self._sample, self._state, self._read = settings, sample, state, read
        self._within = [code for code in states if code != ALL] if state == ALL and sample.state else []

    def public(self, table: str) -> list[Row]:
        """The rows that may be published, with any figures that may not left blank."""
        rows = self._items if table == "items" else self._read(table, self._state)
        match table:
            case "states" | "validation_uses" | "item_correlations" | "correlations":
                return rows  # these are printed only beside figures that have passed
            case "estimates" | "state_estimates":
                return [row for row in rows if self._is_fit(row) and not self._tells_of_a_state(row)]
            case "areas" | "weighting_controls":
                return [row for row in rows if self.is_enough(row["records"])]
            case "weighting_classes":
                return [row for row in rows if self.is_enough(row["respondents"])]
            case "weighting_steps":
                return list(map(self._without_extremes, rows))
            case "imputation":
                return [row for row in rows if self.is_share_of_enough(row["imputed_records"], row["records"])]
            case "design_factors" | "state_factors":
                return list(map(self._factor, rows))
            case "gvf" | "gvf_bands" | "refined_shapes" | "validation":
                return [row for row in rows if row["characteristic"] == ALL or self._has_enough(row)]
            case "items" | "refined_items" | "refined_factors":
                return [row for row in rows if self._names(row, "item")]
            case "item_spread":
                return [row for row in rows if self._names(row, "low_item") and self._names(row, "high_item")]
            case "trial_cells":
                return list(filter(self._is_example, rows))
        raise KeyError(f"There is no rule for publishing {table}")

    def is_enough(self, records: int | str) -> bool:
        """Whether a figure may rest on so many records."""
        return int(records) >= self._settings.min_records

    def is_share_of_enough(self, part: int | str, whole: int | str) -> bool:
        """Whether each side of a share has enough records, or none."""
        sides = int(part), int(whole) - int(part)
        return self.is_enough(whole) and all(not side or self.is_enough(side) for side in sides)

    def records_in(self, characteristic: str) -> int:
        """The records of all a characteristic's items, public or not."""
        return self._records[0][characteristic]

    def _is_fit(self, estimate: Row) -> bool:
        return is_safe(estimate, self._settings) and estimate["reliability"] != "suppress"

    def _tells_of_a_state(self, estimate: Row) -> bool:
        """Whether a total of the nation, less those of the states, would give away what was withheld there."""
        estimates = self._sample.estimates
        return estimates[estimate["name"]].quantity(estimates).adds_up and _key(estimate) in self._hidden_in_states

    @cached_property
    def _hidden_in_states(self) -> set[tuple[str, ...]]:
        """The figures that are withheld in one state alone, or for too few records in all."""
        hidden: dict[tuple[str, ...], list[int]] = {}
        for state in self._within:
            for row in self._read("state_estimates", state):
                records = int(row["contributing"])
                if records and not self._settings.allows(records, float(row["dominance"] or 0)):
                    hidden.setdefault(_key(row), []).append(records)
        return {key for key, records in hidden.items() if len(records) == 1 or not self.is_enough(sum(records))}

    @cached_property
    def _items(self) -> list[Row]:
        """All rows of `items`, public or not. That table has none for the nation, so those are the states' sums."""
        if not self._within:
            return self._read("items", self._state)
        summed: dict[tuple[str, str], Row] = {}
        for row in (row for state in self._within for row in self._read("items", state)):
            total = summed.setdefault(_item(row, "item"), row | {"records": "0", "estimate": "0", "se": ""})
            total["records"] = str(int(total["records"]) + int(row["records"]))
            total["estimate"] = str(float(total["estimate"]) + float(row["estimate"]))
        return list(summed.values())

    @cached_property
    def _public_items(self) -> set[tuple[str, str]]:
        """A record with a share d of a total gives it a coefficient of variation of about d, or more."""
        records, found = self._read("states", self._state)[0]["records"], set()
        for row in self._items:
            cv = float(row["se"] or 0) / (abs(float(row["estimate"])) or 1)
            if self._settings.allows(int(row["records"]), cv) and self.is_share_of_enough(row["records"], records):
                found.add(_item(row, "item"))
        return found

    def _names(self, row: Row, column: str, characteristic: str = "characteristic") -> bool:
        return _item(row, column, characteristic) in self._public_items

    @cached_property
    def _records(self) -> tuple[Counter[str], Counter[str]]:
        """Those of each characteristic, and of each band."""
        characteristics, bands = Counter[str](), Counter[str]()
        for row in self._items:
            characteristics[row["characteristic"]] += int(row["records"])
        for row in (row for state in self._within or [self._state] for row in self._read("areas", state)):
            bands[row["band"]] += int(row["records"])
        return characteristics, bands

    def _has_enough(self, row: Row) -> bool:
        characteristics, bands = self._records
        records = characteristics[row["characteristic"]]
        return self.is_enough(min(records, bands.get(row.get("band", ""), records)))

    def _factor(self, row: Row) -> Row:
        if self._has_enough(row) or row["status"] == "empty":
            return row
        blank = dict.fromkeys(_FACTOR_FIGURES, "")
        if row["status"] in ("fixed", "borrowed"):  # not from these records
            return row | blank | {"design_factor": row["design_factor"]}
        return row | blank | {"status": WITHHELD}

    def _is_example(self, cell: Row) -> bool:
        rest = min(float(cell["estimate"]), float(cell["base"]) - float(cell["estimate"]))
        error = float(cell["direct"]) * (float(cell["base"]) / 100 if "percent" in cell["use"] else 1)
        is_named = self._names(cell, "item") and (not cell["item2"] or self._names(cell, "item2", "characteristic2"))
        return is_named and self._settings.allows(int(cell["contributing"]), error / rest)

    def _without_extremes(self, step: Row) -> Row:
        """The least and the greatest adjustment may each be one record's."""
        thin = [name for name, side in _PERCENTILES.items() if not self.is_enough(int(side * int(step["records"])))]
        return step | dict.fromkeys(["factor_min", "factor_max", *thin], "")


def _key(estimate: Row) -> tuple[str, ...]:
    return estimate["name"], estimate["domain"], estimate["term"]


def _item(row: Row, column: str, characteristic: str = "characteristic") -> tuple[str, str]:
    return row[characteristic], canonical(row[column])
