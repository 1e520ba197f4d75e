"""`deftly run` from Python."""

from pathlib import Path

from deftly.pipeline import launch


def run(config: Path | str | None = None, results: Path | str = "results", *, cores: int | None = None) -> launch.Run:
    """Bring a results folder up to date with a configuration file, or with the simulated example.

    The result has `status`, `results`, `report`, `release`, `fingerprint` and `warnings`.
    """
    return launch.run(Path(config) if config else None, Path(results), launch.Options(cores))
