"""Fixtures that any test may use."""

import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from tests.surveys import program

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real public data and reference cases that may sit beside the checkout."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the public data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def deftly():
    """Run the installed command, and return the finished process."""

    def run(*arguments, **options):
        return subprocess.run(program("deftly", *arguments), capture_output=True, text=True, check=False, **options)

    return run
