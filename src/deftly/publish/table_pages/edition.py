"""One state's tables, or the nation's, and what is said around them in every form."""

from dataclasses import dataclass
from functools import cached_property

from deftly.config.root import Config
from deftly.publish.table_pages.legend import Legend
from deftly.tables.published import PublishedTable
from deftly.words.codes import ALL, file_stem


@dataclass(frozen=True)
class Edition:
    """The tables of one state or of the nation. `tables` hold the edition's own places, the largest first."""

    config: Config
    fingerprint: str
    state: str
    name: str
    tables: list[PublishedTable]
    states: dict[str, str]
    """The name of each state that has an appendix, by its code."""

    @property
    def stem(self) -> str:
        """The name of its page and its workbook, and of the folder that has a page for each table."""
        return file_stem(self.state)

    @property
    def others(self) -> dict[str, str]:
        """The editions that the nation's leads to: their names, by their stems."""
        return {file_stem(code): name for code, name in self.states.items() if self.state == ALL != code}

    @cached_property
    def legends(self) -> list[Legend]:
        return [Legend(table) for table in self.tables]
