"""What the appendices say and how they look."""

import datetime
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from deftly.schema.section import InputPath, OneOrMore, Section

SectionName = Literal[
    "introduction",
    "sample_design",
    "weighting",
    "confidentiality",
    "sampling_error",
    "method",
    "using_the_tables",
    "tables",
    "direct_estimates",
    "change",
    "accuracy",
    "nonsampling_error",
    "limitations",
    "provenance",
    "annex",
]
Form = Literal["html", "pdf", "xlsx", "csv"]


class Passage(Section):
    """The office's own words for one section, in Markdown."""

    section: SectionName
    """The section that the passage belongs to."""
    text: str | None = None
    """The passage."""
    file: InputPath | None = None
    """A Markdown file that holds the passage."""
    states: OneOrMore[str] = Field(default_factory=list)
    """The codes of the states whose appendices carry it. The default is all."""
    replace: bool = False
    """Whether it replaces the section's default text. Otherwise it comes first."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.text is None) == (self.file is None):
            raise ValueError("give either `text` or `file`, and not both")
        return self


class Rounding(Section):
    """Decimal places in print. Result tables are never rounded."""

    factors: int = Field(1, ge=0, le=6)
    """Design factors. Refined factors get one more."""
    percentages: int = Field(1, ge=0, le=6)
    """Standard errors of percentages in the unadjusted table."""
    totals: int = Field(0, ge=0, le=6)
    """Standard errors of totals in the unadjusted table."""


class Report(Section):
    """The appendices."""

    title: str = "Accuracy of the Data"
    """The appendix's title."""
    publisher: str | None = None
    """The office that publishes the appendices."""
    appendix: str = Field("C", max_length=8)
    """The appendix's letter, which also starts its table and page numbers. It may be empty."""
    paper: Literal["us-letter", "a4"] = "us-letter"
    """The PDF's paper size."""
    formats: OneOrMore[Form] = Field(default_factory=lambda: list(get_args(Form)), min_length=1)
    """What is written besides the index: pages, PDFs, the workbook, the factors in the Bureau's CSV form."""
    states: OneOrMore[str] = Field(default_factory=list)
    """The codes of the states to publish. The default is all. Every state still counts toward `all`."""
    state_names: dict[str, str] = Field(default_factory=dict)
    """Names of states by code. Without any, FIPS codes are named where every code is one."""
    sections: OneOrMore[SectionName] = Field(default_factory=lambda: list(get_args(SectionName)), min_length=1)
    """The sections, in order. `tables` brings `annex` with it."""
    passages: list[Passage] = Field(default_factory=list)
    """The office's own words, such as its field procedures and disclosure rules."""
    templates: InputPath | None = None
    """A folder whose files replace the templates of the same name in `resources/templates`."""
    rounding: Rounding = Field(default_factory=Rounding)
    """Decimal places in print."""
    min_records: int = Field(10, ge=1)
    """Reports leave out any estimate that rests on fewer records than this."""
    max_dominance: float = Field(0.5, gt=0, le=1)
    """Reports leave out any estimate in which one record has a larger share than this. With `min_records: 1`, it
    applies only if it is below its default."""
    fonts: OneOrMore[InputPath] = Field(default_factory=list)
    """Folders of TrueType or OpenType fonts, for text in the PDFs that the built-in fonts cannot show."""
    date: datetime.date | None = None
    """The date of publication, for the PDFs' metadata. The clock is never read, so that reruns give the same bytes."""
    year: str = ""
    """The `YEAR` column of the Bureau's CSV form."""
    period: str = ""
    """The `PERIOD` column of the Bureau's CSV form, such as `5-Year`."""

    def allows(self, contributing: Any, dominance: Any = 0.0) -> Any:
        """Whether figures rest on enough records, and on no dominant one. It takes numbers or arrays."""
        is_open = self.min_records == 1 and self.max_dominance >= type(self).model_fields["max_dominance"].default
        is_dominated = dominance > (float("inf") if is_open else self.max_dominance)
        return (contributing >= self.min_records) > is_dominated
