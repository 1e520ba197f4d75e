"""Put the rows of all states and characteristics together as CSV tables."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.gather import gather_tables

if __name__ == "__main__":
    run_job(gather_tables)
