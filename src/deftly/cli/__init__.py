"""The `deftly` command. Each command imports what it needs when it runs, so that starting is quick."""

import sys
from importlib import import_module

import typer

from deftly.errors import DeftlyError

app = typer.Typer(
    help="Standard errors, design factors and accuracy appendices from survey microdata.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _commands() -> None:
    pass


def main() -> None:
    """Run a command, and turn a reported fault into its message and exit status."""
    for name in ("run", "simulate", "data", "estimate", "se", "audit"):
        try:
            import_module(f"deftly.cli.{name}")
        except ModuleNotFoundError:
            continue
    try:
        app()
    except DeftlyError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
