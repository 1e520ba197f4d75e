"""Write the published tables as pages and as workbooks."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.table_pages import render_tables

if __name__ == "__main__":
    run_job(render_tables)
