"""`deftly init`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Data files or folders, and any layout or codebook.")
    ],
    layout: Annotated[
        Path | None, typer.Option(help="The table of fields or SAS program for fixed-width text.")
    ] = None,
    codebook: Annotated[Path | None, typer.Option(help="A DDI codebook or an ACS data dictionary.")] = None,
    sheet: Annotated[
        str | None, typer.Option(help="The worksheet of a workbook, or the data frame of an R file.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, if it is not detected.")] = None,
) -> None:
    """Print a configuration drafted from the data."""
    from deftly.draft.draft import as_yaml
    from deftly.draft.samples import draft_samples
    from deftly.draft.sources import sources_of
    from deftly.schema.section import UNDECIDED

    given = {
        "layout": layout and layout.absolute(),
        "codebook": codebook and codebook.absolute(),
        "sheet": sheet,
        "encoding": encoding,
    }
    drafts = draft_samples(sources_of(files, {key: str(value) for key, value in given.items() if value}))
    print(text := as_yaml(drafts), end="")
    for mark in (UNDECIDED, "CHECK"):
        if mark in text:
            print(f"Look at the lines marked {mark} before you run it.", file=sys.stderr)
