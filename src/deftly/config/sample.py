"""A sample: one kind of record, with its design, characteristics and estimates."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from deftly.config.allocation import AllocationFlag
from deftly.config.characteristic import Characteristic
from deftly.config.design import Design
from deftly.config.estimates import Diagnostic, Estimate
from deftly.config.layering import UNLINKED, Layering
from deftly.config.reliability import Reliability
from deftly.config.tables import AREA, LINEARIZED, STATE, Fault, Table, refuse
from deftly.config.weighting import Step
from deftly.errors import did_you_mean
from deftly.schema import expression
from deftly.schema.section import Column, Factor, InputPath, OneOrMore, Section, Use, Uses, remembered
from deftly.words.codes import ALL


class Counts(Section):
    """A table with a row for each weighting area, giving its census count N."""

    file: InputPath
    """The table. It names states and areas in columns called as in the sample, or `state` and `area`."""
    count: Column = "count"
    """The column that holds the count."""


class Sample(Layering):
    """One kind of record, such as persons or housing units."""

    label: str | None = None
    """What the records are, in the plural, as reports should call them. The default is the key."""
    weight: Column
    """The full-sample weight. A record with weight 0 is in no estimate."""
    weight_scale: Factor = 1.0
    """Multiply the weight and its supplied replicates by this, such as `1/3` for three pooled years."""
    state: Column | None = None
    """A report is made for each value of this column."""
    area: Column | None = None
    """The weighting area, nested in the state."""
    unit: Column | None = None
    """Records that were sampled together, such as a household, nested in the state."""
    counts: Counts | None = None
    """Census counts of the areas. Without them, an area's size is the sum of its weights."""
    expected_population: float | None = Field(None, gt=0)
    """What the weights should sum to. A sum that is further off than the tolerance is refused."""
    population_tolerance: float = Field(0.01, ge=0)
    """How far the sum of weights may be from `expected_population`, as a share of it."""
    design: Design = Field(default_factory=Design)
    """How variances are estimated."""
    weighting: list[Step] = Field(default_factory=list)
    """Steps that lead, in order, from `weight` to the final weights. The variance takes account of each."""
    characteristics: dict[str, Characteristic] = Field(default_factory=dict)
    """The rows of the design factor table, by name."""
    estimates: dict[str, Estimate] = Field(default_factory=dict)
    """Direct estimates, by name."""
    tables: dict[str, Table] = Field(default_factory=dict)
    """Tables to publish, by name."""
    reliability: Reliability | None = None
    """The rule that judges this sample's estimates and cells. The default is the one at the top level."""
    compare: dict[str, Design] = Field(default_factory=dict)
    """Other designs, by name, under which the same direct estimates are set side by side."""
    diagnostics: dict[str, Diagnostic] = Field(default_factory=dict)
    """Variables whose clustering is measured, by name."""
    allocation_flags: dict[str, AllocationFlag] = Field(default_factory=dict)
    """For each label, the column that marks an imputed value, and optionally the item's universe. Reports give the
    rates."""
    cautions: dict[str, str] = Field(default_factory=dict)
    """Cautions of your own, or of `deftly init`, by name. Each text is shown as Deftly's are, and is published."""
    acknowledge: OneOrMore[str] = Field(default_factory=list)
    """The names of this sample's cautions that have been looked into. They are not printed and stop no release."""

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if ALL in self.characteristics:
            raise ValueError(f"`{ALL}` stands for every characteristic together. Choose another name")
        for design in self.designs:
            for margin in self.margins(design):
                if margin not in self.characteristics:
                    hint = did_you_mean(margin, self.characteristics)
                    raise ValueError(f"the margin {margin} is not one of the sample's characteristics.{hint}")
        for name, estimate in self.estimates.items():
            estimate.check_operands(name, self.estimates)
        self.check_layers(self.designs, self.requested, filter(None, [self.weight, self.state, self.area, self.unit]))
        refuse((("tables", name, *keys), cause) for name in self.tables for keys, cause in self._table_faults(name))
        return self

    def _table_faults(self, name: str) -> Iterator[Fault]:
        table = self.tables[name]
        yield from table.faults(name, self.characteristics)
        layers = {column.upper() for column in (self.period, self.implicate) if column}
        by_itself = "makes the sample's periods or implicates, which every table takes by itself. Remove it"
        for position, level in enumerate(table.places):
            if level in (STATE, AREA) and not getattr(self, level):
                yield ("places", position), f"the sample has no `{level}`. Name its column, or remove it from `places`"
            elif level in table.place_columns and level.upper() in layers:
                yield ("places", position), f"{level} {by_itself}"
            elif level in table.place_columns and level.upper() in self.imputed:
                yield ("places", position), f"{level} rests on `imputations`. Make it a characteristic under `lines`"
        for position, line in enumerate(table.lines):
            if line in self.characteristics and layers & set(columns_of(self.characteristics[line].uses())):
                yield ("lines", position), f"{line} reads a column that {by_itself}"
        try:
            table.estimate.check_operands("the measure", self.estimates)
            table.estimate.chosen_term(table.estimate.terms(self.estimates))
        except ValueError as error:
            yield ("measure",), str(error)
            return
        for source, estimate in table.estimate.sources(self.estimates).items():
            if estimate.by:
                yield ("measure",), f"it is made from {source}, whose `by` the table's cells replace. Remove that `by`"
        if table.replicates and table.estimate.references:
            yield ("replicates",), "a measure that names other estimates has no replicate table. Remove `replicates`"
        if table.replicates and self.design.method in LINEARIZED:
            advice = "Use a replicate method, such as jackknife or bootstrap, or remove `replicates`"
            yield ("replicates",), f"the method {self.design.method} has no replicates. {advice}"

    @property
    def requested(self) -> dict[str, Estimate]:
        """Every statistic that is asked for: the estimates by name, and each table's measure."""
        measures = {f"the table {name}": table.measure for name, table in self.tables.items() if table.measure}
        return {**self.estimates, **measures}

    @property
    def geography(self) -> set[str]:
        """The columns that make places, in upper case: the state, the area, and those under any table's `places`."""
        columns = [self.state, self.area, *(name for table in self.tables.values() for name in table.place_columns)]
        return {name.upper() for name in columns if name}

    @property
    def knows_overlap(self) -> bool:
        """Whether anything tells which parts of two periods' samples are the same."""
        design = self.design
        has_ids = bool(self.unit or design.cluster or design.group_column)
        return design.replicate_prefix is not None or (design.method not in UNLINKED and has_ids)

    @property
    def designs(self) -> list[Design]:
        """The sample's own design, and those that it is compared with."""
        return [self.design, *self.compare.values()]

    @property
    def weight_columns(self) -> list[str]:
        """The weight and every supplied replicate weight, in upper case: the columns that `weight_scale` multiplies."""
        replicates = (name for design in self.designs for name in design.replicate_columns)
        return list(dict.fromkeys(map(str.upper, [self.weight, *replicates])))

    @property
    def multiplier_columns(self) -> list[str]:
        """The supplied replicates, in upper case, that ingest must multiply by the weight."""
        names = (name for design in self.designs if design.multipliers for name in design.replicate_columns)
        return list(dict.fromkeys(map(str.upper, names)))

    @property
    @remembered
    def spellings(self) -> dict[str, str]:
        """Each column as the configuration spells it, by its name in upper case. Messages use these."""
        inner = (use for text in expression.expressions_in(self) for use in expression.uses(text))
        return {name.upper(): name for name, _ in reversed([*self._stated_uses(), *inner])}

    @property
    @remembered
    def quoted_codes(self) -> dict[str, list[str]]:
        """For each column, in upper case, the quoted codes that an expression in use matches it with."""
        if not any(quote in text for text in expression.expressions_in(self) for quote in "'\""):
            return {}
        texts = list(expression.expressions_in(self.model_copy(update={"derived": {}})))
        needed = {name.upper() for name, _ in self._stated_uses()}
        needed |= {name.upper() for name, _ in expression.uses(self.keep or "1")}
        for name, text in reversed(self.derived.items()):
            if name.upper() in needed:
                texts.append(text)
                needed |= {source.upper() for source, _ in expression.uses(text)}
        found: dict[str, list[str]] = {}
        for name, code in dict.fromkeys((n.upper(), c) for text in texts for n, c in expression.quoted_codes(text)):
            found.setdefault(name, []).append(code)
        return found

    def margins(self, design: Design) -> list[str]:
        """The characteristics that the weighting under a design reads."""
        parts = [*self.weighting, design.calibrate, design.calibrated_to]
        return [name for part in parts if part for name in part.margins]

    def is_weighted(self, design: Design | None = None) -> bool:
        """Whether a design, by default the sample's own, has any weighting to carry."""
        design = design or self.design
        return bool(self.weighting or design.calibrate or design.calibrated_to)

    def columns_for(self, characteristic: Characteristic) -> list[str]:
        """The columns that a characteristic reads; the weight if it reads none, so that records are counted."""
        return list(columns_of(characteristic.uses())) or [self.weight.upper()]

    def design_uses(self, design: Design | None = None) -> Uses:
        """The columns that place a record in a design; by default, the sample's own."""
        design = design or self.design
        yield self.weight, Use.NUMBER
        yield from ((name, Use.CODE) for name in (self.state, self.area) if name)
        if self.unit:
            yield self.unit, Use.ID
        yield from self.filter_uses()
        yield from self.layer_uses(design)
        yield from design.uses()
        for step in self.weighting:
            yield from step.uses()
        for margin in self.margins(design):
            yield from self.characteristics[margin].uses()
        if design.method == "polya":  # it draws for records in the order of their content
            for part in (*self.characteristics.values(), *self.estimates.values(), *self.tables.values()):
                yield from part.uses()

    def analysis_uses(self) -> Uses:
        """The columns that direct estimates and diagnostics read."""
        yield self.weight, Use.NUMBER
        if self.state:
            yield self.state, Use.CODE
        yield from self.layer_uses(self.design)
        if self.estimates or self.diagnostics or self.is_weighted():
            for design in self.designs:
                yield from self.design_uses(design)
        for part in (*self.estimates.values(), *self.diagnostics.values(), *self.allocation_flags.values()):
            yield from part.uses()

    def table_uses(self, table: Table) -> Uses:
        """The columns that a table and its characteristics read."""
        yield from table.uses()
        for estimate in table.estimate.sources(self.estimates).values():
            yield from estimate.uses()
        for line in table.lines:
            yield from self.characteristics[line].uses()

    def uses(self) -> Uses:
        """Every column that is read after ingest, and how."""
        yield from self._stated_uses()
        yield from ((name, Use.CODE) for name in self.quoted_codes)  # to see that each code occurs

    def _stated_uses(self) -> Uses:
        for design in self.designs:
            yield from self.design_uses(design)
        yield from self.analysis_uses()
        for part in (*self.characteristics.values(), *self.tables.values()):
            yield from part.uses()


def columns_of(uses: Uses) -> dict[str, Use]:
    """Each column once, in upper case and in order of name, with all the ways in which it is used."""
    columns: dict[str, Use] = {}
    for name, use in uses:
        columns[name.upper()] = columns.get(name.upper(), Use(0)) | use
    return dict(sorted(columns.items()))
