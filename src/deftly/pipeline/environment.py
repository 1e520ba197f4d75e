"""The environment variables that a job's own command sets, so that it needs none from whatever starts it."""

import os
from pathlib import Path

from deftly.pipeline.folder import ResultsFolder

ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "MIMALLOC_PURGE_DELAY": "5000"}
"""With one BLAS thread, sums round alike on any number of cores. Arrow's allocator keeps freed memory for so many
milliseconds, which is long enough for the next task to use it."""


def job_environment(folder: ResultsFolder) -> dict[str, str]:
    """What every job runs under."""
    return ENVIRONMENT | caches(folder)


def caches(folder: ResultsFolder) -> dict[str, str]:
    """Snakemake and the compiler keep caches in the user's home. If it cannot be written, they go with the work."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    try:
        if cache.is_absolute():
            cache.mkdir(exist_ok=True)
            if os.access(cache, os.W_OK):
                return {}
    except OSError:
        pass
    return {"XDG_CACHE_HOME": str(folder.work / "cache")}
