"""Finding the right factor in a run's results, or in the Census Bureau's design factor file."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal

from deftly.calculator.models import DesignFactor, Model
from deftly.calculator.run_tables import MODELS, PublishedModels, chosen_factor
from deftly.data.storage.csv_tables import read_table
from deftly.data.storage.manifest import read_manifest
from deftly.errors import InputError, did_you_mean, require
from deftly.words.codes import ALL, canonical

Rows = list[dict[str, str]]
_NATION = "0"


def from_results(
    results: Path | str,
    characteristics: str | Sequence[str],
    *,
    states: str | Sequence[str] = (),
    sample: str | None = None,
    percent_in_sample: float | None = None,
    model: Literal["design_factor", "refined", "gvf"] = "design_factor",
    item: str | Sequence[str] | None = None,
    area: str | None = None,
) -> Model:
    """The model that a run published, for a figure in a state or in one of its areas.

    The first characteristic is what is counted. Any others are crossed with it, and make the base of a percentage.
    The refined model takes an `item` of each; the other models take the largest of their factors.

    The place is the `area`; or an area known only by its `percent_in_sample`; or else the whole state. Several
    states, or none, take the tables of all states together.
    """
    require(model in MODELS, f"There is no model {model}. Choose one of {', '.join(MODELS)}.")
    configuration = read_manifest(Path(results))["configuration"]
    published = PublishedModels(configuration, cache(lambda table: read_table(Path(results, "tables", f"{table}.csv"))))
    known = {name: code for code, state_name in published.state_names.items() for name in (code, state_name)}
    named = _characteristics(characteristics, published.read("characteristics"), sample)
    return published.model(
        named[0]["sample"],
        _one_state([str(code) for code in _listed(states)], known, ALL),
        [row["characteristic"] for row in named],
        model=model,
        area=None if area is None else str(area),
        percent_in_sample=percent_in_sample,
        items=None if item is None else [str(code) for code in _listed(item)],
    )


def from_table(
    path: Path | str, characteristics: str | Sequence[str], *, rate: float, states: str | Sequence[str] = ()
) -> DesignFactor:
    """The factor in a file of the Bureau's form. `rate` is the sample's: 0.01 for a year, 0.05 for five.

    A characteristic is its name or any part that only it has; `HOUSING: Tenure` also gives its type.
    """
    from deftly.data.readers import small_table

    require(Path(path).is_file(), f"There is no file {path}. Give the path of the design factor CSV.")
    columns, optional = ["CHARACTERISTIC", "DESIGN_FACTOR"], ["ST", "STATE", "CHARTYP", "TYPE", "BAND"]
    rows = [row for _, row in small_table(Path(path), columns, optional, number="DESIGN_FACTOR")]
    if rows and "ST" in rows[0]:
        known = {row.get(key, row["ST"]): row["ST"] for row in rows for key in ("ST", "STATE")}
        state = _one_state(states, known, _NATION)
        rows = [row for row in rows if canonical(row["ST"]) == canonical(state)]
        require(bool(rows), f"{path} has no national table. Name one state.")
    found = [_one_row(name, rows, Path(path).name) for name in _listed(characteristics)]
    require(bool(found), "Name the `characteristic`.")
    best = max(found, key=lambda row: float(row["DESIGN_FACTOR"]))
    note = f"{chosen_factor(best['CHARACTERISTIC'], len(found))} ({best.get('STATE', Path(path).name)})."
    return DesignFactor(float(best["DESIGN_FACTOR"]), rate, (note,))


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str | int) else list(names)


def _one_state(states: str | Sequence[str], known: dict[str, str], national: str) -> str:
    codes = {canonical(name): code for name, code in known.items()}
    for state in _listed(states):
        require(canonical(state) in codes, f"There is no state {state}.{did_you_mean(state, known)}")
    chosen = {codes[canonical(state)] for state in _listed(states)}
    return chosen.pop() if len(chosen) == 1 else national


def _characteristics(names: str | Sequence[str], rows: Sequence[dict[str, str]], sample: str | None) -> Rows:
    require(bool(names), "Name the `characteristic`.")
    found = []
    for name in _listed(names):
        matches = [
            r
            for r in rows
            if name.lower() in (r["characteristic"].lower(), r["label"].lower()) and sample in (None, r["sample"])
        ]
        hint = did_you_mean(name, (row["characteristic"] for row in rows))
        require(bool(matches), f"There is no characteristic {name}{f' in {sample}' if sample else ''}.{hint}")
        found += matches
    samples = list(dict.fromkeys(row["sample"] for row in found))
    require(len(samples) == 1, f"That is in the samples {', '.join(samples)}. Name one with `sample`.")
    return found


def _one_row(name: str, rows: Rows, file: str) -> dict[str, str]:
    def titles(row: dict[str, str]) -> Iterable[str]:
        return row["CHARACTERISTIC"].lower(), f"{row.get('CHARTYP', row.get('TYPE'))}: {row['CHARACTERISTIC']}".lower()

    matches = [row for row in rows if name.lower() in titles(row)]
    matches = matches or [row for row in rows if any(name.lower() in title for title in titles(row))]
    if not matches:
        raise InputError(
            f"{file} has no characteristic {name}.{did_you_mean(name, (r['CHARACTERISTIC'] for r in rows))}"
        )
    options = "; ".join(f"{row.get('CHARTYP', row.get('TYPE', ''))}: {row['CHARACTERISTIC']}" for row in matches[:8])
    require(len(matches) == 1, f"{name} matches {len(matches)} rows of {file} ({options}). Give one in full.")
    return matches[0]
