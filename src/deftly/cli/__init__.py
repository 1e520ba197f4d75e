"""The `deftly` command. Each command imports what it needs when it runs, so that starting is quick."""

import sys

import typer

from deftly.cli import estimate
from deftly.errors import DeftlyError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (estimate.estimate,):
    app.command()(command)


@app.callback()
def deftly() -> None:
    """Standard errors, design factors and accuracy appendices from survey microdata."""


def main() -> None:
    """Run a command, and turn a reported fault into its message and exit status."""
    try:
        app()
    except DeftlyError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
