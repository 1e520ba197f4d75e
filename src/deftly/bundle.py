"""Where the workflow, scripts and resources are: in the wheel, or at the top of a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle" / "Snakefile").exists() else PACKAGE.parents[1]
RESOURCES = ROOT / "resources"
EXAMPLE = ROOT / "config" / "example.yaml"
