"""`deftly check`."""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deftly.errors import InputError, did_you_mean
from deftly.words.wording import counted

if TYPE_CHECKING:
    from deftly.draft.inspection import Inspection


def check(
    config: Annotated[Path, typer.Argument(help="The YAML configuration.")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Stop after the direct estimates: try no table, report or gate.")
    ] = False,
) -> None:
    """Check the configuration and its data, say how each file was read, and try a run without keeping it."""
    from deftly.cautions import of_sample, outstanding, settle, show
    from deftly.config.load import load_config
    from deftly.draft.inspection import inspect, rehearse

    settings, problems, cautions = load_config(config), [], []
    for name in settings.samples:
        found = inspect(settings, name)
        settled = settle(of_sample(name, found.cautions), settings.acknowledged)
        notes = (f"{'Acknowledged' if caution.acknowledged else 'Note'}: {caution.line}" for caution in settled)
        print(name, *_lines(found), *notes, sep="\n  ", flush=True)
        problems += [problem for problem in found.problems if problem not in problems]
        cautions += settled
    if problems:
        raise InputError("\n\n".join(["Problems were found.", *problems]))
    if not quick:
        told = {caution.text for caution in cautions}
        later = [caution for caution in rehearse(config) if caution.text not in told]
        show(later, sys.stdout)
        cautions += later
        _name_idle_acknowledgements(settings.acknowledged, {caution.name for caution in cautions})
    if count := len(outstanding(cautions)):
        print(f"{counted(count, 'note')} to look into. Mend the cause, or list the name under `acknowledge`.")
    print("No problems were found.")


def _name_idle_acknowledgements(acknowledged: Mapping[str, list[str]], raised: set[str]) -> None:
    for name in sorted({name for names in acknowledged.values() for name in names} - raised):
        print(f"`acknowledge` lists {name}, but no caution has that name.{did_you_mean(name, raised)}")


def _lines(found: "Inspection") -> Iterator[str]:
    sample, counts = found.scan.sample, found.counts
    spellings = sample.spellings
    replicates = {name.upper() for name in sample.design.replicate_columns}

    def listing(by_column: Mapping[str, int]) -> str:
        merged = {spellings.get(name, name): n for name, n in by_column.items() if name not in replicates}
        merged["replicate weights"] = sum(by_column.get(name, 0) for name in replicates)
        return ", ".join(f"{name} {count:,}" for name, count in merged.items() if count) or "none"

    yield from found.scan.readings
    if not counts:
        yield "No file could be read."
        return
    yield f"Records: {counts['records']:,}" + (
        f", of which {counts['unweighted']:,} have weight 0" if counts["unweighted"] else ""
    )
    if counts["units"]:
        yield f"Units: {counts['units']:,}; areas: {counts['areas']:,}; states: {counts['states']:,}"
    expected = f" (expected {sample.expected_population:,.0f})" if sample.expected_population else ""
    stacked = [name for name in (sample.period, sample.implicate) if name]
    over = f", over every {' and '.join(stacked)}" if stacked else expected
    yield f"Sum of weights: {found.weight:,.2f}".removesuffix(".00") + over
    yield f"Missing: {listing(found.missing)}"
    yield f"Negative: {listing(found.negative)}"
    if codes := found.scan.codebook.missing:
        yield "Codes read as missing: " + "; ".join(f"{name} {', '.join(code)}" for name, code in codes.items())
