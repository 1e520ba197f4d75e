"""What the finished tables of a sample show to be more often a mistake than not."""

from collections.abc import Iterator
from typing import Any

from deftly.cautions import Caution
from deftly.config.generalize import Generalize
from deftly.config.sample import Sample
from deftly.design.guards.rates import against_counts
from deftly.words.wording import counted

Row = dict[str, Any]
FAR_FROM_REFERENCE = 25
"""A sample so many times thinner than the default reference has factors above 5 for that reason alone."""


def cautions(name: str, sample: Sample, areas: list[Row], characteristics: list[Row], rate: float) -> Iterator[Caution]:
    """From the sample's rows of `areas` and `characteristics`, and the reference rate of its factors."""
    sampled = sum(row["records"] for row in areas) / (sum(row["size"] for row in areas) or 1)
    if characteristics and rate == Generalize().reference_rate and 0 < sampled < rate / FAR_FROM_REFERENCE:
        yield Caution(
            "reference_rate_far_off",
            f"The sample is 1 in {1 / sampled:,.0f}, but its design factors are relative to a sample of 1 in 6, "
            f"so they mostly measure that difference. Write `reference_rate: 1/{1 / sampled:.0f}` and `bands: []` "
            "under `generalize`.",
        )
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
