"""Write the index, the workbook and the factors in the Bureau's form."""

from deftly.pipeline.job import run_job
from deftly.pipeline.stages.report import render_index

run_job(render_index)
