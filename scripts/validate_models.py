"""Test every model on areas that it has not seen."""

from deftly.pipeline.job import run_job
from deftly.pipeline.stages.generalize import validate_models

run_job(validate_models)
