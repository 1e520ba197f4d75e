"""`deftly run` and `deftly simulate`."""

import json
import signal
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from deftly.errors import BusyError, DeftlyError, GateError, InputError, explain_os_error

_STATUSES = {InputError: "bad_input", BusyError: "busy", GateError: "stopped_by_gate"}


def run(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CONFIG] [-- SNAKEMAKE ARGS]", help="The YAML configuration. Without one, the simulated example."
        ),
    ] = None,
    results: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")] = Path("results"),
    cores: Annotated[
        int | None, typer.Option(min=1, help="How many jobs run side by side. The default is one for each core.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be done, and do nothing.")] = False,
    profile: Annotated[str | None, typer.Option(help="local, slurm, or any Snakemake profile.")] = None,
    progress: Annotated[
        bool | None, typer.Option("--progress/--quiet", help="The default is progress on a terminal only.")
    ] = None,
    summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write how the run ended as JSON; - is standard output.")
    ] = None,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Publish even though factors moved beyond `max_change`.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Publish even though the folder holds another survey's results.")
    ] = False,
) -> None:
    """Run the whole chain, from microdata to an appendix for each state."""
    from deftly.cautions import show
    from deftly.data.storage.files import check_writable
    from deftly.pipeline import launch

    given = list(arguments or [])
    passed_on = len(sys.argv) - sys.argv.index("--") - 1 if "--" in sys.argv else 0
    ours, extra = given[: len(given) - passed_on], given[len(given) - passed_on :]
    if len(ours) > 1:
        raise InputError(f"Give one configuration, and not {' and '.join(ours)}. Snakemake's arguments go after --.")
    config = Path(ours[0]) if ours else None
    options = launch.Options(
        cores, profile, extra, sys.stderr.isatty() if progress is None else progress, accept_changes, replace
    )
    if dry_run:
        jobs = launch.would_run(config, results, options)
        print("\n".join(f"{rule}: {count} to run" for rule, count in jobs.items()) or "Nothing to be done.")
        return
    if summary and str(summary) != "-":
        check_writable(summary, "--summary")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    start = time.monotonic()
    try:
        outcome = launch.run(config, results, options)
    except (DeftlyError, OSError, KeyboardInterrupt) as error:
        fault = _as_fault(error)
        status = "interrupted" if isinstance(error, KeyboardInterrupt) else _STATUSES.get(type(fault), "failed")
        _summarize(
            summary,
            start,
            {"status": status, "exit_status": fault.exit_status, "results": results.resolve(), "message": str(fault)},
        )
        raise fault from None
    _summarize(summary, start, asdict(outcome) | {"exit_status": 0})
    if outcome.status == "up_to_date":
        print("Nothing to be done: the results are up to date.", file=sys.stderr)
    else:
        show(outcome.cautions)
        for warning in set(outcome.warnings) - {caution.text for caution in outcome.cautions}:
            print(f"Note: {warning}", file=sys.stderr)
    if outcome.report and str(summary) != "-" and not (extra and outcome.status == "up_to_date"):
        print(*([f"Release: {outcome.release}"] if outcome.release else []), f"Report: {outcome.report}", sep="\n")


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    seed: Annotated[int, typer.Option(min=0, help="Fixes the population and the sample.")] = 1990,
    scale: Annotated[
        float, typer.Option(min=0.01, max=50, help="The size. At 1 there are 152 areas and 100,000 sample persons.")
    ] = 1.0,
) -> None:
    """Write a simulated census sample, its true totals and its configuration."""
    from deftly.simulate.example import write_example

    print(f"Simulated data are in {folder}. Next: deftly run {write_example(folder, seed, scale)}", file=sys.stderr)


def _as_fault(error: BaseException) -> DeftlyError:
    if isinstance(error, DeftlyError):
        return error
    if isinstance(error, OSError):
        return explain_os_error(error)
    return DeftlyError("The run was interrupted. Earlier results are whole, and the same command will finish the job.")


def _summarize(target: Path | None, start: float, content: dict[str, Any]) -> None:
    """The run has ended as it has, so a failure to write this changes nothing but what is said."""
    from deftly.data.storage.files import write_text

    text = json.dumps(content | {"seconds": round(time.monotonic() - start, 2)}, indent=1, default=str)
    if str(target) == "-":
        print(text)
    elif target:
        try:
            write_text(target, text + "\n")
        except OSError as error:
            print(f"Note: the summary could not be written to {target}: {error.strerror}.", file=sys.stderr)
