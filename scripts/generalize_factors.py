"""Average design factors, fit the models, and validate them."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.factor_models import generalize_factors

if __name__ == "__main__":
    run_job(generalize_factors)
