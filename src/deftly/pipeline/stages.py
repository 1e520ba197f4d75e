"""Every stage, declared once. Snakemake's rules, the order of an inline run and each result's hash follow from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from deftly.config.root import Config
from deftly.config.sample import Sample
from deftly.config.source import Source
from deftly.data.ingest.request import ColumnRequest, request_of
from deftly.pipeline.settings import Reads, keys, restricted


@dataclass(frozen=True)
class Width:
    """How many jobs can run side by side, and how many are worth starting for work that grows with the records."""

    cores: int
    for_records: int


@dataclass(frozen=True)
class Stage:
    """A step of a run. The function of its `name`, in its `module` of the package `tasks`, gives its tasks."""

    name: str
    title: str
    module: str
    folder: str
    """Where its work is kept."""
    after: tuple[str, ...]
    """The stages whose pieces it is given."""
    reads: Reads
    """The settings at the top level that it can read."""
    of_sample: Callable[[Sample], Reads | bool]
    """Those of each sample."""
    jobs: Callable[[Config, Width], int] | None = None
    """How many jobs share its tasks, or 0 if it has none. Without this, it is one job."""
    needs: tuple[str, ...] = ()
    """It has no task unless a sample or its design has one of these keys."""
    files: tuple[Literal["survey", "report"], ...] = ()
    """The user's files that Snakemake must have made first."""
    has_requests: bool = False
    """Whether it is told what each sample asks of its files."""
    prints: bool = False
    """Whether it is told the run's plan and fingerprint, and so depends on all the code and on the typesetting."""

    def view(self, config: Config) -> tuple[Config, dict[str, ColumnRequest]]:
        """All that it can know of the configuration."""
        samples = {name: self.of_sample(sample) for name, sample in config.samples.items()}
        requests = {name: request_of(sample) for name, sample in config.samples.items()} if self.has_requests else {}
        return restricted(config, {**self.reads, "samples": samples}), requests

    def listings(self, shards: Mapping[str, int]) -> list[str]:
        """The outputs of the stage's jobs, from the working folder."""
        if (jobs := shards.get(self.name)) is None:
            return [f"{self.folder}/listing.json"]
        return [f"{self.folder}/{number}-of-{jobs}.json" for number in range(1, jobs + 1)]

    def may_have_tasks(self, written: Any) -> bool:
        """Whether it may, by settings that cannot be checked until their files are made."""
        try:
            parts = [part for sample in written["samples"].values() for part in (sample, sample.get("design"))]
            return not self.needs or any(
                part.get(key) for part in parts if isinstance(part, dict) for key in self.needs
            )
        except (AttributeError, KeyError, TypeError):
            return True


_ITEMS = keys("variable breaks items universe max_items")
"""What puts records in a characteristic's items."""
_CELLS = keys("lines measure universe percent_of places across_states replicates")
"""What decides a table's figures."""


def _files(sample: Sample) -> Reads:
    supplied = keys("replicate_prefix replicates")
    design = keys("replicate_prefix") if sample.design.replicate_prefix is None else supplied
    compare = {name: supplied for name, other in sample.compare.items() if other.replicate_prefix is not None}
    return dict.fromkeys(Source.model_fields, True) | {"design": design, "compare": compare}


def _design(sample: Sample) -> dict[str, Any]:
    reads = keys("weight state area unit counts expected_population population_tolerance design weighting")
    reads |= keys("keep one_record_per period periods imputations implicate")
    reads |= {
        "derived": bool(sample.imputations) or {},
        "characteristics": dict.fromkeys(sample.margins(sample.design), _ITEMS),
    }
    if sample.design.method == "polya":  # it draws for records in the order of their content
        reads |= {"characteristics": dict.fromkeys(sample.characteristics, _ITEMS), "estimates": True}
        reads |= {"tables": dict.fromkeys(sample.tables, _CELLS)}
    return reads


def _areas(sample: Sample) -> dict[str, Any]:
    return _design(sample) | {"characteristics": dict.fromkeys(sample.characteristics, _ITEMS)}


def _direct(sample: Sample) -> Reads:
    """The guards look at the tables' expressions here, and a table's places are those of the estimates too."""
    tables = {
        name: keys("places universe measure") for name, x in sample.tables.items() if next(x.uses(), None) or x.measure
    }
    reads = keys("estimates compare diagnostics allocation_flags cautions reliability missing derived weight_scale")
    return {"tables": tables} | _areas(sample) | reads


def cells_of(sample: Sample) -> dict[str, Any]:
    """What measuring a sample's tables reads. A code that has a label has a line, whatever the label says."""
    lines = dict.fromkeys(sample.characteristics, _ITEMS | {"labels": dict.fromkeys})
    sources = {name: True for table in sample.tables.values() for name in table.estimate.sources(sample.estimates)}
    return (
        {"estimates": sources}
        | _design(sample)
        | {"characteristics": lines, "tables": dict.fromkeys(sample.tables, _CELLS)}
    )


def table_of(sample: Sample, *tables: str) -> Reads:
    """What finishing some of them reads."""
    reads = cells_of(sample) | keys("label reliability")
    words = dict.fromkeys(sample.characteristics, _ITEMS | keys("label labels"))
    return reads | {"characteristics": words, "tables": reads["tables"] | dict.fromkeys(tables, True)}


