"""Measure every table's cells in each state."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.tabulate import tabulate_states

if __name__ == "__main__":
    run_job(tabulate_states)
