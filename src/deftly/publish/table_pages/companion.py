"""The small file beside a replicate table, with what the Bureau's form has no room for. `deftly combine` reads it."""

import json
import math
from pathlib import Path

import numpy as np

from deftly.publish.table_pages.edition import SIMULATED
from deftly.tables.published import Published


def write_companion(table: Published, simulated: bool, folder: Path) -> None:
    """Which lines are parts of which, whether cells add, and each place's facts for the margin of a zero."""
    if not (table.replicates and table.replicate_file):
        return
    places = {}
    for place, df in zip(table.places, table.replicates.df, strict=True):
        facts = {"population": place.population, "average_weight": place.average_weight, "df": np.fmax.reduce(df)}
        places[place.geoid] = {"state": place.state} | {key: float(x) for key, x in facts.items() if math.isfinite(x)}
    about = {
        "table": table.name,
        "measure": table.measure,
        "notes": [SIMULATED] * simulated,
        "parents": {line.order: table.lines[line.parent].order for line in table.lines if line.parent is not None},
        "places": places,
    }
    folder.mkdir(exist_ok=True)
    (folder / table.replicate_file).with_suffix(".json").write_text(json.dumps(about, indent=1) + "\n", "utf-8")
