"""The `deftly` command. Each command imports what it needs when it runs, so that starting is quick."""

import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from deftly.cli import audit, check, combine, estimate, explain, init, run, se
from deftly.errors import DeftlyError, explain_os_error
from deftly.numerics.allocator import tune_memory

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (run.run, run.simulate, init.init, check.check, estimate.estimate):
    app.command()(command)
app.command(context_settings={"ignore_unknown_options": True})(se.se)  # so that an estimate may be negative
app.command()(combine.combine)
for inquiry in (audit.audit, audit.diff, explain.explain):
    app.command()(inquiry)


def _version(asked: bool) -> None:
    if asked:
        print(metadata.version("deftly"))
        raise typer.Exit


@app.callback()
def deftly(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Standard errors, design factors and accuracy appendices from survey microdata."""


def main() -> None:
    """Run a command, and turn a reported fault into its message and exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # sums then round as they do in the pipeline
    tune_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app()
    except (DeftlyError, OSError) as error:
        fault = explain_os_error(error) if isinstance(error, OSError) else error
        print(fault, file=sys.stderr)
        sys.exit(fault.exit_status)
