"""Tables made in this process, with no workflow."""

import pandas as pd
import pyarrow as pa

from deftly.config.load import validate
from deftly.config.report import Report
from deftly.config.sample import Sample
from deftly.data.ingest.scan import Scan
from deftly.data.readers.codebook import Codebook
from deftly.data.readers.columnar import FrameReader
from deftly.data.records.stored import concatenate
from deftly.design.by_layers import ByLayers
from deftly.design.sample_data import SampleData
from deftly.tables.hiding import public_form
from deftly.tables.naming import Names
from deftly.tables.replicate_file import write_replicates
from deftly.tables.tabulation import Tabulation
from tests.surveys import CHARACTERISTICS, PLACES

POVERTY = {"items": {"poor": "INCOME < 15000", "not_poor": "INCOME >= 15000"}}


class Tabulated:
    """One table of a frame, named T."""

    def __init__(self, frame, table, report=None, **settings):
        settings = {**PLACES, "characteristics": CHARACTERISTICS | {"poverty": POVERTY}} | settings
        self.sample = validate(Sample, settings | {"tables": {"T": table}})
        records = concatenate(list(Scan(self.sample).read(FrameReader(frame))))
        self.tables = Tabulation("persons", ByLayers(SampleData(self.sample, 1990, records)), 0.9)
        self.whole = self.tables.whole("T", self.tables.of_all_states(), validate(Report, report or {}))
        cells = pa.concat_tables(self.tables.cells("T", self.whole)).to_pandas()
        self.cells = cells.astype(dict.fromkeys(cells.select_dtypes("category"), str))
        self.states = {code: f"State {code}" for code in [*self.cells.state, "all"]}

    def published(self):
        """The last period's public form."""
        period = list(self.whole.periods)[-1]
        names = Names(self.sample, self.tables.measurers["T"].layout, Codebook(), self.states)
        return public_form(self.whole, names, 0.9, name="T", sample="persons", period=period, file="T.csv")

    def replicate_rows(self, folder):
        """The cells of its replicate table."""
        write_replicates(folder, self.published(), self.states)
        return pd.read_csv(folder / "T.csv", dtype={"GEOID": str}).iloc[2:].reset_index(drop=True)
