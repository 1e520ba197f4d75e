"""Tables made in this process, with no workflow."""

import pandas as pd
import pyarrow as pa

from deftly.config.load import validate
from deftly.config.report import Report
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_frame
from deftly.data.readers.codebook import Codebook
from deftly.design.sample_data import SampleData
from deftly.inference.policy import Policy
from deftly.tables.labelling import Labels
from deftly.tables.published import PublishedTable
from deftly.tables.replicate_file import write_replicates
from deftly.tables.tabulation import Tabulation
from tests.surveys import CHARACTERISTICS, PLACES

POVERTY = {"items": {"poor": "INCOME < 15000", "not_poor": "INCOME >= 15000"}}


class Tabulated:
    """One table of a frame, named T."""

    def __init__(self, frame, table, report=None, zeros="bound", **settings):
        settings = {**PLACES, "characteristics": CHARACTERISTICS | {"poverty": POVERTY}} | settings
        self.sample = validate(Sample, settings | {"tables": {"T": table}})
        tables = Tabulation(SampleData(self.sample, 1990, read_frame(frame, self.sample)), 0.9)
        limits = self.sample.tables["T"].limits(validate(Report, report or {}))
        self.table = tables.finished("T", tables.of_all_states(), Policy(0.9, zeros, self.sample.reliability), limits)
        cells = pa.concat_tables(self.table.rows("persons")).to_pandas()
        self.cells = cells.astype(dict.fromkeys(cells.select_dtypes("category"), str))
        self.states = {code: f"State {code}" for code in [*self.cells.state, "all"]}

    def published(self):
        """The last period's public form."""
        labels = Labels(self.sample, self.table.layout, Codebook(), self.states)
        return PublishedTable.of(self.table, list(self.table.periods)[-1], labels, "T.csv")

    def replicate_rows(self, folder):
        """The cells of its replicate table."""
        write_replicates(folder, self.published(), self.states)
        return pd.read_csv(folder / "T.csv", dtype={"GEOID": str}).iloc[2:].reset_index(drop=True)
