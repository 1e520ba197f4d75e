"""Read each input file into typed records, apart for each state."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.ingest import ingest_files

if __name__ == "__main__":
    run_job(ingest_files)
