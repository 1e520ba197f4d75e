"""What a sample asks of its files. Ingest depends on this alone, and not on the rest of the settings."""

from dataclasses import dataclass

from deftly.config import expression
from deftly.config.base import Use
from deftly.config.sample import Sample, columns_of
from deftly.errors import InputError


@dataclass(frozen=True)
class Request:
    """All names are in upper case."""

    columns: dict[str, Use]
    """The columns of the typed records."""
    derived: dict[str, str]
    """The derived columns that are needed, in the order in which they can be computed."""
    stored: dict[str, Use]
    """The columns that the files must hold."""
    weight: str
    state: str | None
    area: str | None
    required: list[str]
    """Columns in which every record with a weight needs a value."""
    blank_weight_is_zero: bool


def request_of(sample: Sample) -> Request:
    """The request that a sample's settings imply."""
    columns = columns_of(sample.uses())
    stored, derived = dict(columns), {}
    for name, text in reversed(sample.derived.items()):
        if stored.pop(name.upper(), None) is not None:
            derived[name.upper()] = text
            stored = columns_of(iter([*stored.items(), *expression.uses(text)]))
    for name in sorted(stored.keys() & {name.upper() for name in sample.derived}):
        raise InputError(f"The derived column {name} is used before it is defined. Reorder or rename it.")
    required = [sample.area, sample.unit, *(name for d in sample.designs for name in d.required_columns())]
    return Request(
        columns=columns,
        derived=dict(reversed(derived.items())),
        stored=stored,
        weight=sample.weight.upper(),
        state=sample.state and sample.state.upper(),
        area=sample.area and sample.area.upper(),
        required=sorted({name.upper() for name in required if name}),
        blank_weight_is_zero=sample.design.method == "multiphase_jackknife",
    )
