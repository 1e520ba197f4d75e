"""The plan of a run: its checked settings, and the hashes of everything that its results depend on."""

import json
import time
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from deftly.config.load import validate
from deftly.config.root import Config
from deftly.data.storage.files import digest, read_json, write_json
from deftly.pipeline.fingerprints import Inputs, code_run_by, files_named, hash_code, hash_inputs, identity, toolchain
from deftly.pipeline.folder import ResultsFolder
from deftly.pipeline.privacy import private_umask
from deftly.pipeline.run_request import RunRequest
from deftly.pipeline.settings import dumped
from deftly.pipeline.stages import PUBLISH, STAGES, Width

SMALL_INPUT_BYTES = 24_000_000
"""Below this, starting a second job for a stage costs more than it saves."""

Name = tuple[str, ...]
"""What a task is about, such as a sample and a state."""


@dataclass(frozen=True)
class Plan:
    """A run's settings and hashes. It is written to the results folder, and every job reads it from there."""

    results: str
    configuration: dict[str, Any]
    config_file: str | None
    accept_changes: bool
    inputs: Inputs
    code: dict[str, str]
    fingerprint: str
    """Of the settings, inputs and code. It does not depend on where or when the run is made."""
    tools: dict[str, str]
    """For each stage, a hash of the code and packages that it runs."""
    keys: dict[str, str]
    """For each stage, a hash of its settings and its tools."""
    shards: dict[str, int]
    """For each stage that can be shared out, the number of its jobs. No result depends on it."""
    cores: int
    public_umask: int
    private_umask: int
    made: int = field(default_factory=time.time_ns)
    """It makes each plan new to Snakemake, which passes over a small input whose checksum is as before."""

    @property
    def folder(self) -> ResultsFolder:
        return ResultsFolder(Path(self.results))

    @cached_property
    def config(self) -> Config:
        return validate(Config, self.configuration)

    @property
    def key(self) -> str:
        """A hash of all that the publication depends on, its place and its readers included."""
        return digest([self.keys, self.results, self.private_umask & ~self.public_umask])

    @property
    def idle(self) -> list[str]:
        """The stages that have nothing to do."""
        return [stage for stage, jobs in self.shards.items() if not jobs]

    def listings(self, *stages: str) -> list[Path]:
        """The outputs of these stages' jobs."""
        return [self.folder.work / path for name in stages for path in STAGES[name].listings(self.shards)]

    def write(self) -> None:
        write_json(self.folder.plan, asdict(self))


def read_plan(path: Path) -> Plan:
    """The plan that a run wrote."""
    return Plan(**json.loads(path.read_bytes()))


def make_plan(request: RunRequest, config: Config, config_file: Path | None) -> Plan:
    """Hash what the run is made from, and divide its work. Nothing is written."""
    folder, earlier = request.folder, read_json(request.folder.plan)
    inputs, code = (hash_inputs(config, earlier.get("inputs", {}) if isinstance(earlier, dict) else {}), hash_code())
    settings = {name: dumped(stage.view(config), partial(identity, inputs=inputs)) for name, stage in STAGES.items()}
    settings[PUBLISH], tools = config.model_dump(mode="json"), {}  # the manifest says where the files lie
    for name, stage in STAGES.items():
        files = code if stage.prints else code_run_by(f"deftly.pipeline.tasks.{stage.module}", code)
        tools[name] = digest([toolchain(stage.prints), {file: sha for file, sha in code.items() if file in files}])
    return Plan(
        results=str(folder.root),
        configuration=config.model_dump(mode="json"),
        config_file=str(config_file) if config_file else None,
        accept_changes=request.accept_changes,
        inputs=inputs,
        code=code,
        fingerprint=digest([settings["render_reports"], code]),
        tools=tools,
        keys={name: digest([settings[name], tools[name]]) for name in STAGES},
        shards=_shards(config, request.cores),
        cores=request.cores,
        public_umask=request.umask,
        private_umask=request.umask | private_umask(survey_files(config), folder.root),
    )


def survey_files(config: Config) -> list[Path]:
    """The records, and the codebooks, counts and controls that go with them."""
    return files_named(config.model_dump(exclude={"report"}))


def is_small(config: Config) -> bool:
    """Whether the records are too few to be worth sharing out."""
    return sum(path.stat().st_size for sample in config.samples.values() for path in sample.files) <= SMALL_INPUT_BYTES


def _shards(config: Config, cores: int) -> dict[str, int]:
    width = Width(cores, 1 if is_small(config) else cores)
    return {name: stage.jobs(config, width) for name, stage in STAGES.items() if stage.jobs}
