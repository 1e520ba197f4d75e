"""Store a small result in the current format, for every later Deftly to open: python -m tests.pipeline.store_format"""

import json
import shutil
import tempfile
from pathlib import Path

import yaml

from deftly.data.storage.files import digest
from deftly.data.storage.manifest import FORMAT_VERSION, MANIFEST
from tests.surveys import run_jobs

ADDED = {
    "weighting": [{"trim": {"max": 12}}],
    "reliability": "statcan",
    "tables": {"race": {"lines": ["race"], "places": ["state"], "replicates": True}},
}
"""What the first format's configuration lacks."""


def store(target):
    first = Path(__file__).with_name("format_1")
    with tempfile.TemporaryDirectory() as scratch:
        folder, settings = Path(scratch).resolve(), yaml.safe_load((first / "config.yaml").read_text())
        settings["samples"]["persons"] |= ADDED
        (folder / "config.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
        shutil.copy(first / "simulated.csv", folder)
        (folder / "README.md").write_text((first / "README.md").read_text().replace("n 1", f"n {FORMAT_VERSION}"))
        run_jobs(folder / "config.yaml", results := folder / "results")
        manifest = json.loads((results / MANIFEST).read_text().replace(str(folder), "/srv/survey"))
        manifest["run"]["host"], manifest["configuration_sha256"] = "host", digest(manifest["configuration"])
        (results / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
        shutil.copytree(folder, target, ignore=shutil.ignore_patterns(".deftly"))


if __name__ == "__main__":
    store(Path(__file__).with_name(f"format_{FORMAT_VERSION}"))
