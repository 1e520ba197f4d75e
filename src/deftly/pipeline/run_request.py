"""What a run was asked to do. It is known before any input file need exist."""

import json
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from deftly.bundle import EXAMPLE, PACKAGE
from deftly.config.load import load_config, validate
from deftly.config.root import Config
from deftly.data.storage.files import digest, sha256
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.privacy import current_umask


@dataclass(frozen=True)
class RunRequest:
    """What to run, and where. With neither `config_file` nor `settings`, it is the simulated example."""

    results: str
    config_file: str | None = None
    settings: dict[str, Any] | None = None
    start: str | None = None
    """The folder from which the paths in `settings` start."""
    cores: int = 1
    accept_changes: bool = False
    replace: bool = False
    umask: int = field(default_factory=current_umask)
    """The user's own, under which the public files are made wherever a job runs."""

    @property
    def folder(self) -> ResultsFolder:
        return ResultsFolder(Path(self.results))

    @property
    def is_example(self) -> bool:
        return self.settings is None and (
            self.config_file is None or Path(self.config_file).resolve() == EXAMPLE.resolve()
        )

    def load(self) -> tuple[Config, Path | None]:
        """The checked configuration, and its file. The example's data are simulated if they are not there."""
        if self.settings is not None:
            return validate(Config, self.settings, Path(self.start) if self.start else None), None
        path = simulated_example(self.folder) if self.is_example else Path(str(self.config_file))
        return load_config(path), path

    def as_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self), default=str))


def has_example(folder: ResultsFolder) -> bool:
    """Whether the example's data are there, as this code would simulate them."""
    return _example_mark(folder).exists()


def simulated_example(folder: ResultsFolder) -> Path:
    """The example's configuration, after simulating its data if they are absent or out of date."""
    place = (mark := _example_mark(folder)).parent
    if not mark.exists():
        from deftly.simulate.example import write_example

        shutil.rmtree(place, ignore_errors=True)
        write_example(place)
        mark.touch()
    return place / "config.yaml"


def _example_mark(folder: ResultsFolder) -> Path:
    version = digest([sha256(path) for path in (EXAMPLE, *sorted(PACKAGE.glob("simulate/*.py")))])
    return folder.work / "example" / version
