"""Writing a simulated sample as an office would receive it, with the truth beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from deftly.bundle import EXAMPLE
from deftly.config.characteristic import Characteristic
from deftly.config.document import read_document
from deftly.config.load import load_config, validate
from deftly.config.sample import Sample
from deftly.data.records.items import classify
from deftly.data.storage.csv_tables import write_table
from deftly.data.storage.files import replacing
from deftly.design.assign.arrange import arrange
from deftly.errors import InputError
from deftly.numerics.ordering import crossed, first_rows
from deftly.simulate.places import STATES
from deftly.simulate.population import populate
from deftly.simulate.sampling import census, draw_sample

CONTROL_COLUMNS = ["STATE", "AREA", "PLACE", "characteristic", "item", "total"]
TRUTH_COLUMNS = ["sample", "state", "area", "characteristic", "item", "total"]
_README = """\
# A simulated census

Nothing here describes real people or places. `deftly simulate` wrote these files.

| File | Holds |
|---|---|
| config.yaml | The configuration: `deftly run config.yaml` |
| persons_STATE.csv, housing_STATE.csv | The sample |
| counts.csv | Each area's census count of persons and of housing units |
| controls_persons.csv, controls_housing.csv | Each small place's census counts, to which the sample is raked |
| true_totals.csv | Every item's total in every area of the whole population |
"""


def write_example(folder: Path, seed: int = 1990, scale: float = 1.0) -> Path:
    """Write the sample, counts, controls, true totals and configuration. Returns the configuration's path."""
    _check_folder(folder)
    random = np.random.default_rng(seed)
    population = populate(scale, random)
    everyone = census(population)
    with replacing(folder / "README.md") as path:
        path.write_text(_README)
    for name, records in draw_sample(population, random).items():
        for state in STATES:
            _write_csv(records.filter(pc.field("STATE") == state), folder / f"{name}_{state}.csv")
    persons, housing = (
        table.group_by(["STATE", "AREA"], use_threads=False).aggregate([([], "count_all")])
        for table in everyone.values()
    )
    counts = persons.rename_columns({"count_all": "PERSONS"}).join(
        housing.rename_columns({"count_all": "HOUSING_UNITS"}), ["STATE", "AREA"]
    )
    _write_csv(counts.sort_by([("STATE", "ascending"), ("AREA", "ascending")]), folder / "counts.csv")
    for name, settings in read_document(EXAMPLE).content["samples"].items():
        raking = next(step["calibrate"] for step in settings["weighting"] if "calibrate" in step)
        defined = settings["characteristics"] | raking["define"]
        margins = {key: validate(Characteristic, defined[key]) for key in raking["margins"]}
        with replacing(folder / raking["controls"]) as path:
            write_table(path, CONTROL_COLUMNS, controls(margins, everyone[name]))
    with replacing(folder / "config.yaml") as path:
        path.write_bytes(EXAMPLE.read_bytes())
    samples = load_config(folder / "config.yaml").samples
    with replacing(folder / "true_totals.csv") as path:
        write_table(
            path, TRUTH_COLUMNS, (row for name in samples for row in true_totals(name, samples[name], everyone[name]))
        )
    return folder / "config.yaml"


def controls(margins: dict[str, Characteristic], everyone: pa.Table) -> Iterator[dict[str, Any]]:
    """The population's count of every item of the margins in every small place, where it is not 0."""
    codes = np.column_stack([everyone[name].to_numpy() for name in CONTROL_COLUMNS[:3]])
    place = crossed(*codes.T)
    places = codes[first_rows(place)].tolist()
    for key, margin in margins.items():
        items = classify(everyone, key, margin, slice(None))
        record, item = items.memberships()
        totals = np.bincount(place[record] * len(items.codes) + item)
        for cell in np.flatnonzero(totals).tolist():
            where, code = divmod(cell, len(items.codes))
            yield dict(zip(CONTROL_COLUMNS, (*places[where], key, items.codes[code], int(totals[cell])), strict=True))


def true_totals(name: str, sample: Sample, everyone: pa.Table) -> Iterator[dict[str, Any]]:
    """The population's count of every item in every area."""
    arranged = arrange(everyone, sample)
    for key, characteristic in sample.characteristics.items():
        items = classify(everyone, key, characteristic, arranged.rows)
        record, item = items.memberships()
        shape = (len(arranged.places), len(items.codes))
        totals = np.bincount(np.ravel_multi_index((arranged.area[record], item), shape), minlength=shape[0] * shape[1])
        for place, row in zip(arranged.places, totals.reshape(shape).tolist(), strict=True):
            for code, total in zip(items.codes, row, strict=True):
                yield dict(zip(TRUTH_COLUMNS, (name, *place, key, code, total), strict=True))


def _check_folder(folder: Path) -> None:
    """Overwrite only an earlier simulation, and only if its configuration was not edited."""
    readme, config = folder / "README.md", folder / "config.yaml"
    ours = readme.is_file() and readme.read_bytes() == _README.encode()
    names = [readme, config, folder / "counts.csv", folder / "true_totals.csv"]
    names += [folder / f"{kind}_{state}.csv" for kind in ("persons", "housing") for state in STATES]
    names += [folder / f"controls_{kind}.csv" for kind in ("persons", "housing")]
    edited = config.is_file() and config.read_bytes() != EXAMPLE.read_bytes()
    if taken := [config] if edited else [path for path in names if path.exists() and not ours]:
        raise InputError(f"{taken[0]} already exists, and would be overwritten. Choose another folder.")


def _write_csv(table: pa.Table, path: Path) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        # Arrow writes stray bytes for an empty chunk, so the chunks are joined first.
        arrow_csv.write_csv(table.combine_chunks(), file, arrow_csv.WriteOptions(include_header=False))
