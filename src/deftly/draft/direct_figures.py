"""Drafting a known survey's direct estimates, tables and imputation rates, as far as the file has their columns."""

from itertools import count, takewhile

from deftly.config.allocation import AllocationFlag
from deftly.config.estimates import Estimate
from deftly.config.tables import Table
from deftly.draft.draft import Draft, has
from deftly.draft.glance import ValueSummary
from deftly.draft.presets import Preset

_PLAIN_TABLES = 3
"""A file that allows none of its preset's tables gets one for each of its first few characteristics."""


def add_figures(draft: Draft, preset: Preset, columns: set[str], seen: ValueSummary) -> None:
    """The preset's conditions are about numbers, so a column that holds words does not count."""
    numbered = {name for name in columns if len(seen.values(name)) >= len(seen.words(name))}
    estimates = {
        name: settings
        for name, settings in preset.get("estimates", {}).items()
        if has(Estimate(**settings).uses(), numbered)
    }
    estimates |= _add_plausible_values(draft, preset, columns)
    if "period" in draft.settings and estimates:
        name, label = next((name, estimate["label"]) for name, estimate in estimates.items())
        estimates[f"{name}_change"] = {"label": f"{label}: change", "change": name}
        estimates[f"{name}_average"] = {"label": f"{label}: average", "average": name}
    draft.settings["estimates"] = estimates
    draft.say("estimates", "Direct estimates, each with its own standard error. Add your own.")
    _add_tables(draft, preset, numbered | draft.settings["imputations"].keys())
    flags = preset.get("allocation_flags", {}).items()
    draft.settings["allocation_flags"] = {
        label: flag for label, flag in flags if has(AllocationFlag.model_validate(flag).uses(), numbered)
    }


def _add_tables(draft: Draft, preset: Preset, columns: set[str]) -> None:
    """Anyone can tabulate a public-use file, so withholding its small cells would protect nobody."""
    tables, is_replicated = {}, "replicate_prefix" in draft.settings["design"]
    characteristics = draft.settings["characteristics"]
    for name, settings in preset.get("tables", {}).items():
        if set(settings["lines"]) <= characteristics.keys() and has(Table(**settings).uses(), columns):
            tables[name] = {key: settings[key] for key in settings if is_replicated or key != "replicates"}
    plain = [
        name for name, characteristic in characteristics.items() if "variable" in characteristic
    ]  # listed items may overlap
    tables = tables or {name.lstrip("_"): {"lines": [name]} for name in plain[:_PLAIN_TABLES]}
    draft.settings["tables"] = {name: table | {"min_records": 1} for name, table in tables.items()}
    if tables:
        draft.say(
            "tables", "The records are public, so `min_records: 1` withholds no cell. Remove any, or add your own."
        )


def _add_plausible_values(draft: Draft, preset: Preset, columns: set[str]) -> dict[str, dict[str, str]]:
    """Make each subject's plausible values one imputed variable, and return the estimates of their means."""
    subjects = preset.get("plausible_values", {})
    found = {name: list(takewhile(columns.__contains__, (f"PV{n}{name}" for n in count(1)))) for name in subjects}
    most = max(map(len, found.values()), default=0)
    if most == 1:
        draft.say("imputations", "CHECK: one plausible value cannot show the error of measurement. Download them all.")
    imputed = {name: members for name, members in found.items() if len(members) == most > 1 and name not in columns}
    draft.settings["imputations"] = imputed
    if imputed:
        draft.say("imputations", "Each figure is made from every plausible value, and combined by Rubin's rules.")
    return {
        subjects[name].lower(): {"label": f"Mean score in {subjects[name].lower()}", "mean": name} for name in imputed
    }
