"""Put each table together, judge its cells, withhold the thin ones, and write its replicates."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.tabulate import tabulate

if __name__ == "__main__":
    run_job(tabulate)