def factors_of(*characteristics: str) -> Reads:
    """What generalizing some characteristics reads."""
    return {"design": keys("method"), "characteristics": dict.fromkeys(characteristics, keys("fixed_factor"))}


def _summaries(sample: Sample) -> Reads:
    return {"estimates": dict.fromkeys(sample.estimates, keys("by"))} | _design(sample) | keys("characteristics")


def _everything(sample: Sample) -> bool:
    return True


def _by_file(config: Config, width: Width) -> int:
    return min(width.for_records, sum(len(sample.files) for sample in config.samples.values()))


def _by_state(config: Config, width: Width) -> int:
    has_states = any(sample.state for sample in config.samples.values())
    return width.for_records if has_states else min(width.for_records, len(config.samples))


def _by_weighting(config: Config, width: Width) -> int:
    return _by_state(config, width) if any(sample.is_weighted() for sample in config.samples.values()) else 0


def _by_characteristic(config: Config, width: Width) -> int:
    return min(width.for_records, sum(len(sample.characteristics) for sample in config.samples.values()))


def _by_tabulated_state(config: Config, width: Width) -> int:
    return _by_state(config, width) if _by_table(config, width) else 0


def _by_table(config: Config, width: Width) -> int:
    return min(width.for_records, sum(len(sample.tables) for sample in config.samples.values()))


def _by_appendix(config: Config, width: Width) -> int:
    """An appendix takes as long for few records as for many."""
    if not ({"html", "pdf"} & set(config.report.formats) and any(sample.state for sample in config.samples.values())):
        return 1
    return min(width.cores, len(config.report.states) or _MOST_APPENDIX_JOBS)


_MOST_APPENDIX_JOBS = 26
_WEIGHTED = ("ingest_files", "weight_samples")
_PRINTED = {key: True for key in Config.model_fields if key != "release"}
PUBLISH = "publish_results"
# fmt: off
_STAGES = [
    Stage("ingest_files", "Reading files", "ingest", "records",
          after=(), reads={}, of_sample=_files, jobs=_by_file, files=("survey",), has_requests=True),
    Stage("assign_groups", "Assigning groups", "assign", "groups",
          after=("ingest_files",), reads=keys("seed"), of_sample=_design, jobs=_by_state),
    Stage("weight_samples", "Weighting", "weight", "weights",
          after=("ingest_files",), reads=keys("seed"), of_sample=_design, jobs=_by_weighting,
          needs=("weighting", "calibrate", "calibrated_to")),
    Stage("estimate_areas", "Estimating areas", "area_estimates", "area_estimates",
          after=(*_WEIGHTED, "assign_groups"), of_sample=_areas, jobs=_by_state,
          reads={"seed": True, "generalize": keys("reference_rate factors_from min_records")}),
    Stage("estimate_states", "Making each state's direct estimates", "directly", "state_estimates",
          after=_WEIGHTED, reads=keys("seed level"), of_sample=_direct, jobs=_by_state),
    Stage("estimate_directly", "Summing the direct estimates", "directly", "direct_estimates",
          after=(*_WEIGHTED, "estimate_states"), reads=keys("seed level zeros"), of_sample=_direct),
    Stage("tabulate_states", "Measuring each state's tables", "tabulate", "state_cells",
          after=_WEIGHTED, reads=keys("seed level"), of_sample=cells_of, jobs=_by_tabulated_state, needs=("tables",)),
    Stage("tabulate", "Making tables", "tabulate", "cells",
          after=(*_WEIGHTED, "tabulate_states"), of_sample=lambda sample: table_of(sample, *sample.tables),
          reads=keys("seed level zeros simulated") | {"report": keys("min_records max_dominance states state_names")},
          jobs=_by_table, needs=("tables",)),
    Stage("generalize_factors", "Generalizing and validating", "factor_models", "factors",
          after=("estimate_areas",), reads=keys("generalize"), jobs=_by_characteristic,
          of_sample=lambda sample: factors_of(*sample.characteristics)),
    Stage("gather_tables", "Gathering results", "gather", "tables",
          after=(*_WEIGHTED, "estimate_areas", "estimate_directly", "generalize_factors"),
          reads=keys("seed generalize"), of_sample=_summaries, has_requests=True),
    Stage("render_reports", "Writing reports", "appendices", "reports",
          after=("gather_tables",), reads=_PRINTED, of_sample=_everything, jobs=_by_appendix,
          files=("report",), prints=True),
    Stage("render_tables", "Writing the tables' pages", "table_pages", "table_pages",
          after=("tabulate", "gather_tables"), reads=_PRINTED, of_sample=_everything, jobs=_by_tabulated_state,
          needs=("tables",), files=("report",), prints=True),
    Stage(PUBLISH, "Publishing", "publish", "publication",
          after=("assign_groups", "weight_samples", "estimate_areas", "gather_tables", "render_reports", "tabulate",
                 "render_tables"),
          reads=_PRINTED | keys("release"), of_sample=_everything, files=("survey", "report"), prints=True),
]
# fmt: on
STAGES = {stage.name: stage for stage in _STAGES}
