"""The keys by which one sample's records stand for several periods, or for several imputations of one."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from deftly.config.design import Design
from deftly.config.estimates import Estimate
from deftly.config.source import Source
from deftly.schema import expression
from deftly.schema.section import Column, Use, Uses
from deftly.words.codes import canonical

KEPT_GROUP = "(KEPT GROUP)"
"""The column that holds the random group which a unit keeps from period to period. No file has it."""
UNLINKED = ("polya", "multiphase_jackknife")
"""The methods that cannot tell how two periods' samples overlap."""


class Layering(Source):
    """A layer is one period's records under one imputation. Each is a whole sample of the population."""

    period: Column | None = None
    """The year, month or wave. Every estimate and table is made for each period, from its records alone. Area
    estimates and design factors are those of the last one."""
    periods: list[str] = Field(default_factory=list)
    """The periods from first to last, where their codes do not sort so."""
    imputations: dict[Column, Annotated[list[Column], Field(min_length=2)]] = Field(default_factory=dict)
    """For each new name, the columns that hold its plausible values or imputations. What reads the name is made with
    each, and combined by Rubin's rules."""
    implicate: Column | None = None
    """Where completed files are stacked, the column that numbers them. They are combined by Rubin's rules."""

    @model_validator(mode="after")
    def _layers_agree(self) -> Self:
        if self.periods and not self.period:
            raise ValueError("`periods` puts the codes of `period` in order. Name that column too")
        if len(set(map(canonical, self.periods))) < len(self.periods):
            raise ValueError("`periods` lists a period twice")
        if self.imputations and self.implicate:
            raise ValueError("give `imputations` for columns side by side, or `implicate` for stacked files, not both")
        if self.period and self.period.upper() == (self.implicate or "").upper():
            raise ValueError("`period` and `implicate` must be different columns")
        if len({len(columns) for columns in self.imputations.values()}) > 1:
            counts = ", ".join(f"{name} has {len(columns)}" for name, columns in self.imputations.items())
            raise ValueError(f"every name under `imputations` needs as many columns, but {counts}")
        for name, columns in self.imputations.items():
            if len(set(map(str.upper, columns))) < len(columns):
                raise ValueError(f"the imputations of {name} list a column twice, which would hide their variance")
            if name.upper() in map(str.upper, self.derived):
                raise ValueError(f"{name} is under both `derived` and `imputations`. Rename one")
            if again := {column.upper() for column in columns} & self.imputed - {name.upper()}:
                raise ValueError(f"{min(again)} is itself imputed, so it cannot be an imputation of {name}")
        return self

    @property
    def is_layered(self) -> bool:
        """Whether the records hold more than one sample of the population."""
        return bool(self.period or self.imputations or self.implicate)

    @property
    def imputed(self) -> set[str]:
        """The names under `imputations` and the derived columns that rest on them, in upper case."""
        names = set(map(str.upper, self.imputations))
        for name, text in self.derived.items() if names else ():
            if any(used.upper() in names for used, _ in expression.uses(text)):
                names.add(name.upper())
        return names

    def varies(self, uses: Uses) -> bool:
        """Whether what reads these columns can differ between imputations."""
        return bool(self.implicate or self.imputed.intersection(name.upper() for name, _ in uses))

    def layer_uses(self, design: Design) -> Uses:
        """The columns that place a record in its layer and, over periods, in its group."""
        yield from ((name, Use.CODE) for name in (self.period, self.implicate) if name)
        if self.period and design.has_groups and not design.group_column:
            yield KEPT_GROUP, Use.NUMBER

    def as_stored(self, uses: Iterable[tuple[str, Use]]) -> Uses:
        """The uses, with each column that only a layer has replaced by those from which it is made."""
        imputed, pending = self.imputed, list(uses)
        sources = {name.upper(): columns for name, columns in self.imputations.items()}
        derived, seen = {name.upper(): text for name, text in self.derived.items()}, set()
        for name, use in pending:
            if name.upper() in sources:
                yield from ((source, use) for source in sources[name.upper()])
            elif name.upper() in imputed and name.upper() not in seen:
                seen.add(name.upper())
                pending += expression.uses(derived[name.upper()])
            elif name.upper() not in imputed and name != KEPT_GROUP:
                yield name, use

    def check_layers(self, designs: Iterable[Design], estimates: Mapping[str, Estimate], places: Iterable[str]) -> None:
        """Refuse what cannot be done by layers. `places` are the weight, state, area and unit."""
        layer_columns = {name.upper(): name for name in (self.period, self.implicate) if name}
        for name in (*places, *layer_columns.values()):
            if name.upper() in self.imputed:
                raise ValueError(f"{name} places a record in the sample, so it cannot rest on `imputations`")
        for name, estimate in estimates.items():
            for column in set(map(str.upper, estimate.by)) & layer_columns.keys():
                does = "is made for each period" if layer_columns[column] == self.period else "combines the implicates"
                raise ValueError(f"{name} {does} by itself. Remove {layer_columns[column]} from its `by`")
            if estimate.is_over_periods and not self.period:
                raise ValueError(f"{name} is taken over periods. Give the sample its `period` column")
            for design in designs if estimate.is_over_periods else ():
                if design.method in UNLINKED and design.replicate_prefix is None:
                    raise ValueError(
                        f"{design.method} cannot count the overlap of two periods, which {name} needs. "
                        "Use supplied replicate weights, or another method"
                    )
