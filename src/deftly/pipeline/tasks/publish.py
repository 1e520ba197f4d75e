"""The last rule: pass the gates, put every file in its place, and clear away the work that is out of date."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from deftly.cautions import restored, settle
from deftly.data.storage.manifest import PUBLIC_FOLDER, REVIEW
from deftly.design.assign.assignment import UNITS_FILE
from deftly.generalize.areas.cell_files import ESTIMATES_FILE
from deftly.pipeline.gates import Candidate, check_gates
from deftly.pipeline.job import Job, Task
from deftly.pipeline.provenance import describe_run
from deftly.pipeline.publication import Output, link, publish
from deftly.pipeline.releases import damage_to_latest
from deftly.pipeline.store import Piece, restamp
from deftly.pipeline.tasks.weight import weight_outputs
from deftly.words.codes import file_stem


def publish_results(job: Job) -> Iterator[Task]:
    """Publish the results. It makes no piece, so it has no tasks."""
    plan, config, folder = job.plan, job.config, job.plan.folder
    places = dict(sorted(_places(job), key=lambda place: place[0]))
    outputs = {place: Output(piece.folder / file, piece.files[file]) for place, (piece, file) in places.items()}
    tables = job.pieces("gather_tables")[()]
    pieces = [tables, *(piece for rule in job.upstream for piece in job.pieces(rule).values())]
    cautions = settle(
        (caution for piece in pieces for caution in restored(piece.facts.get("cautions", []))), config.acknowledged
    )

    with folder.lock("publish", wait=True):
        candidate = Candidate(tables.folder, {place: output.source for place, output in outputs.items()}, cautions)
        waived = check_gates(config.release.gates, candidate, folder, plan.accept_changes)
        cautions += damage_to_latest(folder) if config.release.dated else []
        _offer_to_snakemakes_report(folder.work / "appendices", outputs)
        publish(
            plan,
            outputs,
            describe_run(plan, {name: output.sha256 for name, output in outputs.items()}, cautions, waived),
        )
        with suppress(OSError):
            for piece in pieces:  # linking a file, or removing a link to it, changes its stamp
                restamp(piece)
    return iter(())


def _places(job: Job) -> Iterator[tuple[str, tuple[Piece, str]]]:
    """Each published file's place among the results, with its piece and its name there."""
    tables = job.pieces("gather_tables")[()]
    yield from ((f"tables/{file}", (tables, file)) for file in tables.files)
    for piece in (*job.pieces("render_reports").values(), *job.pieces("render_tables").values()):
        yield from ((file if file == REVIEW else f"{PUBLIC_FOLDER}/{file}", (piece, file)) for file in piece.files)
    for rule, file, place in (
        ("estimate_areas", ESTIMATES_FILE, "tables/area_estimates"),
        ("tabulate", "cells.parquet", "tables/cells"),
        ("assign_groups", UNITS_FILE, "assignment"),
    ):
        for name, piece in job.pieces(rule).items():
            yield f"{place}/{'.'.join(map(file_stem, name))}.parquet", (piece, file)
    for piece in job.pieces("tabulate").values():
        replicates = (file for file in piece.files if file.endswith((".csv", ".json")))
        yield from ((f"{PUBLIC_FOLDER}/replicates/{file}", (piece, file)) for file in replicates)
    yield from weight_outputs(job.pieces("weight_samples")).items()


def _offer_to_snakemakes_report(folder: Path, outputs: dict[str, Output]) -> None:
    """Give the appendices second names in a folder that the rule can declare, which `reports` itself cannot be."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, output in outputs.items():
        if (place := PurePosixPath(name)).parent.name == PUBLIC_FOLDER and len(place.parts) == 2:
            link(output.source, folder / place.name)
