"""Make each state's direct estimates, and its share of the nation's."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.directly import estimate_states

if __name__ == "__main__":
    run_job(estimate_states)
