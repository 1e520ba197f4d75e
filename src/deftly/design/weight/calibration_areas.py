"""The places within which a calibration meets its controls: a scope's own, or areas formed from small places."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from deftly.config.sample import Sample
from deftly.config.weighting import FormedAreas, Scope
from deftly.data.records.columns import coded
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.classes import BLANK, Class, Classes, classes_of, scope_columns
from deftly.design.weight.control_table import Where
from deftly.design.weight.methods.forming import form_areas
from deftly.errors import InputError
from deftly.numerics.ordering import sums
from deftly.words.codes import ALL, canonical, sort_key


@dataclass(frozen=True)
class CalibrationAreas:
    """The classes that are calibrated, and the one to which each place in the table of controls belongs."""

    classes: Classes
    of_place: dict[Where, int]
    rows: list[dict[str, Any]] = field(default_factory=list)
    """For areas that were formed, a row for each place."""


def territories_of(cells: AdjustmentCells, sample: Sample, scope: Scope) -> CalibrationAreas:
    """The sample's areas, its states, or the whole of it."""
    classes = classes_of(cells.records, sample, scope_columns(sample, scope))
    wheres = (Where(canonical(one_class.state), ALL, canonical(one_class.area)) for one_class in classes.each)
    return CalibrationAreas(classes, {where: number for number, where in enumerate(wheres)})


def formed_territories(
    cells: AdjustmentCells, sample: Sample, settings: FormedAreas, listed: Iterable[Where]
) -> CalibrationAreas:
    """Calibration areas, each a run of places in one county.

    A place that is `listed` in the controls but has no record goes with the place before it in order of code.
    """
    columns = [name for name in (sample.state, settings.county, settings.place) if name]
    places = classes_of(cells.records, sample, columns)
    records, order = sums(places.index, cells.counts).astype(int), np.zeros((len(settings.order), len(places)), int)
    for smallest, name in zip(order, settings.order, strict=True):
        smallest += (ranked := _ranks(cells, name)).max()
        np.minimum.at(smallest, places.index, ranked)
    spelled = [_codes(place, sample, settings) for place in places.each]
    wheres, listed = [Where(*map(canonical, codes)) for codes in spelled], set(listed)
    counties: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for place, where in enumerate(wheres):
        if where not in listed:
            raise InputError(
                f"{places.each[place]} has records but no control. "
                + (f"Give every record its {' and '.join(columns)}." if BLANK in spelled[place] else "Add its rows.")
            )
        counties[where[:-1]].append(place)

    area_of, areas = np.zeros(len(places), np.intp), list[Class]()
    for own_places in counties.values():
        in_order = sorted(own_places, key=lambda place: tuple(order[:, place]))
        formed, first = form_areas(records[in_order], settings.min_records), spelled[in_order[0]]
        area_of[in_order] = len(areas) + formed
        prefix = f"{first.county}-" if settings.county else ""
        areas += [Class(first.state, f"{prefix}{number + 1}") for number in range(formed.max() + 1)]

    of_place = dict(zip(wheres, area_of.tolist(), strict=True))
    members = list(zip(spelled, area_of.tolist(), records.tolist(), strict=True))
    for where in sorted(listed - of_place.keys()):
        if own_places := counties.get(where[:-1], []):
            before = bisect_left(own_places, sort_key(where.area), key=lambda place: sort_key(wheres[place].area))
            neighbour = own_places[max(before - 1, 0)]
            of_place[where] = int(area_of[neighbour])
            members.append((spelled[neighbour]._replace(area=where.area), of_place[where], 0))
    rows = [
        {"state": codes.state, "area": areas[area].area}
        | {"county": codes.county, "place": codes.area, "records": count}
        for codes, area, count in sorted(members, key=lambda member: (member[1], sort_key(member[0].area)))
    ]
    return CalibrationAreas(Classes(area_of[places.index], areas), of_place, rows)


def _codes(place: Class, sample: Sample, settings: FormedAreas) -> Where:
    """A place's codes as the records spell them."""
    codes = {name.upper(): code for name, code in (*place.codes, (sample.area or "", place.area))}
    county, small_place = (codes[name.upper()] if name else ALL for name in (settings.county, settings.place))
    return Where(place.state, county, small_place)


def _ranks(cells: AdjustmentCells, name: str) -> np.ndarray:
    """Whole numbers that sort as a column does: as numbers if all are, and with blanks last."""
    column = coded(cells.records, name)
    try:
        ranks = np.argsort(np.argsort(np.array(column.codes, float)))
    except ValueError:
        ranks = np.arange(len(column.codes))
    return np.append(ranks, len(ranks))[column.index]
