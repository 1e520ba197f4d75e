"""For each rule: the settings and code that can change its result, and how many jobs its work is worth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from deftly.config.root import Config
from deftly.config.source import Source
from deftly.data.ingest.request import request_of

Settings = dict[str, Any]
_WORDS = ("label", "labels")
_ANALYSIS = ("estimates", "compare", "diagnostics", "allocation_flags", "cautions", "reliability")
_READING = set(Source.model_fields) - {"period", "periods", "imputations", "implicate"}
"""The keys whose whole effect shows in the stored records."""
_LATER_CODE = {
    "estimate": ("src/deftly/direct/",),
    "generalize": ("src/deftly/generalize/",),
    "tabulate": ("src/deftly/tabulate/", "src/deftly/replicate_tables/"),
    "report": ("src/deftly/report/", "src/deftly/calculator/", "src/deftly/table_pages/", "resources/templates/"),
    "elsewhere": ("src/deftly/cli/", "src/deftly/audit/", "src/deftly/draft/", "src/deftly/simulate/"),
}


@dataclass(frozen=True)
class Width:
    """How many jobs can run side by side, and how many are worth starting for work that grows with the records."""

    cores: int
    for_records: int


@dataclass(frozen=True)
class Rule:
    """`settings` picks from the portable settings. It leaves out what is known not to matter, and keeps the rest."""

    title: str
    code: tuple[str, ...]
    """The keys of `_LATER_CODE` that it runs. Code that is in none of them counts for every rule."""
    settings: Callable[[Settings, Config], Any]
    jobs: Callable[[Config, Width], int] | None = None
    """How many jobs share its tasks, or 0 if it has none. Without this, the rule is one job."""
    needs: tuple[str, ...] = ()
    """The rule has no task unless a sample or its design has one of these keys."""

    def may_have_tasks(self, written: Any) -> bool:
        """Whether it may, by settings that cannot be checked until their files are made."""
        try:
            parts = [part for own in written["samples"].values() for part in (own, own.get("design"))]
            return not self.needs or any(
                part.get(key) for part in parts if isinstance(part, dict) for key in self.needs
            )
        except (AttributeError, KeyError, TypeError):
            return True

    def runs(self, file: str) -> bool:
        """Whether a change to this file of the code can change the rule's result."""
        return all(part in self.code or not file.startswith(folders) for part, folders in _LATER_CODE.items())


def _without(settings: Settings, *keys: str) -> Settings:
    return {key: value for key, value in settings.items() if key not in keys}


def _items(sample: Settings) -> Settings:
    return {name: _without(own, *_WORDS, "fixed_factor") for name, own in sample["characteristics"].items()}


def _design(settings: Settings, sample: Settings) -> Settings:
    others = (*_READING, *_WORDS, *_ANALYSIS, "characteristics", "tables", "acknowledge")
    return _without(sample, *others) | {"seed": settings["seed"]}


def _ingest(settings: Settings, config: Config) -> Settings:
    return {
        name: {key: sample[key] for key in Source.model_fields}
        | {"request": repr(request_of(config.samples[name])), "replicates": sample["design"]["replicate_prefix"]}
        for name, sample in settings["samples"].items()
    }


def _assign(settings: Settings, config: Config) -> Settings:
    return {name: _design(settings, sample) for name, sample in settings["samples"].items()}


def _weight(settings: Settings, config: Config) -> Settings:
    return {name: [_design(settings, sample), _items(sample)] for name, sample in settings["samples"].items()}


def _estimate(settings: Settings, config: Config) -> Settings:
    rate = [settings["generalize"][key] for key in ("reference_rate", "factors_from", "min_records")]
    return {name: [_design(settings, sample), _items(sample), rate] for name, sample in settings["samples"].items()}


def _direct(settings: Settings, config: Config) -> Settings:
    """The tables' expressions count, because the guards look for their quoted codes here."""
    return {
        name: [_design(settings, sample), _items(sample), settings["level"], *(sample[key] for key in _ANALYSIS)]
        + [[own["universe"], own["measure"]] for own in sample["tables"].values() if own["universe"] or own["measure"]]
        for name, sample in settings["samples"].items()
    }


def _cells(settings: Settings, config: Config) -> Settings:
    return {
        name: {"design": [_design(settings, sample), _items(sample), settings["level"]], "tables": sample["tables"]}
        for name, sample in settings["samples"].items()
    }


def _tables(settings: Settings, config: Config) -> Settings:
    shown = [settings["report"].get(key) for key in ("min_records", "max_dominance", "states", "state_names")]
    return {name: own | {"print": [settings["samples"][name], shown]} for name, own in _cells(settings, config).items()}


def _generalize(settings: Settings, config: Config) -> Settings:
    fixed = {
        name: {key: own.fixed_factor for key, own in sample.characteristics.items()}
        for name, sample in config.samples.items()
    }
    return {"generalize": settings["generalize"], "fixed": fixed}


def _gather(settings: Settings, config: Config) -> Settings:
    samples = {name: [_design(settings, own), own["characteristics"]] for name, own in settings["samples"].items()}
    return {"generalize": settings["generalize"], "samples": samples}


def _report(settings: Settings, config: Config) -> Settings:
    return _without(settings, "release")


def _publish(settings: Settings, config: Config) -> Settings:
    return config.model_dump(mode="json")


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
    if not ({"html", "pdf"} & set(config.report.formats) and any(own.state for own in config.samples.values())):
        return 1
    return min(width.cores, len(config.report.states) or _MOST_APPENDIX_JOBS)


_MOST_APPENDIX_JOBS = 26
_MODELS = ("estimate", "generalize")
_EVERYTHING = tuple(_LATER_CODE)
_ESTIMATES = ("estimate",)
_TABLES = ("estimate", "tabulate")
_WEIGHTING = ("weighting", "calibrate", "calibrated_to")
PUBLISH = "publish_results"
RULES = {
    "ingest_files": Rule("Reading files", (), _ingest, _by_file),
    "assign_groups": Rule("Assigning groups", (), _assign, _by_state),
    "weight_samples": Rule("Weighting", _ESTIMATES, _weight, _by_weighting, _WEIGHTING),
    "estimate_areas": Rule("Estimating areas", _ESTIMATES, _estimate, _by_state),
    "estimate_states": Rule("Making each state's direct estimates", _ESTIMATES, _direct, _by_state),
    "estimate_directly": Rule("Summing the direct estimates", _ESTIMATES, _direct),
    "tabulate_states": Rule("Measuring each state's tables", _TABLES, _cells, _by_tabulated_state, ("tables",)),
    "tabulate": Rule("Making tables", _TABLES, _tables, _by_table, ("tables",)),
    "generalize_factors": Rule("Generalizing and validating", _MODELS, _generalize, _by_characteristic),
    "gather_tables": Rule("Gathering results", _MODELS, _gather),
    "render_reports": Rule("Writing reports", _EVERYTHING, _report, _by_appendix),
    "render_tables": Rule("Writing the tables' pages", _EVERYTHING, _report, _by_tabulated_state, ("tables",)),
    PUBLISH: Rule("Publishing", _EVERYTHING, _publish),
}
