"""What the finished tables of a sample show to be more often a mistake than not."""

from collections.abc import Iterator
from typing import Any

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.design.guards.rates import against_counts
from deftly.words.wording import counted

Row = dict[str, Any]


def cautions(name: str, sample: Sample, areas: list[Row], characteristics: list[Row]) -> Iterator[Caution]:
    """From the sample's rows of `areas` and `characteristics`."""
    for row in characteristics:
        if not row["records"]:
            yield Caution(
                "characteristic_is_empty",
                f"No record of {name} is in any item of {row['characteristic']}. Check its conditions and `universe`.",
            )
    if characteristics and sample.design.has_groups and (lone := sum(row["units"] == 1 for row in areas)):
        text = f"In {counted(lone, 'area')} there is one unit, and so no variance. It is left out of the factors."
        yield Caution("area_of_one_unit", f"{text} Merge it with another in a `derived` column.", text)
    if sample.weighting:  # the guards saw only the weights that it started from
        yield from against_counts(areas)
