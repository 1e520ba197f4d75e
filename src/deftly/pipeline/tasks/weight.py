"""A task for each sample that has a weighting; or for each of its states, where they can be weighted apart."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from deftly.cautions import Caution, of_sample, stored
from deftly.config.sample import columns_of
from deftly.data.storage.csv_tables import write_table
from deftly.data.storage.files import read_json, write_json
from deftly.pipeline.job import Job, Task
from deftly.pipeline.plan import Name
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.ingested import Ingested, StateRecords
from deftly.words.codes import file_stem

RULE = "weight_samples"
_ACCOUNT, _COEFFICIENTS, _WEIGHTS = "account.json", "coefficients.csv", "weights.parquet"


def weight_samples(job: Job) -> Iterator[Task]:
    """Take each sample from its base weights to its final and replicate weights."""
    for name, sample, narrowed in job.by_sample():
        if sample.is_weighted():
            from deftly.design.variance.weighted import is_weighted_apart

            states = Ingested(narrowed).states[name]
            shares: dict[Name, list[StateRecords]] = {(name,): list(states.values())}
            if len(states) > 1 and is_weighted_apart(sample):
                shares = {(name, state): [records] for state, records in states.items()}
            for task, share in shares.items():
                inputs = [records.hashes for records in share]
                yield narrowed.task(
                    task, inputs, partial(_weight, narrowed, name, share), sum(records.count for records in share)
                )


def stored_weights(job: Job, name: str, state: str | None = None) -> list[Piece]:
    """The pieces that hold a sample's weighting, state after state; or, where it has one for each, that of `state`."""
    if not job.config.samples[name].is_weighted():
        return []
    pieces = {task: piece for task, piece in job.pieces(RULE).items() if task[0] == name}
    return [pieces[name, state]] if state and (name, state) in pieces else list(pieces.values())


def weighting_tables(pieces: Mapping[Name, Piece]) -> dict[str, tuple[list[str], list[dict[str, Any]]]]:
    """The columns and rows of each table about the weighting; no table if no sample has one."""
    if not pieces:
        return {}
    from deftly.design.weight.accounts import COLUMNS, with_all_states

    tables: dict[str, list[dict[str, Any]]] = {table: [] for table in COLUMNS}
    for name in dict.fromkeys(task[0] for task in pieces):
        accounts = [read_json(piece.folder / _ACCOUNT) for task, piece in pieces.items() if task[0] == name]
        for table, rows in tables.items():
            of_sample = [row for account in accounts for row in account[table]]
            rows += (
                {"sample": name} | row
                for row in (with_all_states(of_sample) if table == "weighting_steps" else of_sample)
            )
    return {table: (COLUMNS[table], rows) for table, rows in tables.items()}


def weight_outputs(pieces: Mapping[Name, Piece]) -> dict[str, tuple[Piece, str]]:
    """Each file of weights by its place among the results, with its piece and its name there. None is public."""
    outputs: dict[str, tuple[Piece, str]] = {}
    for task, piece in pieces.items():
        stem = f"weights/{'.'.join(map(file_stem, task))}"
        places = {_WEIGHTS: f"{stem}.parquet", "weights.csv": f"{stem}.csv"}
        places[_COEFFICIENTS] = f"weights/{file_stem(task[0])}.coefficients.csv"
        outputs |= {place: (piece, file) for file, place in places.items() if file in piece.files}
    return outputs


def _weight(job: Job, name: str, states: list[StateRecords], folder: Path) -> Facts:
    from deftly.data.records.stored import concatenate
    from deftly.design.variance.build import base_design
    from deftly.design.variance.reweighted import Reweighted
    from deftly.design.variance.weighted import weigh_design
    from deftly.design.weight import weights_file
    from deftly.design.weight.accounts import account
    from deftly.design.weight.stored_factors import write_factors

    sample, seed = job.config.samples[name], job.config.seed
    supplied = {column.upper() for column in sample.design.replicate_columns} - {sample.weight.upper()}
    columns = [column for column in columns_of(sample.design_uses()) if column not in supplied]
    records = concatenate([state.open().select(columns) for state in states])
    base = base_design(records, sample, sample.design, seed, [(state.open(), state.count) for state in states])
    design, weighting = weigh_design(base, records, sample, sample.design, seed)
    write_json(folder / _ACCOUNT, account(weighting, records, base.weights, sample))
    replicates, cautions = None, list(design.cautions)
    if isinstance(design, Reweighted):
        facts = {"halved": design.is_halved, "controls": design.controls, "status": design.status}
        write_factors(weighting.factors, facts, folder)
        if records.num_rows * len(design.coefficients) > weights_file.MOST_WEIGHTS:
            cautions.append(_too_many(records.num_rows, len(design.coefficients)))
        else:
            replicates = design.replicate_weights
            rows = ({"replicate": number, "coefficient": c} for number, c in enumerate(design.coefficients.tolist(), 1))
            write_table(folder / _COEFFICIENTS, ["replicate", "coefficient"], rows)
    count = len(design.coefficients) if replicates else 0
    tables = weights_file.weight_tables(weighting, records, base.weights, sample, count, replicates)
    weights_file.write_weight_tables(
        tables, folder / _WEIGHTS, records.num_rows * (count + 1) <= weights_file.MOST_AS_TEXT
    )
    return {"cautions": stored(of_sample(name, cautions))}


def _too_many(records: int, replicates: int) -> Caution:
    return Caution(
        "replicate_weights_not_written",
        f"{replicates:,} replicate weights for each of {records:,} records are too many to write, so the file of "
        "weights holds only the full sample's. To have them, use a method with fewer replicates, such as sdr.",
    )
