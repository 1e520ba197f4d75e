"""Write each state's appendix."""

from deftly.pipeline.job import run_job
from deftly.pipeline.stages.report import render_states

run_job(render_states)
