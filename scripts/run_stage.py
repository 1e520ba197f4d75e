"""Do one job of a stage: its share of the tasks that `deftly.pipeline.stages` declares for it."""

from deftly.pipeline.job import run_job

if __name__ == "__main__":
    run_job()
