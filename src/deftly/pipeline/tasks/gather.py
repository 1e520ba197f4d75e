"""One task, which puts every state's and characteristic's rows together as the result tables."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from deftly.cautions import of_sample, restored, stored
from deftly.data.records.columns import to_numpy
from deftly.data.storage.csv_lines import append_lines, append_table, lines_of
from deftly.data.storage.csv_tables import read_table, write_table
from deftly.data.storage.files import read_json
from deftly.design.assign.layers import LayerIndex
from deftly.direct.headings import COLUMNS as DIRECT_COLUMNS
from deftly.generalize import by_sample, summaries
from deftly.generalize.areas.area_cells import rests_on_shares
from deftly.generalize.layouts import COLUMNS as GENERALIZED_COLUMNS
from deftly.generalize.sample_cautions import cautions
from deftly.generalize.validation.as_used import HeldOutErrors, HeldOutFactors
from deftly.generalize.validation.of_items import MODELS, score
from deftly.pipeline.job import Job, Task
from deftly.pipeline.plan import Name
from deftly.pipeline.store import Facts, Piece
from deftly.pipeline.tasks.factor_models import LINES_FILE, RATIOS_FILE, ROWS_FILE, states_of, trials_of
from deftly.pipeline.tasks.ingested import Ingested
from deftly.pipeline.tasks.weight import weighting_tables
from deftly.words.codes import ALL

Row = dict[str, Any]
Pieces = Mapping[str, Mapping[Name, Piece]]
COLUMNS = GENERALIZED_COLUMNS | DIRECT_COLUMNS


def gather_tables(job: Job) -> Iterator[Task]:
    """Write every CSV table."""
    pieces = {rule: job.pieces(rule) for rule in job.upstream}
    contents = [[name, piece.content] for found in pieces.values() for name, piece in found.items()]
    yield job.task((), contents, partial(_gather, job, pieces))


def _gather(job: Job, pieces: Pieces, folder: Path) -> Facts:
    ingested, facts = Ingested(job), [piece.facts for of_stage in pieces.values() for piece in of_stage.values()]
    found = [caution for fact in facts for caution in restored(fact.get("cautions", []))]
    for table, columns in COLUMNS.items():
        write_table(folder / f"{table}.csv", columns, [])
    for name, sample in job.config.samples.items():
        rows = _of_sample(job, ingested, pieces, name)
        found += ingested.cautions(name)
        found += of_sample(
            name, cautions(name, sample, rows["areas"], rows["characteristics"], job.config.generalize.reference_rate)
        )
        parts = [
            read_json(piece.folder / LINES_FILE) for piece in _pieces_of(pieces["generalize_factors"], name).values()
        ]
        parts.append({table: lines_of(COLUMNS[table], row, sample=name) for table, row in rows.items()})
        direct = pieces["estimate_directly"][name,].folder
        for table, columns in COLUMNS.items():
            path = folder / f"{table}.csv"
            if table not in DIRECT_COLUMNS:
                append_lines(path, [part[table] for part in parts if table in part], ingested.codes)
            elif "state" in columns:
                append_lines(path, [lines_of(columns, read_table(direct / path.name))], ingested.codes)
            else:
                append_table(path, direct / path.name)
    for table, (columns, account) in weighting_tables(pieces["weight_samples"]).items():
        write_table(folder / f"{table}.csv", columns, account)
    return {"cautions": stored(found), "warnings": list(dict.fromkeys(map(str, found)))}


def _pieces_of(pieces: Mapping[Name, Piece], sample: str) -> dict[str, Piece]:
    return {key: piece for (owner, key), piece in pieces.items() if owner == sample}


def _of_sample(job: Job, ingested: Ingested, pieces: Pieces, name: str) -> dict[str, list[Row]]:
    """One sample's rows of the tables that describe it, and of those that need all its characteristics at once."""
    sample, settings = job.config.samples[name], job.config.generalize
    estimated, generalized = _pieces_of(pieces["estimate_areas"], name), _pieces_of(pieces["generalize_factors"], name)
    states = states_of(estimated)
    tables = summaries.summarize(sample, states, ingested.codebooks[name], settings.bands)
    period = LayerIndex(sample, job.config.seed, ingested.stacked(name).open()).periods[-1] if sample.period else ""
    tables["states"] = [row | {"period": period} for row in tables["states"]]
    if not generalized:
        return tables
    refined = generalized.pop(ALL)
    for characteristic, piece in generalized.items():
        for table, rows in read_json(piece.folder / ROWS_FILE).items():
            tables.setdefault(table, []).extend({"characteristic": characteristic} | row for row in rows)
    areas = {state: len(state_summary.areas.places) for state, state_summary in states.items()}
    tables["validation"] = [{"characteristic": ALL} | row for row in _pooled(list(generalized.values()), areas)]
    by_sample.complete(tables, read_json(refined.folder / ROWS_FILE), settings.reference_rate)
    return tables | by_sample.judge(
        tables,
        trials_of(estimated, states),
        states,
        HeldOutErrors.read(refined.folder),
        [HeldOutFactors.read(piece.folder) for piece in generalized.values()],
        settings.reference_rate,
        rests_on_shares(sample.design, settings.factors_from),
    )


def _pooled(validated: list[Piece], areas: Mapping[str, int]) -> Iterator[Row]:
    """Each model's figures over all characteristics, in each state and in all."""
    for model in MODELS:
        by_state: dict[str, list[np.ndarray]] = {state: [] for state in areas}
        for piece in validated:
            with pq.ParquetFile(piece.folder / RATIOS_FILE) as file:
                ratios = to_numpy(file.read([model])[model])
            for state, state_ratios in zip(
                piece.facts["cells"], np.split(ratios, np.cumsum(list(piece.facts["cells"].values()))[:-1]), strict=True
            ):
                by_state[state].append(state_ratios)
        for state, parts in by_state.items():
            yield {"model": model, "state": state} | score(np.concatenate(parts), areas[state])
        if ALL not in areas:
            yield {"model": model, "state": ALL} | score(
                np.concatenate(list(chain(*by_state.values()))), max(areas.values())
            )
