"""Estimate every item, and its standard error, in every weighting area."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.area_estimates import estimate_areas

if __name__ == "__main__":
    run_job(estimate_areas)
