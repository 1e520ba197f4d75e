"""Fit variance functions and refined factors."""

from deftly.pipeline.job import run_job
from deftly.pipeline.stages.generalize import fit_models

run_job(fit_models)
