"""Make the direct estimates, diagnostics and imputation rates."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.directly import estimate_directly

if __name__ == "__main__":
    run_job(estimate_directly)
