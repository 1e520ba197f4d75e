"""What has been corrected since each format was written. A rerun gives the corrected figure, and not the stored one."""

import numpy as np
import pyarrow as pa

from deftly.data.records.columns import as_text
from deftly.numerics.arrays import Booleans

_ESTIMATES = ("tables/estimates.csv", "tables/state_estimates.csv", "tables/comparison.csv", "tables/cells/")
_FINISHED = ("moe", "lower", "upper", "df", "deff", "p_value", "significant", "reliability", "reason")
"""Before format 3, margins, intervals and a count's degrees of freedom followed other rules."""
_OF_THE_ERROR = ("se", "cv", "se_ratio", "status", "modelled")
_WITH_NO_OWN_ERROR = ("zero", "unanimous", "no_variance")


def corrected_rows(version: int, file: str, column: str, before: pa.Table, after: pa.Table) -> Booleans | bool:
    """Where a column of a result in this format may differ from a rerun's, because its rule has been corrected."""
    if version == 1 and column == "contributing":  # a quantile's counted every record
        return True
    if version > 2:
        return False
    if file.startswith("reports/replicates/"):  # they were stretched, and not rotated
        return column.startswith("Var_Rep") or column in ("moe", "CME", "SE")
    name = column.removeprefix("percent_")
    if not file.startswith(_ESTIMATES) or name not in _OF_THE_ERROR:
        return file.startswith(_ESTIMATES) and name in _FINISHED
    statuses = (table[key] for table in (before, after) for key in table.column_names if key.endswith("status"))
    return np.logical_or.reduce([np.isin(as_text(status).to_numpy(), _WITH_NO_OWN_ERROR) for status in statuses])
