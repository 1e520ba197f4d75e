"""Pass the gates, put the files in place, and write the manifest."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.publish import publish_results

if __name__ == "__main__":
    run_job(publish_results)
