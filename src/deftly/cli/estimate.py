"""`deftly estimate`: direct estimates, with no workflow."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Table(StrEnum):
    """The tables that can be printed."""

    estimates = "estimates"
    state_estimates = "state_estimates"
    comparison = "comparison"
    correlations = "correlations"
    diagnostics = "diagnostics"
    imputation = "imputation"


def estimate(
    config: Annotated[Path, typer.Argument(help="The YAML configuration.")],
    table: Annotated[Table, typer.Option(help="The table to print.")] = Table.estimates,
    export_weights: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write each sample's replicate weights and coefficients here."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the table here: as Parquet if it ends in .parquet, else CSV."),
    ] = None,
) -> None:
    """Print direct estimates and their standard errors: as a table on a terminal, and otherwise as CSV."""
    from deftly.cautions import of_sample, settle, show
    from deftly.config.load import load_config
    from deftly.data.storage.quick_csv import write_blocks
    from deftly.design.streamed_data import StreamedData
    from deftly.direct.analysis import Analysis
    from deftly.direct.export import write_blocks_to, write_weights
    from deftly.direct.headings import COLUMNS
    from deftly.errors import InputError

    settings, analyses = load_config(config), []
    wants_estimates = table not in (Table.diagnostics, Table.imputation)
    samples = {n: s for n, s in settings.samples.items() if s.estimates or export_weights or not wants_estimates}
    if not samples:
        raise InputError(f"{config} has no `estimates`. Add some to a sample, such as `income: {{mean: PINCP}}`.")
    for name, sample in samples.items():
        data = StreamedData(sample, settings.seed, in_order=bool(export_weights), keeps=table == Table.comparison)
        analysis = Analysis(name, data, settings, table == Table.state_estimates, table == Table.correlations)
        try:
            analysis.prepare(table)
            if export_weights:
                write_weights(analysis, export_weights)
        finally:  # a caution often explains an error
            show(settle(of_sample(name, data.cautions_so_far()), settings.acknowledged))
        analyses.append(analysis)
    blocks = (block for analysis in analyses for block in analysis.blocks(table))
    if output:
        write_blocks_to(output, COLUMNS[table], blocks)
    elif sys.stdout.isatty():
        from deftly.cli.terminal import print_tables

        print_tables(analyses, table)
    else:
        sys.stdout.flush()
        write_blocks(sys.stdout.buffer, COLUMNS[table], blocks)
