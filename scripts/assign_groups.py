"""Order each state's records by area, and deal their units into groups."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.assign import assign_groups

if __name__ == "__main__":
    run_job(assign_groups)
