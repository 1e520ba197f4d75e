"""One unit's weight, followed through the steps of the weighting, from the results alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from deftly.data.records.identifiers import normalized
from deftly.data.storage.csv_tables import read_table
from deftly.errors import InputError, did_you_mean
from deftly.words.codes import ALL, canonical, file_stem

Row = dict[str, Any]
MOST_RECORDS = 30


def trace_unit(
    results: Path, unit: str, sample: str | None = None, state: str | None = None
) -> Iterator[tuple[str, list[Row], str]]:
    """For each of the unit's records, in each sample and state that has it: a title, a row for each step, a closing.

    Where a sample has no `unit`, a record is known by its position in its state, counting from 1.
    """
    if not (table := results / "tables" / "weighting_steps.csv").exists():
        raise InputError(f"No sample in {results} has a weighting, so a unit's weight is the one in its file.")
    kinds = {(row["sample"], row["step"]): row["kind"] for row in read_table(table)}
    samples = list(dict.fromkeys(name for name, _ in kinds))
    if sample and sample not in samples:
        raise InputError(
            f"No weighted sample is called {sample}.{did_you_mean(sample, samples)} Use {', '.join(samples)}."
        )
    found = [
        (name, record)
        for name in ([sample] if sample else samples)
        for record in _records(results, name, unit)
        if state in (None, ALL) or canonical(record["state"]) == canonical(state or "")
    ]
    if not found:
        raise InputError(
            f"No unit has the id {unit}{f' in state {state}' if state else ''}. The ids are in the files in "
            f"{results / 'weights'}, under `unit` or else `record`."
        )
    if len(found) > MOST_RECORDS and not state and len({record["state"] for _, record in found}) > 1:
        raise InputError(f"{len(found):,} records in several states have the id {unit}. Choose one with `--state`.")
    for name, record in found:
        place = "".join(f", {key} {record[key]}" for key in ("state", "area", "unit") if record.get(key, ALL) != ALL)
        steps = {step: kind for (owner, step), kind in kinds.items() if owner == name}
        yield f"Record {record['record']} of {name}{place}", list(_steps(record, steps)), _closing(record)


def _records(results: Path, sample: str, unit: str) -> Iterator[Row]:
    stem, wanted = file_stem(sample), normalized(pa.chunked_array([[unit.strip()]]))[0]
    paths = [path for path in sorted((results / "weights").glob("*.parquet")) if path.name.split(".")[0] == stem]
    if not paths:
        raise InputError(f"{results} has no weights/{stem}.parquet. Give the whole results folder, not the public one.")
    for path in paths:
        with pq.ParquetFile(path) as file:
            key = "unit" if "unit" in file.schema_arrow.names else "record"
            for group in range(file.num_row_groups):
                chosen = pc.equal(normalized(file.read_row_group(group, [key])[key]), wanted)
                if pc.any(chosen).as_py():
                    yield from file.read_row_group(group).filter(chosen).to_pylist()


def _steps(record: Row, kinds: dict[str, str]) -> Iterator[Row]:
    weight = record["base_weight"]
    yield {"step": None, "kind": "base weight", "factor": None, "weight": weight, "because": None}
    for step, kind in kinds.items():
        if weight:
            after = record[f"step{step}_weight"]
            yield {
                "step": step,
                "kind": kind,
                "factor": after / weight,
                "weight": after,
                "because": record[f"step{step}_class"],
            }
            weight = after


def _closing(record: Row) -> str:
    if not record["weight"]:
        return "Its final weight is 0, so it is in no estimate."
    replicates = [value for name, value in record.items() if name.startswith("replicate")]
    spread = (
        f" Its {len(replicates):,} replicate weights run from {min(replicates):.6g} to {max(replicates):.6g}."
        if replicates
        else ""
    )
    return f"Its final weight is {record['weight']:.10g}.{spread}"
