"""Take each sample from its base weights to its final and replicate weights."""

from deftly.pipeline.job import run_job
from deftly.pipeline.tasks.weight import weight_samples

if __name__ == "__main__":
    run_job(weight_samples)
