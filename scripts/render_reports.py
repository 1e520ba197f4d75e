"""Write each state's appendix, the index and the workbook."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.appendices import render_reports

if __name__ == "__main__":
    run_job(render_reports)
