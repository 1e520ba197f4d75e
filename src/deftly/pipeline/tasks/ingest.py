"""A task for each input file."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pyarrow as pa

from deftly.cautions import of_sample, stored
from deftly.data.ingest.partition import write_by_state
from deftly.data.ingest.scan import Scan
from deftly.data.storage.partitions import shown_name
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts


def ingest_files(job: Job) -> Iterator[Task]:
    """Read each file into typed records, apart for each state."""
    for name, sample in job.config.samples.items():
        for path in sample.files:
            reads = dict.fromkeys(vars(sample), True) | {"files": lambda _, path=path: [path]}
            one, sha = job.narrowed(name, reads), job.sha256(path)
            yield one.task(
                (name, shown_name(path), sha[:12]), None, partial(_ingest, one, name, path), path.stat().st_size
            )


def _ingest(job: Job, name: str, path: Path, folder: Path) -> Facts:
    scan = Scan(job.config.samples[name], job.requests[name], is_whole=False)

    def batches() -> Iterator[pa.Table]:
        for records in scan.file(path):
            job.tell(records=records.num_rows)
            yield records

    states = write_by_state(batches(), scan.request, folder)
    return {
        "states": {key: asdict(partition) for key, partition in states.items()},
        "codebook": asdict(scan.codebook),
        "readings": scan.readings,
        "coverage": scan.coverage,
        "cautions": stored(of_sample(name, scan.warnings)),
    }
