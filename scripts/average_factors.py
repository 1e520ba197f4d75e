"""Average design factors by state, characteristic and band."""

from deftly.pipeline.job import run_job
from deftly.pipeline.stages.generalize import average_factors

run_job(average_factors)
