"""The numbers that the page's calculator works from. They give the answers of `deftly se --model refined`."""

from typing import Any

from deftly.calculator.answer import critical_value
from deftly.calculator.refined_cell import CONTROLLED_RECORDS, PART_OF_A_STATE, RefinedCell
from deftly.calculator.run_tables import PublishedModels
from deftly.numerics.formulas import FLOOR_PERCENT, FLOOR_RECORDS
from deftly.publish.report.annex import ITEM_NUMBERS, has_model, listed_items
from deftly.publish.report.printing import band_labels
from deftly.publish.report.results import Part, Results, Row

_PLACE = {"percent": "percent_in_sample", "b": "unit_variance", "c": "size_cv", "t": "control"}


def published(part: Part) -> PublishedModels:
    """The library's calculator, for one sample in one state."""
    config = part.results.config
    settings = {
        "generalize": config.generalize.model_dump(),
        "report": {"state_names": part.results.names},
        "samples": {part.name: {"design": {"method": part.sample.design.method}}},
    }
    return PublishedModels(settings, lambda table: part.results.rows(table, part.name, part.state))


def calculator_data(results: Results, state: str) -> dict[str, Any] | None:
    """None if no sample of the state has a model."""
    config, samples = results.config, [_sample(part) for part in results.parts(state) if has_model(part)]
    constants = {"floorRecords": FLOOR_RECORDS, "floorPercent": FLOOR_PERCENT, "controlled": CONTROLLED_RECORDS}
    constants["partOfAState"] = PART_OF_A_STATE
    bands = {"edges": config.generalize.bands, "bands": band_labels(config.generalize.bands)}
    levels = {"rate": config.generalize.reference_rate, "z": critical_value(config.level), "level": 100 * config.level}
    return constants | bands | levels | {"numbers": ITEM_NUMBERS, "samples": samples} if samples else None


def _sample(part: Part) -> dict[str, Any]:
    whole = _place(part.totals) | {"label": part.results.names[part.state] + ", all areas" * part.has_areas}
    areas = [_place(row) | {"label": f"Area {row['area']}"} for row in part.rows("areas") if part.has_areas]
    return {
        "title": part.title,
        "noun": part.members,
        "size": round(part.size),
        "band": part.results.bands.index(part.totals["band"]),
        "clustering": _short(part.totals["clustering"]),
        "places": [whole, *areas],
        "typical": _typical_areas(part) if part.has_areas else [],
        "errors": {
            f"{level} {use}": round(100 * float(row["median_error"]))
            for (model, level, use), row in part.uses.items()
            if model == "refined"
        },
        "characteristics": [
            {
                "label": label,
                "exclusive": bool(part.sample.characteristics[name].variable),
                "covers_all": part.covers_all(name),
                "factors": [_short(part.factors[name, band]["design_factor"]) or None for band in part.results.bands],
                "items": [[item, *map(_short, numbers)] for item, numbers in items.items()],
            }
            for name, label in part.labels.items()
            if (items := listed_items(part, name))
        ],
    }


def _place(row: Row) -> dict[str, Any]:
    return {key: _short(row[column]) for key, column in _PLACE.items()} | {"size": round(float(row["size"]), 2)}


def _typical_areas(part: Part) -> list[dict[str, float]]:
    """For each band, a usual area at one percent in sample. `spread` is c² N, which does not depend on its size."""
    edges, found, library = part.results.config.generalize.bands, [], published(part)
    name = part.rows("refined_items")[0]["characteristic"]
    for percent in (min(float(part.totals["percent_in_sample"]), edges[0] / 2 if edges else 50), *edges):
        model = library.model(part.name, part.state, [name], percent_in_sample=min(percent, 100))
        assert isinstance(model, RefinedCell)
        numbers = {"b": model.unit_variance, "spread": model.place.size_cv**2 * model.place.size, "t": model.control}
        found.append({key: _short(value) for key, value in (numbers | {"percent": percent}).items()})
    return found


def _short(number: float | str) -> float:
    return float(f"{float(number or 0):.6g}")
