"""A task for each state's table pages and workbook, and one for the nation's."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from deftly.data.state_names import state_names
from deftly.data.storage.csv_tables import read_table
from deftly.pipeline.job import Job, Task
from deftly.pipeline.store import Facts, Piece
from deftly.publish.report.results import published_states
from deftly.tables.published import PublishedTable, read_published
from deftly.words.codes import ALL


def render_tables(job: Job) -> Iterator[Task]:
    """Write the published tables as pages and as workbooks."""
    pieces = list(job.pieces("tabulate").values())
    if not pieces:
        return
    gathered = job.pieces("gather_tables")[()]
    tables = cache(lambda: list(read_published(piece.folder for piece in pieces)))
    depends = [gathered.content, *(piece.content for piece in pieces)]
    is_printed = {"html", "xlsx"} & set(job.config.report.formats)
    for state in dict.fromkeys([*(published_states(job.config, gathered.folder) if is_printed else ()), ALL]):
        yield job.task((state,), depends, partial(_edition, job, gathered, tables, state))


def _edition(job: Job, gathered: Piece, tables: Callable[[], list[PublishedTable]], state: str, folder: Path) -> Facts:
    from deftly.publish.report.templates import Templates
    from deftly.publish.table_pages.edition import Edition
    from deftly.publish.table_pages.html_pages import write_pages
    from deftly.publish.table_pages.spreadsheet import write_spreadsheet

    config = job.config
    labels = {row["state"]: row["label"] for row in read_table(gathered.folder / "states.csv")}
    names = state_names(labels, config.report.state_names)
    of_state = [table for table in (table.of_state(state) for table in tables()) if table.places]
    states = {code: names[code] for code in published_states(config, gathered.folder)}
    edition = Edition(config, job.plan.fingerprint, state, names[state], of_state, states)
    if "html" in config.report.formats:
        write_pages(edition, Templates(config.report.templates), folder / "tables")
    if "xlsx" in config.report.formats:
        write_spreadsheet(edition, folder / "tables" / f"{edition.stem}.xlsx")
    return {}
