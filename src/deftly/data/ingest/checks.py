"""What must hold of a file's columns and of every record, before any estimate is made."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deftly.cautions import Caution
from deftly.config.sample import Sample
from deftly.data.ingest.faults import MAX_KINDS, Faults
from deftly.data.ingest.request import ColumnRequest
from deftly.data.readers.adapted import adapted
from deftly.data.readers.reader import Batch, Reader
from deftly.data.records.arrow_arrays import is_present
from deftly.data.records.columns import coded, is_numeric, spell
from deftly.errors import InputError, did_you_mean
from deftly.numerics.arrays import Booleans, Floats
from deftly.words.codes import ALL, canonical

_RENAMED = {"ST": "STATE", "STATE": "ST"}
_LEAVE_OUT = "Correct the file, or give such records a weight of 0 to leave them out."
_CLIPPING = "A `derived` weight such as WEIGHT * (WEIGHT > 0) does that."


def with_plain_replicates(reader: Reader, sample: Sample) -> Reader:
    """The reader, with replicate weights such as `WT01` under the names that the design asks for."""
    designs = [design for design in sample.designs if design.replicate_prefix is not None]
    lacking = (design for design in designs if f"{design.replicate_prefix}1".upper() not in reader.columns)
    padded = {
        written: plain for request in lacking for plain, written in request.padded_replicates(reader.columns).items()
    }
    return adapted(reader, padded)


def check_columns(
    reader: Reader, needed: Collection[str], elsewhere: Collection[str] = (), spellings: Mapping[str, str] | None = None
) -> None:
    """Refuse a file that lacks a needed column, or has it twice. `spellings` are the user's own."""
    have, spellings = set(reader.columns), spellings or {}
    absent = [name for name in needed if name not in have and name not in elsewhere]
    spare = [name for name in reader.header if name.strip().upper() not in needed]
    problems = []
    for name in absent[:MAX_KINDS]:
        hint = did_you_mean(_RENAMED.get(name, name), spare) or did_you_mean(name, spare)
        problems.append(f"{reader.name} has no column {spellings.get(name, name)}.{hint}")
    if absent:
        listing = ", ".join(name[:30] for name in reader.header[:12]) + (", ..." if len(have) > 12 else "")
        more = f"... and {len(absent) - MAX_KINDS} more. " if len(absent) > MAX_KINDS else ""
        problems.append(f"{more}It was read as {', '.join(reader.how)}, with the columns {listing}")
        problems.append("Correct the name in the configuration, or say how to read the file under `format`.")
    if len(have) < len(reader.columns):
        repeated = [name for name in needed if reader.columns.count(name) > 1]
        problems += [f"{reader.name} has two columns called {name}. Rename one." for name in repeated]
    if problems:
        raise InputError("\n".join(problems))


def check_names(reader: Reader, sample: Sample, request: ColumnRequest, elsewhere: Collection[str]) -> None:
    """Refuse settings that name a column which is not there, or make one that is. Note a replicate too many."""
    known = {*reader.columns, *elsewhere}
    for key in ("missing", "expected_codes"):
        for name in getattr(sample, key):
            if name.upper() not in known:
                raise InputError(f"`{key}` names {name}, which {reader.name} lacks.{did_you_mean(name, known)}")
    for name in (*sample.derived, *sample.substrings):
        if name.upper() in known and (name.upper() in request.derived or name.upper() in request.substrings):
            raise InputError(f"The derived column {name} has the name of a column in {reader.name}. Rename it.")
    if (prefix := sample.design.replicate_prefix) is not None:
        extra = re.compile(f"{re.escape(prefix.upper())}0*{len(sample.design.replicate_columns) + 1}")
        for name in sorted(filter(extra.fullmatch, known))[:1]:
            text = f"{reader.name} also has {name}, which is not used. Check `replicates`."
            reader.warnings.append(Caution("replicates_unused", text))


def check_records(
    records: pa.Table,
    weights: Floats,
    batch: Batch,
    request: ColumnRequest,
    faults: Faults,
    spellings: Mapping[str, str],
) -> None:
    """Note records whose weight, state, area or place in the design cannot be used."""

    def note(name: str, faulty: Booleans, why: str, advice: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            value = spell(records[name][row].as_py()) or "missing"
            what = f"{batch.place(row)}: {spellings.get(name, name)} is {value}, {why}"
            faults.add(name, what, int(faulty.sum()), advice)

    note(request.weight, np.isnan(weights), "but a weight must be a number", _LEAVE_OUT)
    note(request.weight, weights < 0, "but a weight cannot be negative", f"{_LEAVE_OUT} {_CLIPPING}")
    for name in request.required:
        if records[name].null_count:
            note(name, ~is_present(records[name]) & (weights > 0), "but the design needs it", _LEAVE_OUT)
    if request.state and records[request.state].null_count:
        note(request.state, ~is_present(records[request.state]), "but every record needs a state", "Correct the file.")
    for name in filter(None, (request.state, request.area)):
        if is_numeric(records[name]) and (pc.min(records[name]).as_py() or 0) >= 0:
            continue
        places = coded(records, name)
        for position, code in enumerate(places.codes):
            if re.fullmatch(r"-\d+", canonical(code)):
                advice = (
                    "Five-year files mark another vintage's areas so. Join the vintages in a `derived` "
                    "column, as `deftly init` does."
                )
                note(name, (places.index == position) & (weights > 0), "which is not a place", advice)
            elif canonical(code) == ALL and name == request.state:
                note(name, places.index == position, "which stands for all states", "Give it another code.")


def check_population(sample: Sample, total: float, is_final: bool = False) -> None:
    """Refuse a sum of weights that is nothing, or far from what the configuration expects of the final ones."""
    if total == 0:
        kept = ", and that some record meets `keep`" if sample.keep else ""
        raise InputError(f"No record has a {sample.weight} above 0. Check that it is the right weight{kept}.")
    expected = sample.expected_population if is_final or not sample.weighting else None
    if expected and abs(total / expected - 1) > sample.population_tolerance:
        after, controls = (", once adjusted,", "wrong controls, ") if sample.weighting else ("", "")
        raise InputError(
            f"{sample.weight}{after} sums to {total:,.0f}, which is {total / expected:.4g} times the "
            f"`expected_population` of {expected:,.0f}. Look for {controls}a missing or repeated file, the wrong "
            "weight, or implied decimals; or widen `population_tolerance`."
        )
