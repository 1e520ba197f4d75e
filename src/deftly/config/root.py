"""The whole configuration."""

from typing import Literal, Self

from pydantic import Field, model_validator

from deftly.config.generalize import Generalize
from deftly.config.release import Release
from deftly.config.reliability import Reliability
from deftly.config.report import Report
from deftly.config.sample import Sample
from deftly.config.tables import refuse
from deftly.schema.section import Level, OneOrMore, Section


class RunSettings(Section):
    """What applies to every sample."""

    seed: int = Field(1990, ge=0)
    """Fixes every random choice."""
    level: Level = 0.9
    """The confidence level of every interval."""
    zeros: Literal["bound", "acs"] = "bound"
    """The margin of a count of 0, or of 0 or 100 percent: the `bound` on what the sample may have missed, or the Census
    Bureau's model for the five-year `acs`, which suits only samples as dense as that one."""


class Config(RunSettings):
    """One YAML file, which is all that a run needs besides the data."""

    title: str = "Survey estimates"
    """What the data are. It heads every report."""
    simulated: bool = False
    """Whether the data are simulated. If so, every report says it."""
    samples: dict[str, Sample] = Field(min_length=1)
    """One entry for each kind of record. A report shows them all."""
    reliability: Reliability | None = None
    """The rule that gives every direct estimate and every table's cell its verdict: `nchs`, `statcan`, or a list of
    the office's own conditions. By default there is none."""
    generalize: Generalize = Field(default_factory=Generalize)
    """How area estimates become generalized tables."""
    report: Report = Field(default_factory=Report)
    """What the appendices say and how they look."""
    acknowledge: OneOrMore[str] = Field(default_factory=list)
    """The names of cautions that have been looked into, for every sample. They are not printed and stop no release."""
    release: Release = Field(default_factory=Release)
    """Dated releases, and the gates that a run must pass to be published."""

    @model_validator(mode="after")
    def _samples_have_files(self) -> Self:
        for name, sample in self.samples.items():
            if not sample.files:
                raise ValueError(f"the sample {name} has no `files`. List at least one path or glob")
        return self

    @model_validator(mode="after")
    def _tables_have_names_of_their_own(self) -> Self:
        owners: dict[str, tuple[str, str]] = {}
        for name, sample in self.samples.items():
            for table in sample.tables:
                if (first := owners.setdefault(table.casefold(), (name, table))) != (name, table):
                    cause = f"the sample {first[0]} has a table {first[1]}, and they would share a file. Rename one"
                    refuse([(("samples", name, "tables", table), cause)])
        return self

    @model_validator(mode="after")
    def _samples_take_the_rule(self) -> Self:
        for name, sample in self.samples.items():
            if self.reliability and not sample.reliability:
                self.samples[name] = sample.model_copy(update={"reliability": self.reliability})
        return self

    @property
    def acknowledged(self) -> dict[str, list[str]]:
        """The names of the acknowledged cautions of each sample, and under "" of the run as a whole."""
        by_sample = {name: [*self.acknowledge, *sample.acknowledge] for name, sample in self.samples.items()}
        return by_sample | {"": self.acknowledge}
